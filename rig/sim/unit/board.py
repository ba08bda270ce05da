"""The analogue side of a Shimmer3 ECG unit: two chips, their wiring and their supply."""

from dataclasses import dataclass, replace

from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit, Loading, Pin
from rig.sim.jig.parts import ELECTRODES, Node
from rig.sim.unit.chip import NOMINAL_VREF_V, TOP_CODE, Chip, Die
from rig.sim.unit.registers import GAINS, Input, Registers
from rig.sim.waves import Floats, Ints

_SUPPLY_V = 3.0
_SUPPLY_TOLERANCE = 0.02
_DIE_CELSIUS = (24, 31)
_TEST_SIGNAL_HZ = (1.0, 512e3 / 2**19)  # which of the two is unconfirmed
_BIAS_A = 200e-12  # at most, either way
_START_SKEW_S = 0.008  # at most, for a chip on its own clock

# An input's resistance falls when a lead-off current source is on it.
_LARGE_CURRENT_A = 1e-6
_OHM_WITH_SMALL_CURRENT = 500e6
_OHM_WITH_LARGE_CURRENT = 100e6

# The rates of ageing are guesses, the same for a unit at any age.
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

    def __init__(self, circuit: Circuit, rng: Rng, faults: Faults, shared_clock: bool) -> None:
        self._circuit = circuit
        self._rng = rng
        self.die = Die(
            supply_v=_SUPPLY_V * (1 + rng.uniform(-_SUPPLY_TOLERANCE, _SUPPLY_TOLERANCE)),
            celsius=rng.uniform(*_DIE_CELSIUS),
            test_hz=float(rng.choice(_TEST_SIGNAL_HZ)),
            in2n_follows=bool(rng.integers(2)),
        )
        self.chips = (Chip(1, self.die, rng, faults), Chip(2, self.die, rng, faults))
        self.shared_clock = shared_clock
        if shared_clock:
            self.chips[1].clock = self.chips[0].clock
        bias_a = tuple(rng.uniform(-_BIAS_A, _BIAS_A, len(ELECTRODES)))
        self._idle = Loading(self.die.supply_v, amps=bias_a)
        self._add_input_faults(faults)
        self._add_channel_faults(faults)
        self._add_drift(faults)
        self.power_down()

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
        rows: list[dict[str, object]] = []
        for lead in _LEADS:
            chip = self.chips[lead.chip]
            amplifier = chip.amplifiers[lead.channel]
            plus, minus = chip.channel_pins(lead.channel)
            for pga in sorted(set(GAINS)):
                gain = amplifier.gain(pga) * NOMINAL_VREF_V / chip.vref_v
                offset_v = amplifier.offset_v(pga) + self._bias_v(plus) - self._bias_v(minus)
                counts = offset_v * gain / NOMINAL_VREF_V * TOP_CODE
                rows.append({"name": lead.name, "pga": pga, "offset_counts": counts, "gain": gain})
        return rows

    def _bias_v(self, pin: Pin) -> float:
        """What a pin's bias current drops across its series resistor."""
        if pin == Pin.RL:
            return 0.0
        return self._idle.amps[pin] * self._idle.series_ohm

    def _running_loading(self) -> Loading:
        """The idle load, with the lead-off currents and right-leg drive that the chips now have."""
        amps = list(self._idle.amps)
        input_ohm = list(self._idle.input_ohm)
        for chip in self.chips:
            for chip_input, pin in zip(Input, chip.wiring, strict=True):
                current_a = chip.lead_off_amps(chip_input)
                if current_a and pin != Pin.RL:
                    amps[pin] += current_a
                    input_ohm[pin] = _input_ohm_with(current_a)
        first = self.chips[0]  # only its right-leg drive is wired
        sensed = [first.wiring[each] for each in Input if first.registers.rld_senses(each)]
        return replace(
            self._idle,
            amps=tuple(amps),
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
        self.chips[0].vref_v *= 1 + faults.get("wrong-reference", 0) / 100
        la_ra.scale *= 1 + faults.get("gain-error", 0) / 100
        la_ra.pinned = "pinned-channel" in faults
        ll_ra.extra_offset_v += faults.get("offset", 0) * 1e-6
        ll_ra.compression = faults.get("compression", 0) / 100
        ll_ra.spike_v = faults.get("spikes", 0) * 1e-6
        vx_rl.extra_noise_v = faults.get("noisy-channel", 0) * 1e-6

    def _add_drift(self, faults: Faults) -> None:
        years = faults.get("aged", 0)
        ageing = self._rng.spawn(1)[0]
        for chip in self.chips:
            chip.vref_v *= 1 + years * ageing.uniform(*_VREF_DRIFT_PER_YEAR)
            for amplifier in chip.amplifiers:
                amplifier.extra_offset_v += years * ageing.uniform(*_OFFSET_DRIFT_V_PER_YEAR)
                amplifier.scale *= 1 + faults.get("gain-shift", 0) / 100


def _input_ohm_with(current_a: float) -> float:
    if abs(current_a) < _LARGE_CURRENT_A:
        return _OHM_WITH_SMALL_CURRENT
    return _OHM_WITH_LARGE_CURRENT
