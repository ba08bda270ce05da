"""One ADS1292R: multiplexer, amplifier, sinc3 converter, oscillator and comparators."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator as Rng
from numpy.typing import NDArray

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit
from rig.sim.waves import Floats

GAINS = (6, 1, 2, 3, 4, 8, 12, 12)  # by code; the last is forbidden
TOP_CODE = 0x7FFFFF
NOMINAL_VREF_V = 2.42
_NOISE_UV = (1.45, 2.14, 2.95, 4.48, 10.0, 55.2, 289.0, 289.0)  # converter's share, by rate code
_THRESHOLDS = (0.95, 0.925, 0.9, 0.875, 0.85, 0.8, 0.75, 0.7)
_CURRENTS_A = (6e-9, 22e-9, 6e-6, 22e-6)
_HEADROOM_V = 0.2
_COMMON_MODE_GAIN = 10 ** (-105 / 20)
_RL = 4

Ints = NDArray[np.int64]


@dataclass
class Die:
    """What both chips of a unit have in common."""

    supply_v: float
    celsius: float
    test_hz: float  # unconfirmed: 1, or 0.9766 if the clock is divided by a power of two
    in2n_follows: bool  # unconfirmed: whether bit 3 reports RA without being enabled


class Amplifier:
    """One channel's errors, and its faults."""

    def __init__(self, rng: Rng) -> None:
        self._gain_error = rng.uniform(-0.0015, 0.0015)
        self._step_error = {gain: rng.uniform(-0.0005, 0.0005) for gain in GAINS}
        self._input_offset_v = rng.uniform(-80e-6, 80e-6)
        self._converter_offset_v = rng.uniform(-20e-6, 20e-6)
        self.scale = 1.0
        self.extra_offset_v = self.extra_noise_v = self.compression = self.spike_v = 0.0
        self.pinned = False

    def gain(self, pga: int) -> float:
        return pga * (1 + self._gain_error + self._step_error[pga]) * self.scale

    def offset_v(self, pga: int) -> float:
        return self._input_offset_v + self._converter_offset_v / pga + self.extra_offset_v


class Chip:
    def __init__(self, number: int, die: Die, rng: Rng, faults: Faults) -> None:
        self._die, self._rng = die, rng
        #: Which of the circuit's outputs reaches IN1P, IN1N, IN2P and IN2N.
        self.wiring = (2, 0, 1, 0) if number == 1 else (_RL, _RL, 3, _RL)
        self.amplifiers = (Amplifier(rng), Amplifier(rng))
        self.vref_v = NOMINAL_VREF_V * (1 + rng.uniform(-0.005, 0.005))
        self.clock = 1 + rng.uniform(-0.005, 0.005) + faults.get("fast-oscillator", 0) / 100
        self._test_error = rng.uniform(-0.02, 0.02)
        self._supply_error = rng.uniform(-0.01, 0.01)
        self._comparator_v = rng.uniform(-0.01, 0.01, 4)
        self._current_error = rng.uniform(-0.1, 0.1, 4)
        self._dead = faults.get("dead-chip") == number
        self._stuck = faults.get("stuck-comparator") if number == 1 else None
        self._flicker = faults.get("flickering-lead-off", 0) / 100 if number == 1 else 0
        self.registers = bytes(10)
        self._began_s = 0.0
        self._held: tuple[int, Ints] | None = None

    def power_up(self, registers: bytes, at_s: float) -> None:
        self.registers, self._began_s, self._held = registers, at_s, None

    @property
    def rate_hz(self) -> float:
        return 125 * 2.0 ** min(self.registers[0] & 7, 6) * self.clock

    def lead_off_amps(self) -> list[float]:
        """Into IN1P, IN1N, IN2P and IN2N. AC excitation has no mean."""
        loff, sense = self.registers[2], self.registers[6]
        amps = 0 if loff & 1 else _CURRENTS_A[loff >> 2 & 3]
        flips = [sense >> 4 & 1] * 2 + [sense >> 5 & 1] * 2
        return [
            (sense >> pin & 1) * amps * (-1) ** (pin + flips[pin]) * (1 + self._current_error[pin])
            for pin in range(4)
        ]

    def latest(self, t_s: Floats, circuit: Circuit) -> Ints:
        """Flags, channel 1 and channel 2 (rows) of the last conversion before each time."""
        wanted = np.floor((t_s - self._began_s) * self.rate_hz).astype(np.int64)
        if self._dead:
            wanted[:] = 0
        numbers, where = np.unique(wanted, return_inverse=True)
        words = self._convert(numbers, circuit)
        if self._held and self._held[0] == numbers[0]:
            words[:, 0] = self._held[1]
        self._held = int(numbers[-1]), words[:, -1]
        return words[:, where]

    def _convert(self, numbers: Ints, circuit: Circuit) -> Ints:
        rate_hz = self.rate_hz
        t_s = self._began_s + (numbers - 1.5) / rate_hz  # the filter's delay

        def response(hz: Floats) -> Floats:
            return np.asarray(np.sinc(hz / rate_hz) ** 3 / np.hypot(1, hz / 8400))

        volts = circuit.volts(t_s, rate_hz, response)
        codes = [self._channel(channel, volts, numbers) for channel in (0, 1)]
        return np.array([self._flags(volts), *codes])

    def _channel(self, channel: int, volts: Floats, numbers: Ints) -> Ints:
        setting, amplifier = self.registers[3 + channel], self.amplifiers[channel]
        if setting & 0x80:
            return np.zeros_like(numbers)
        if amplifier.pinned or not self.registers[1] & 0x20:  # no reference
            return np.full_like(numbers, TOP_CODE)
        pga, code = GAINS[setting >> 4 & 7], self.registers[0] & 7
        plus, minus = self._multiplex(channel, setting & 15, volts, numbers)
        signal_v = plus - minus + (plus + minus) / 2 * _COMMON_MODE_GAIN
        signal_v = signal_v / np.sqrt(1 + 2 * amplifier.compression * (signal_v / 1e-3) ** 2)
        noise_v = 1e-6 * np.hypot(0.033 * (125 * 2**code) ** 0.5, _NOISE_UV[code] / pga)
        error_v = self._rng.normal(0, np.hypot(noise_v, amplifier.extra_noise_v), len(numbers))
        error_v += amplifier.spike_v * (numbers % 167 == 0)
        # Offset calibration takes out most of the chip's own offset.
        error_v += amplifier.offset_v(pga) * (0.15 if self.registers[9] & 0x80 else 1)
        swing_v, common_v = amplifier.gain(pga) * (signal_v + error_v) / 2, (plus + minus) / 2
        out_v = self._output(common_v + swing_v) - self._output(common_v - swing_v)
        codes: Floats = np.clip(np.rint(out_v / self.vref_v * TOP_CODE), -TOP_CODE - 1, TOP_CODE)
        return codes.astype(np.int64)

    def _output(self, volts: Floats) -> Floats:
        """An amplifier output is linear up to 0.2 V from a rail, then bends."""
        knee_v = self._die.supply_v / 2 - _HEADROOM_V
        linear = np.clip(volts, -knee_v, knee_v)
        bent: Floats = linear + _HEADROOM_V * np.tanh((volts - linear) / _HEADROOM_V)
        return bent

    def _multiplex(
        self, channel: int, mux: int, volts: Floats, numbers: Ints
    ) -> tuple[Floats, Floats]:
        plus, minus = (volts[self.wiring[2 * channel + side]] for side in (0, 1))
        zero = np.zeros(len(numbers))
        routed = {0: (plus, minus), 2: (volts[_RL], zero), 6: (volts[_RL], minus)}
        routed[7] = plus, volts[_RL]
        if mux in routed:
            return routed[mux]
        inside = zero
        if mux == 3:
            inside = zero + self._die.supply_v / (2, 4)[channel] * (1 + self._supply_error)
        elif mux == 4:
            inside = zero + 0.1453 + 490e-6 * (self._die.celsius - 25)
        elif mux == 5 and self.registers[1] & 2:
            inside = self._test_wave(numbers) * self.vref_v / 2400 * (1 + self._test_error)
        return inside / 2, -inside / 2

    def _test_wave(self, numbers: Ints) -> Floats:
        if not self.registers[1] & 1:
            return np.full(len(numbers), -1.0)
        half_period = self.rate_hz / self.clock / self._die.test_hz / 2  # in conversions
        halves, since = np.divmod(numbers, half_period)
        x = np.minimum(since, 3)  # three moving averages in a row, answering a step
        risen = (x**3 - 3 * np.maximum(x - 1, 0) ** 3 + 3 * np.maximum(x - 2, 0) ** 3) / 6
        wave: Floats = (1 - 2 * (halves % 2)) * (2 * risen - 1)
        return wave

    def _flags(self, volts: Floats) -> Ints:
        flags = np.zeros(volts.shape[1], np.int64)
        if not self.registers[1] & 0x40:
            return flags
        trip_v = (_THRESHOLDS[self.registers[2] >> 5] - 0.5) * self._die.supply_v
        sense = self.registers[6] & 15
        if self._die.in2n_follows and sense & 2:
            sense |= 8
        for pin in range(4):
            if sense >> pin & 1:
                # Bit 3 follows bit 1 here, having no comparator setting of its own.
                offset_v = self._comparator_v[1 if pin == 3 else pin]
                flags |= ((-1) ** pin * volts[self.wiring[pin]] > trip_v + offset_v) << pin
        if self.registers[5] & 0x10:
            flags |= (volts[_RL] < -trip_v) << 4
        if self._stuck is not None:
            flags = flags & ~4 | int(self._stuck) << 2
        return flags ^ (self._rng.random(len(flags)) < self._flicker)
