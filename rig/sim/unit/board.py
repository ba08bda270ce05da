"""The analogue side of a Shimmer3 ECG unit: two chips, their wiring and their supply."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.draws import across_decades, typical
from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit
from rig.sim.jig.loading import Loading, Pin
from rig.sim.jig.parts import ELECTRODES, Node
from rig.sim.mishaps import Mishaps
from rig.sim.unit.chip import NOMINAL_VREF_V, TOP_CODE, Chip, Die
from rig.sim.unit.registers import GAINS, Input, Registers
from rig.sim.unit.respiration import Respiration
from rig.sim.waves import Floats, Ints

_SUPPLY_V = 3.0
_SUPPLY_TOLERANCE = 0.02
_ROOM_CELSIUS = (18, 28)
_SELF_HEATING_C = (3, 6)
_WARMING_LEFT_C = (0, 1)
_TEST_SIGNAL_HZ = (1.0, 512e3 / 2**19)  # which of the two is unconfirmed
_BIAS_A = 200e-12  # typical
_RESPIRATION_PGA = 3
_START_SKEW_S = 0.008  # at most, for a chip on its own clock

# Nobody has confirmed these, so each is drawn across its whole range.
_SERIES_KOHM = (10, 51)
_RL_KOHM = (10, 330)
_RESPIRATION_NF = (0, 4.4)

# An input's resistance falls when a lead-off current source is on it.
_LARGE_CURRENT_A = 1e-6
_OHM_WITH_SMALL_CURRENT = 500e6
_OHM_WITH_LARGE_CURRENT = 100e6
# The currents are specified only up to this near a rail.
_HEADROOM_V_WITH_SMALL_CURRENT = 0.3
_HEADROOM_V_WITH_LARGE_CURRENT = 0.6

_RANDOM_SPIKE_S = (0.002, 0.002)  # two conversions, so that the stream has one of them

# The rates of ageing are guesses, the same for a unit at any age.
_DAYS_PER_YEAR = 365
_VREF_DRIFT_PER_YEAR = (2e-4, 6e-4)
_OFFSET_DRIFT_V_PER_YEAR = (-2e-6, 2e-6)


@dataclass(frozen=True)
class _Lead:
    """An ECG lead and the channel that measures it. Chips and channels count from 0."""

    name: str
    chip: int
    channel: int


_LEADS = (
    _Lead("LL-RA", chip=0, channel=0),
    _Lead("LA-RA", chip=0, channel=1),
    _Lead("Vx-RL", chip=1, channel=1),
)


class Board:
    """The two chips, and the load that they put on the jig."""

    def __init__(
        self,
        circuit: Circuit,
        rng: Rng,
        faults: Faults,
        shared_clock: bool,
        has_respiration: bool = True,
    ) -> None:
        self._circuit = circuit
        self._rng = rng
        self.die = Die(
            supply_v=_SUPPLY_V * (1 + rng.uniform(-_SUPPLY_TOLERANCE, _SUPPLY_TOLERANCE)),
            warm_celsius=rng.uniform(*_ROOM_CELSIUS) + rng.uniform(*_SELF_HEATING_C),
            warming_left_c=rng.uniform(*_WARMING_LEFT_C),
            test_hz=float(rng.choice(_TEST_SIGNAL_HZ)),
            in2n_follows=bool(rng.integers(2)),
        )
        self.chips = (Chip(1, self.die, rng, faults), Chip(2, self.die, rng, faults))
        self.shared_clock = shared_clock
        if shared_clock:
            self.chips[1].clock = self.chips[0].clock
        self._idle = Loading(
            supply_v=self.die.supply_v,
            series_ohm=1e3 * faults.get("series-resistor", rng.uniform(*_SERIES_KOHM)),
            rl_ohm=1e3 * faults.get("rl-resistor", across_decades(rng, *_RL_KOHM)),
            respiration_farad=1e-9 * faults.get("respiration", rng.uniform(*_RESPIRATION_NF)),
            bias_a=tuple(typical(rng, _BIAS_A) for _ in ELECTRODES),
        )
        self._add_input_faults(faults)
        self._add_channel_faults(faults)
        self._add_drift(faults)
        if has_respiration:
            self.chips[1].respiration = Respiration(circuit, rng.spawn(1)[0], faults)
        self.power_down()

    def begin_another_day(self, today: Rng) -> None:
        """Draw the room's temperature again, and how far the unit has warmed up."""
        self.die.warm_celsius = today.uniform(*_ROOM_CELSIUS) + today.uniform(*_SELF_HEATING_C)
        self.die.warming_left_c = today.uniform(*_WARMING_LEFT_C)

    def power_up(self, registers: list[Registers], at_s: float) -> None:
        """Start both chips, each with its own settings."""
        for chip, settings in zip(self.chips, registers, strict=True):
            began_s = at_s
            if not self.shared_clock:
                began_s -= self._rng.uniform(0, _START_SKEW_S)
            chip.power_up(settings, began_s)
        self._circuit.set_loading(self._running_loading())

    def power_down(self) -> None:
        self._circuit.set_loading(self._idle)

    def latest(self, chip: int, t_s: Floats) -> Ints:
        """Flags and both channels (rows) of a chip's last conversion before each time."""
        return self.chips[chip].latest(t_s, self._circuit)

    def truth(self) -> list[dict[str, object]]:
        """What a perfect bench would find: the terms of the user guide's Equation 2."""
        celsius = np.array(self.die.middle_celsius)
        rows: list[dict[str, object]] = []
        for lead in _LEADS:
            chip = self.chips[lead.chip]
            amplifier = chip.amplifiers[lead.channel]
            plus, minus = chip.channel_pins(lead.channel)
            scale = self._share_reaching(plus, minus) * NOMINAL_VREF_V / float(chip.vref_v(celsius))
            for pga in sorted(set(GAINS)):
                gain = amplifier.gain(pga) * scale
                offset_v = float(amplifier.offset_v(pga, celsius))
                offset_v += self._bias_v(plus) - self._bias_v(minus)
                counts = offset_v * gain / NOMINAL_VREF_V * TOP_CODE
                rows.append({"name": lead.name, "pga": pga, "offset_counts": counts, "gain": gain})
        return rows

    def values(self) -> dict[str, object]:
        """What was drawn for the board, and the errors of its lead-off detection."""
        first, second = self.chips
        sources = {
            "RA": (first, Input.IN1N),
            "LA": (first, Input.IN2P),
            "LL": (first, Input.IN1P),
            "V": (second, Input.IN2P),
        }
        return {
            "celsius": self.die.middle_celsius,
            "series_ohm": self._idle.series_ohm,
            "rl_ohm": self._idle.rl_ohm,
            "respiration_farad": self._idle.respiration_farad,
            "respiration_uv_per_ohm": self._respiration_uv_per_ohm(),
            "current_error_pct": {
                wire: 100 * chip.current_error[pin] for wire, (chip, pin) in sources.items()
            },
            "comparator_error_mv": {
                wire: 1000 * chip.comparator_error_v[pin] for wire, (chip, pin) in sources.items()
            },
        }

    def _respiration_uv_per_ohm(self) -> float:
        """As the channel reads it at gain 3, by the nominal gain and reference."""
        chip = self.chips[1]
        if chip.respiration is None:
            return 0.0
        gain_error = chip.amplifiers[0].gain(_RESPIRATION_PGA) / _RESPIRATION_PGA
        return 1e6 * NOMINAL_VREF_V * chip.respiration.share_per_ohm() * gain_error

    def _share_reaching(self, plus: Pin, minus: Pin) -> float:
        """What the series resistors leave of a DC voltage on a lead's positive electrode."""
        idle = self._idle
        share = 1 - idle.series_ohm / (idle.series_ohm + idle.input_ohm[plus])
        if minus == Pin.RL:  # the input's current also passes RL's resistor, which is in its loop
            share -= idle.rl_ohm / idle.input_ohm[plus]
        return share

    def _bias_v(self, pin: Pin) -> float:
        """What the bias currents drop across a pin's series resistor. RL's carries them all."""
        if pin == Pin.RL:
            return -sum(self._idle.bias_a) * self._idle.rl_ohm
        return self._idle.bias_a[pin] * self._idle.series_ohm

    def _running_loading(self) -> Loading:
        """The idle load, with the lead-off currents and right-leg drive that the chips now have."""
        lead_off_a = [0.0] * len(ELECTRODES)
        input_ohm = list(self._idle.input_ohm)
        for chip in self.chips:
            for chip_input, pin in zip(Input, chip.wiring, strict=True):
                current_a = chip.lead_off_amps(chip_input)
                if current_a and pin != Pin.RL:
                    lead_off_a[pin] += current_a
                    input_ohm[pin] = min(input_ohm[pin], _input_ohm_with(current_a))
        headroom_v = _HEADROOM_V_WITH_SMALL_CURRENT
        if max(map(abs, lead_off_a)) > _LARGE_CURRENT_A:
            headroom_v = _HEADROOM_V_WITH_LARGE_CURRENT
        first = self.chips[0]  # only its right-leg drive is wired
        sensed = [first.wiring[each] for each in Input if first.registers.rld_senses(each)]
        rl_sink_a = 0.0
        if first.registers.rld_lead_off_on and not first.registers.rld_on:
            rl_sink_a = first.registers.lead_off_amps  # unconfirmed: as large as the sources
        return replace(
            self._idle,
            rl_sink_a=rl_sink_a,
            lead_off_a=tuple(lead_off_a),
            lead_off_headroom_v=headroom_v,
            input_ohm=tuple(input_ohm),
            rl_driven=first.registers.rld_on,
            rl_senses=tuple(sensed),
        )

    def _add_input_faults(self, faults: Faults) -> None:
        if "swapped-leads" in faults:
            self._idle = replace(self._idle, jacks=(Node.RA, Node.LL, Node.LA, Node.V))
        if "leaky-input" in faults:
            input_ohm = list(self._idle.input_ohm)
            input_ohm[Pin.LA] = faults["leaky-input"] * 1e6
            self._idle = replace(self._idle, input_ohm=tuple(input_ohm))

    def _add_channel_faults(self, faults: Faults) -> None:
        ll_ra, la_ra = self.chips[0].amplifiers
        vx_rl = self.chips[1].amplifiers[1]
        self.chips[0].stated_vref_v *= 1 + faults.get("wrong-reference", 0) / 100
        la_ra.scale *= 1 + faults.get("gain-error", 0) / 100
        la_ra.pinned = "pinned-channel" in faults
        ll_ra.extra_offset_v += faults.get("offset", 0) * 1e-6
        ll_ra.compression = faults.get("compression", 0) / 100
        ll_ra.spike_v = faults.get("spikes", 0) * 1e-6
        if "random-spikes" in faults:
            per_minute = 60 * faults["random-spikes"]
            ll_ra.random_spikes = Mishaps(self._rng.spawn(2)[1], per_minute, _RANDOM_SPIKE_S)
        self.chips[0].current_error[Input.IN2P] += faults.get("current-error", 0) / 100
        self.chips[0].comparator_error_v[Input.IN1P] += faults.get("comparator-error", 0) / 1000
        vx_rl.extra_noise_v = faults.get("noisy-channel", 0) * 1e-6

    def _add_drift(self, faults: Faults) -> None:
        years = faults.get("aged", 0) + faults.get("day", 0) / _DAYS_PER_YEAR
        ageing = self._rng.spawn(1)[0]
        for chip in self.chips:
            chip.stated_vref_v *= 1 + years * ageing.uniform(*_VREF_DRIFT_PER_YEAR)
            for amplifier in chip.amplifiers:
                amplifier.extra_offset_v += years * ageing.uniform(*_OFFSET_DRIFT_V_PER_YEAR)
                amplifier.scale *= 1 + faults.get("gain-shift", 0) / 100


def _input_ohm_with(current_a: float) -> float:
    if abs(current_a) < _LARGE_CURRENT_A:
        return _OHM_WITH_SMALL_CURRENT
    return _OHM_WITH_LARGE_CURRENT
