"""One ADS1292R: multiplexer, amplifier, sinc3 converter, oscillator and comparators."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.draws import typical
from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit
from rig.sim.jig.loading import Pin
from rig.sim.mishaps import Mishaps
from rig.sim.unit.registers import GAINS, Input, Mux, Registers
from rig.sim.unit.respiration import Respiration
from rig.sim.waves import Bools, Floats, Ints

TOP_CODE = 0x7FFFFF
NOMINAL_VREF_V = 2.42

#: Which of the unit's pins reaches IN1P, IN1N, IN2P and IN2N, by chip number.
_WIRING = {1: (Pin.LL, Pin.RA, Pin.LA, Pin.RA), 2: (Pin.RL, Pin.RL, Pin.V, Pin.RL)}

# The maker's typical figures, which are no bounds.
_GAIN_ERROR = 0.001
_INPUT_OFFSET_V = 25e-6  # these two give the data sheet's 280 uV at gain 1, and 33 at gain 12
_CONVERTER_OFFSET_V = 279e-6
_OFFSET_V_PER_C = 2e-6
_VREF_ERROR = 0.005
_VREF_PER_C = 45e-6
_TEST_SIGNAL_ERROR = 0.005
_SUPPLY_READING_ERROR = 0.01
_COMPARATOR_ERROR_V = 0.01
_CURRENT_ERROR = 0.1
_NOISE_SPREAD = 0.1  # from one channel to the next; a guess

_MOST_GAIN_ERROR = 0.002
_GAIN_STEP_TOLERANCE = 0.0005  # of one gain setting against the others
_CLOCK_TOLERANCE = 0.005
_MEAN_COMPARATOR_ERROR_V = 0.002
_STATED_AT_C = 25
_WARMING_S = 120.0  # the time constant

_AMPLIFIER_NOISE_UV_PER_ROOT_SPS = 0.033
_CONVERTER_NOISE_UV = (1.45, 2.14, 2.95, 4.48, 10.0, 55.2, 289.0, 289.0)  # by rate code
_AMPLIFIER_BANDWIDTH_HZ = 8400
_FILTER_DELAY_CONVERSIONS = 1.5
_HEADROOM_V = 0.2
_COMMON_MODE_GAIN = 10 ** (-105 / 20)
_OFFSET_LEFT_BY_CALIBRATION = 0.15

_SUPPLY_DIVIDERS = (2, 4)  # by channel
_SENSOR_AT_25_C_V = 0.1453
_SENSOR_V_PER_C = 490e-6
_VREF_PER_TEST_SIGNAL = 2400

_RLD_OFF_FLAG = 1 << 4
_COMPRESSION_STATED_AT_V = 1e-3
_CONVERSIONS_PER_SPIKE = 167  # about three a second at 500 a second
_RANDOM_SPIKE_V = 200e-6


@dataclass
class Die:
    """What both chips of a unit have in common."""

    supply_v: float
    warm_celsius: float  # where the temperature is heading
    warming_left_c: float  # when the simulator starts
    test_hz: float  # unconfirmed: 1, or 0.9766 if the clock is divided by a power of two
    in2n_follows: bool  # unconfirmed: whether bit 3 reports RA without being enabled

    def celsius(self, t_s: Floats) -> Floats:
        return np.asarray(self.warm_celsius - self.warming_left_c * np.exp(-t_s / _WARMING_S))

    @property
    def middle_celsius(self) -> float:
        """Half-way through the warming that is left. The true values are stated for this."""
        return self.warm_celsius - self.warming_left_c / 2


@dataclass(frozen=True)
class _Conversion:
    """One conversion's result, with its count since power-up."""

    number: int
    words: Ints


class Amplifier:
    """One channel's errors. Its public attributes are for faults to change."""

    def __init__(self, rng: Rng) -> None:
        self._gain_error = np.clip(typical(rng, _GAIN_ERROR), -_MOST_GAIN_ERROR, _MOST_GAIN_ERROR)
        self._step_error = {
            pga: rng.uniform(-_GAIN_STEP_TOLERANCE, _GAIN_STEP_TOLERANCE) for pga in GAINS
        }
        self._input_offset_v = typical(rng, _INPUT_OFFSET_V)
        self._converter_offset_v = typical(rng, _CONVERTER_OFFSET_V)
        self._offset_v_per_c = typical(rng, _OFFSET_V_PER_C)
        self.noise_scale = 1 + typical(rng, _NOISE_SPREAD)
        self.scale = 1.0
        self.extra_offset_v = 0.0
        self.extra_noise_v = 0.0
        self.compression = 0.0  # the share of the gain that is lost at 1 mV
        self.spike_v = 0.0
        self.random_spikes: Mishaps | None = None
        self.pinned = False

    def gain(self, pga: int) -> float:
        """The true gain at a setting."""
        return float(pga * (1 + self._gain_error + self._step_error[pga]) * self.scale)

    def offset_v(self, pga: int, celsius: Floats) -> Floats:
        """The true offset at a setting, referred to the input."""
        stated_v = self._input_offset_v + self._converter_offset_v / pga + self.extra_offset_v
        return stated_v + self._offset_v_per_c * (celsius - _STATED_AT_C)


class Chip:
    """A two-channel converter that runs on its own oscillator. `number` is 1 or 2."""

    def __init__(self, number: int, die: Die, rng: Rng, faults: Faults) -> None:
        self._die = die
        self._rng = rng
        self.wiring = _WIRING[number]
        self.amplifiers = (Amplifier(rng), Amplifier(rng))
        self.stated_vref_v = NOMINAL_VREF_V * (1 + typical(rng, _VREF_ERROR))
        self._vref_per_c = typical(rng, _VREF_PER_C)
        self.clock = 1 + rng.uniform(-_CLOCK_TOLERANCE, _CLOCK_TOLERANCE)
        self._test_error = typical(rng, _TEST_SIGNAL_ERROR)
        self._supply_error = typical(rng, _SUPPLY_READING_ERROR)
        self.comparator_error_v = {
            pin: _MEAN_COMPARATOR_ERROR_V + typical(rng, _COMPARATOR_ERROR_V) for pin in Input
        }
        self.current_error = {pin: typical(rng, _CURRENT_ERROR) for pin in Input}

        self.clock += faults.get("fast-oscillator", 0) / 100
        self._stuck_rate_sps: float | None = None
        self._dead = faults.get("dead-chip") == number
        self._la_flag_stuck_at: float | None = None
        self._rl_flag_stuck_at: float | None = None
        self._ll_flicker_share = 0.0
        if number == 1:
            self._stuck_rate_sps = faults.get("wrong-rate")
            self._la_flag_stuck_at = faults.get("stuck-comparator")
            self._rl_flag_stuck_at = faults.get("stuck-rl-comparator")
            self._ll_flicker_share = faults.get("flickering-lead-off", 0) / 100

        self.respiration: Respiration | None = None  # on a board that has its parts
        self.registers = Registers()
        self._began_s = 0.0
        self._last_read: _Conversion | None = None

    def power_up(self, registers: Registers, at_s: float) -> None:
        """Start converting with these settings."""
        if self._stuck_rate_sps:
            registers = registers.at_rate(self._stuck_rate_sps)
        self.registers = registers
        self._began_s = at_s
        self._last_read = None

    @property
    def rate_hz(self) -> float:
        return self.registers.nominal_sps * self.clock

    def vref_v(self, celsius: Floats) -> Floats:
        return self.stated_vref_v * (1 + self._vref_per_c * (celsius - _STATED_AT_C))

    def channel_pins(self, channel: int) -> tuple[Pin, Pin]:
        """The unit's pins that reach a channel's positive and negative input."""
        return self.wiring[2 * channel], self.wiring[2 * channel + 1]

    def lead_off_amps(self, pin: Input) -> float:
        """The mean current that lead-off detection drives into an input. AC excitation has none."""
        registers = self.registers
        if registers.lead_off_is_ac or not registers.lead_off_senses(pin):
            return 0.0
        amps = registers.lead_off_amps * (1 + self.current_error[pin])
        if pin.is_negative:
            amps = -amps
        if registers.lead_off_flipped(pin.channel):
            amps = -amps
        return amps

    def latest(self, t_s: Floats, circuit: Circuit) -> Ints:
        """Flags, channel 1 and channel 2 (rows) of the last conversion before each time."""
        wanted = np.floor((t_s - self._began_s) * self.rate_hz).astype(np.int64)
        if self._dead:
            wanted[:] = 0
        numbers, column_by_time = np.unique(wanted, return_inverse=True)
        words = self._convert(numbers, circuit)
        # A conversion that is read twice must have the same noise both times.
        if self._last_read and self._last_read.number == numbers[0]:
            words[:, 0] = self._last_read.words
        self._last_read = _Conversion(int(numbers[-1]), words[:, -1])
        return words[:, column_by_time]

    def _convert(self, numbers: Ints, circuit: Circuit) -> Ints:
        """Flags and both channels (rows) for the conversions with these numbers."""
        rate_hz = self.rate_hz
        t_s = self._began_s + (numbers - _FILTER_DELAY_CONVERSIONS) / rate_hz

        def response(hz: Floats) -> Floats:
            sinc3 = np.sinc(hz / rate_hz) ** 3
            return np.asarray(sinc3 / np.hypot(1, hz / _AMPLIFIER_BANDWIDTH_HZ))

        volts = circuit.volts(t_s, rate_hz, response)
        codes = [self._channel_codes(channel, volts, numbers) for channel in (0, 1)]
        return np.array([self._lead_off_flags(volts), *codes])

    def _channel_codes(self, channel: int, volts: Floats, numbers: Ints) -> Ints:
        amplifier = self.amplifiers[channel]
        if self.registers.powered_down(channel):
            return np.zeros_like(numbers)
        if amplifier.pinned or not self.registers.reference_on:
            return np.full_like(numbers, TOP_CODE)

        plus_v, minus_v = self._multiplex(channel, volts, numbers)
        common_v = (plus_v + minus_v) / 2
        signal_v = plus_v - minus_v + common_v * _COMMON_MODE_GAIN
        level = signal_v / _COMPRESSION_STATED_AT_V
        signal_v = signal_v / np.sqrt(1 + 2 * amplifier.compression * level**2)

        pga = self.registers.pga(channel)
        swing_v = amplifier.gain(pga) * (signal_v + self._error_v(amplifier, pga, numbers)) / 2
        out_v = self._soft_clip(common_v + swing_v) - self._soft_clip(common_v - swing_v)
        vref_v = self.vref_v(self._celsius(numbers))
        codes: Floats = np.clip(np.rint(out_v / vref_v * TOP_CODE), -TOP_CODE - 1, TOP_CODE)
        return codes.astype(np.int64)

    def _celsius(self, numbers: Ints) -> Floats:
        return self._die.celsius(self._began_s + numbers / self.rate_hz)

    def _error_v(self, amplifier: Amplifier, pga: int, numbers: Ints) -> Floats:
        """The noise, spikes and offset of each conversion, referred to the input."""
        rate_code = self.registers.rate_code
        amplifier_uv = _AMPLIFIER_NOISE_UV_PER_ROOT_SPS * (125 * 2**rate_code) ** 0.5
        noise_v = 1e-6 * np.hypot(amplifier_uv, _CONVERTER_NOISE_UV[rate_code] / pga)
        noise_v *= amplifier.noise_scale
        error_v = self._rng.normal(0, np.hypot(noise_v, amplifier.extra_noise_v), len(numbers))
        if amplifier.spike_v:
            error_v[numbers % _CONVERSIONS_PER_SPIKE == 0] += amplifier.spike_v
        if amplifier.random_spikes:
            t_s = self._began_s + numbers / self.rate_hz
            for spike in amplifier.random_spikes.between(t_s[0], t_s[-1]):
                struck = (t_s >= spike.start_s) & (t_s < spike.end_s)
                error_v[struck] += _RANDOM_SPIKE_V
        offset_v = amplifier.offset_v(pga, self._celsius(numbers))
        if self.registers.offset_calibration_on:
            offset_v *= _OFFSET_LEFT_BY_CALIBRATION
        return error_v + offset_v

    def _soft_clip(self, volts: Floats) -> Floats:
        """An amplifier output is linear up to 0.2 V from a rail, then bends."""
        knee_v = self._die.supply_v / 2 - _HEADROOM_V
        linear = np.clip(volts, -knee_v, knee_v)
        bent: Floats = linear + _HEADROOM_V * np.tanh((volts - linear) / _HEADROOM_V)
        return bent

    def _multiplex(self, channel: int, volts: Floats, numbers: Ints) -> tuple[Floats, Floats]:
        """The voltages at a channel's positive and negative amplifier input."""
        plus, minus = self.channel_pins(channel)
        mux = self.registers.mux(channel)
        if mux == Mux.ELECTRODES and channel == 0 and self.registers.demodulator_on:
            half_v = self._demodulated_v(numbers) / 2
            return half_v, -half_v
        if mux == Mux.ELECTRODES:
            return volts[plus], volts[minus]
        if mux == Mux.RLD_MEASURE:
            return volts[Pin.RL], np.zeros(len(numbers))
        if mux == Mux.RLD_ON_POSITIVE:
            return volts[Pin.RL], volts[minus]
        if mux == Mux.RLD_ON_NEGATIVE:
            return volts[plus], volts[Pin.RL]
        internal_v = self._internal_v(channel, mux, numbers)
        return internal_v / 2, -internal_v / 2

    def _demodulated_v(self, numbers: Ints) -> Floats:
        if self.respiration is None:
            return np.zeros(len(numbers))
        t_s = self._began_s + (numbers - _FILTER_DELAY_CONVERSIONS) / self.rate_hz
        vref_v = self.vref_v(self._celsius(numbers))
        return self.respiration.demodulated_v(t_s, self.registers, vref_v)

    def _internal_v(self, channel: int, mux: int, numbers: Ints) -> Floats:
        """The voltage of a source inside the chip."""
        if mux == Mux.SUPPLY:
            supply_v = self._die.supply_v / _SUPPLY_DIVIDERS[channel] * (1 + self._supply_error)
            return np.full(len(numbers), supply_v)
        if mux == Mux.TEMPERATURE:
            return _SENSOR_AT_25_C_V + _SENSOR_V_PER_C * (self._celsius(numbers) - 25)
        if mux == Mux.TEST_SIGNAL and self.registers.test_signal_on:
            vref_v = self.vref_v(self._celsius(numbers))
            nominal_v = self._test_wave(numbers) * vref_v / _VREF_PER_TEST_SIGNAL
            return nominal_v * (1 + self._test_error)
        return np.zeros(len(numbers))

    def _test_wave(self, numbers: Ints) -> Floats:
        """The test signal after the sinc3 filter, from -1 to 1."""
        if not self.registers.test_signal_is_square:
            return np.full(len(numbers), -1.0)
        conversions_per_half = self.rate_hz / self.clock / self._die.test_hz / 2
        half_periods, since_edge = np.divmod(numbers, conversions_per_half)
        # The step response of three moving averages in a row, which is over in three conversions.
        x = np.minimum(since_edge, 3)
        risen = (x**3 - 3 * np.maximum(x - 1, 0) ** 3 + 3 * np.maximum(x - 2, 0) ** 3) / 6
        direction = 1 - 2 * (half_periods % 2)
        wave: Floats = direction * (2 * risen - 1)
        return wave

    def _lead_off_flags(self, volts: Floats) -> Ints:
        """The status bits of each conversion: one for each Input, and one for the right leg."""
        flags = np.zeros(volts.shape[1], np.int64)
        if not self.registers.comparators_on:
            return flags
        trip_v = (self.registers.comparator_threshold - 0.5) * self._die.supply_v
        for pin in Input:
            if self._reports(pin):
                flags[self._is_off(pin, volts, trip_v)] |= 1 << pin
        if self.registers.rld_lead_off_on:
            flags[volts[Pin.RL] < -trip_v] |= _RLD_OFF_FLAG

        if self._la_flag_stuck_at is not None:
            flags &= ~(1 << Input.IN2P)
            flags |= int(self._la_flag_stuck_at) << Input.IN2P
        if self._rl_flag_stuck_at is not None:
            flags &= ~_RLD_OFF_FLAG
            flags |= int(self._rl_flag_stuck_at) * _RLD_OFF_FLAG
        flickers = self._rng.random(len(flags)) < self._ll_flicker_share
        flags[flickers] ^= 1 << Input.IN1P
        return flags

    def _reports(self, pin: Input) -> bool:
        """Whether an input's comparator reaches its status bit."""
        if self.registers.lead_off_senses(pin):
            return True
        follows_in1n = pin == Input.IN2N and self._die.in2n_follows
        return follows_in1n and self.registers.lead_off_senses(Input.IN1N)

    def _is_off(self, pin: Input, volts: Floats, trip_v: float) -> Bools:
        """Whether an input is past its threshold: upwards if positive, downwards if negative."""
        pin_v: Floats = volts[self.wiring[pin]]
        if pin.is_negative:
            # Both negative inputs use IN1N's offset, so that bits 1 and 3 change together.
            return -pin_v > trip_v + self.comparator_error_v[Input.IN1N]
        return pin_v > trip_v + self.comparator_error_v[pin]
