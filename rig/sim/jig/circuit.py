"""The circuit between the generator's terminals and the unit's amplifier pins."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.as_built import AsBuilt
from rig.sim.jig.network import GROUND, Emf, Excitation, Network
from rig.sim.jig.parts import (
    BRANCHES,
    DIVIDER_BOTTOM,
    DIVIDER_TOP,
    ELECTRODES,
    GENERATOR_CHANGEOVER,
    METER_CHANGEOVER,
    Branch,
    Node,
)
from rig.sim.loop import Loop
from rig.sim.waves import Complexes, Floats, Response, Signal, Tone, Wave

_CONTACT_OHM = 0.1
_COMMON_MODE_FARAD = 100e-12
_MAINS_STRAY_FARAD = 5e-15  # from each electrode's wire to the mains wiring
_MAINS_PEAK_V = 325  # 230 V rms
_RLD_GAIN = -50.0  # of the right-leg drive
_CLAMP_OHM = 1.0  # what holds a pin at a rail
_QUICKEST_SETTLING_S = 5e-4
# Shares of the rail voltage. The margins keep rounding from deciding whether a pin is held.
_AT_RAIL = 0.999
_PAST_RAIL = 1.001


class Pin(IntEnum):
    """The unit's amplifier pins and its right-leg output, as rows of `Circuit.volts`."""

    RA = 0
    LA = 1
    LL = 2
    V = 3
    RL = 4


_INPUT_NODES = tuple(f"{electrode} pin" for electrode in ELECTRODES)
_PIN_NODES = (*_INPUT_NODES, Node.RL)
#: The pins come first, so that they are the first rows of every solution.
_NODES = (*_PIN_NODES, *(node for node in Node if node != Node.RL))
_PIN_ROWS = slice(len(Pin))


@dataclass(frozen=True)
class Loading:
    """What a unit's inputs do to the circuit. Per-pin values are in the order RA, LA, LL, V."""

    supply_v: float = 3.0
    series_ohm: float = 10e3
    input_ohm: tuple[float, ...] = (1e9,) * 4
    input_farad: float = 100e-12  # pin, filter and wire
    amps: tuple[float, ...] = (0.0,) * 4  # bias and lead-off currents
    rl_driven: bool = False
    rl_senses: tuple[Pin, ...] = ()  # the pins whose mean the right-leg drive opposes
    jacks: tuple[Node, ...] = ELECTRODES  # the jack that each pin is really wired to

    @property
    def rail_v(self) -> float:
        """How far a pin can go either side of mid-supply."""
        return self.supply_v / 2


@dataclass(frozen=True)
class Source:
    """A generator's open-circuit output."""

    dc_v: float = 0.0
    wave: Wave | None = None
    ohm: float = 50.0


class MeterInput(NamedTuple):
    """What is truly across the meter's terminals."""

    dc_v: float
    rms_v: float  # of the AC part alone
    hz: float


@dataclass
class _Solution:
    """The circuit solved for one state of the generator, the relays and the unit."""

    network: Network
    steady_v: Floats  # at each pin, with any that hit a rail held there
    pull_v: Floats  # where each would go if there were no rails
    settle_s: Floats
    signals: dict[object, list[Signal]] = field(default_factory=dict)  # by filter key


class Circuit:
    """The generator, the jig and the unit's inputs as one network, solved again after a change."""

    def __init__(self, loop: Loop, rng: Rng, faults: Faults) -> None:
        self._loop = loop
        self._built = AsBuilt(rng, faults)
        self._unplugged = "unplugged-generator" in faults
        self._source: Source | None = None
        self._closed: frozenset[str] = frozenset()
        self._loading = Loading()
        self._solution: _Solution | None = None
        self._before_change_v: Floats = np.zeros(len(Pin))
        self._changed_s = 0.0
        self.source_changed_s = 0.0

    @property
    def divider_ratio(self) -> float:
        built = self._built
        return built.divider_bottom_ohm / (built.divider_top_ohm + built.divider_bottom_ohm)

    def set_source(self, source: Source | None) -> None:
        """Change the generator's output. None is an output that is switched off, and so open."""
        if self._unplugged or source == self._source:
            return
        self._about_to_change()
        self._source = source
        self.source_changed_s = self._loop.now_s

    def set_contacts(self, closed: frozenset[str]) -> None:
        """Operate the relays with these names, and release all others."""
        self._about_to_change()
        self._closed = closed

    def set_loading(self, loading: Loading) -> None:
        self._about_to_change()
        self._loading = loading

    def volts(
        self, t_s: Floats, filter_key: object, response: Callable[[Floats], Floats | Complexes]
    ) -> Floats:
        """Each pin's voltage (rows) against mid-supply, seen through a filter with this `response`.

        The filtered waves are kept under `filter_key`, so each filter needs a key of its own.
        """
        solution = self._solved()

        def at_pins(excitation: Excitation) -> Response:
            return lambda hz: solution.network.ac_gain(excitation, hz)[_PIN_ROWS] * response(hz)

        if filter_key not in solution.signals:
            mains = Tone(self._built.mains_hz, 1.0)
            signals = [mains.through(at_pins(Excitation.MAINS))]
            if self._source and self._source.wave:
                signals.append(self._source.wave.through(at_pins(Excitation.GENERATOR)))
            solution.signals[filter_key] = signals
        periodic_v = sum(signal(t_s) for signal in solution.signals[filter_key])
        return self._settling_v(solution, t_s) + periodic_v

    def at_meter(self) -> MeterInput:
        """What a perfect meter would read now."""
        network = self._solved().network
        high, low = METER_CHANGEOVER.leads(self._closed)
        volts = network.dc_volts()
        across = volts[network.index[high]] - volts[network.index[low]]
        dc_v = float(across[Excitation.DC])
        if self._source is None or self._source.wave is None:
            return MeterInput(dc_v, rms_v=0.0, hz=0.0)
        wave = self._source.wave
        gain = abs(float(across[Excitation.GENERATOR]))
        return MeterInput(dc_v, gain * wave.rms_v, wave.hz)

    def _about_to_change(self) -> None:
        """Note where the pins are, since they settle from there, and forget the solution."""
        now_s = self._loop.now_s
        if self._solution:
            self._before_change_v = self._settling_v(self._solution, np.array([now_s]))[:, 0]
        self._solution = None
        self._changed_s = now_s

    def _settling_v(self, solution: _Solution, t_s: Floats) -> Floats:
        """Each pin charges from where it was towards where it is pulled, up to the rail."""
        rail_v = self._loading.rail_v
        railed = np.abs(solution.steady_v) >= rail_v * _AT_RAIL
        toward_v = np.where(railed, solution.pull_v, solution.steady_v)[:, None]
        share_left = np.exp(-np.maximum(t_s - self._changed_s, 0) / solution.settle_s[:, None])
        volts: Floats = toward_v + (self._before_change_v[:, None] - toward_v) * share_left
        return np.clip(volts, -rail_v, rail_v)

    def _solved(self) -> _Solution:
        if self._solution is None:
            self._solution = self._solve()
        return self._solution

    def _solve(self) -> _Solution:
        rail_v = self._loading.rail_v
        held_v: dict[str, float] = {}
        network = self._network(held_v)
        settle_s = np.maximum(network.time_constants_s()[_PIN_ROWS], _QUICKEST_SETTLING_S)
        free_v = network.dc_volts()[_PIN_ROWS, Excitation.DC]

        # Hold whichever pin is furthest past a rail, and solve again for the rest.
        steady_v = free_v
        while np.abs(steady_v).max() > rail_v * _PAST_RAIL and len(held_v) < len(Pin):
            worst = int(np.abs(steady_v).argmax())
            held_v[_PIN_NODES[worst]] = np.sign(steady_v[worst]) * rail_v
            network = self._network(held_v)
            steady_v = network.dc_volts()[_PIN_ROWS, Excitation.DC]
        pull_v = np.sign(steady_v) * np.maximum(np.abs(free_v), rail_v)
        return _Solution(network, steady_v, pull_v, settle_s)

    def _network(self, held_v: dict[str, float]) -> Network:
        """The circuit as it now is, with the pins in `held_v` clamped to those voltages."""
        network = Network(_NODES)
        self._add_generator(network)
        self._add_jig(network)
        self._add_unit(network, rl_at_rail=Node.RL in held_v)
        for node, volts in held_v.items():
            network.resistor(node, GROUND, _CLAMP_OHM, Emf(dc=volts))
        return network

    def _add_generator(self, network: Network) -> None:
        if self._source:
            high, low = GENERATOR_CHANGEOVER.leads(self._closed)
            network.resistor(high, low, self._source.ohm, Emf(dc=self._source.dc_v, generator=1))
        if GENERATOR_CHANGEOVER.name in self._closed:
            network.capacitor(Node.LIFTED, Node.COMMON, _COMMON_MODE_FARAD)
            network.capacitor(Node.COMMON, Node.EARTH, _COMMON_MODE_FARAD)
            # The unit lies on the ground plane.
            network.capacitor(Node.EARTH, GROUND, _COMMON_MODE_FARAD)

    def _add_jig(self, network: Network) -> None:
        network.resistor(DIVIDER_TOP.start, DIVIDER_TOP.end, self._built.divider_top_ohm)
        network.resistor(DIVIDER_BOTTOM.start, DIVIDER_BOTTOM.end, self._built.divider_bottom_ohm)
        for name in sorted(self._closed):  # a fixed order, so that rounding is repeatable
            if name in BRANCHES:
                self._add_branch(network, BRANCHES[name])
        for wire in ELECTRODES:
            network.capacitor(wire, GROUND, _MAINS_STRAY_FARAD, Emf(mains=_MAINS_PEAK_V))

    def _add_branch(self, network: Network, branch: Branch) -> None:
        ohm = self._built.ohm(branch) + _CONTACT_OHM
        dc_v = self._built.dc_v(branch)
        hum_v = self._built.hum_v(branch)
        network.resistor(branch.start, branch.end, ohm, Emf(dc=dc_v, mains=hum_v))
        network.capacitor(branch.start, branch.end, branch.farad, Emf(mains=hum_v))

    def _add_unit(self, network: Network, *, rl_at_rail: bool) -> None:
        unit = self._loading
        inputs = zip(_INPUT_NODES, unit.jacks, unit.input_ohm, unit.amps, strict=True)
        for node, jack, input_ohm, amps in inputs:
            network.resistor(node, jack, unit.series_ohm)
            network.resistor(node, GROUND, input_ohm)
            network.capacitor(node, GROUND, unit.input_farad)
            network.current(node, amps)
        if unit.rl_driven and not rl_at_rail:
            sensed = [_INPUT_NODES[pin] for pin in unit.rl_senses]
            network.amplifier(Node.RL, unit.series_ohm, _RLD_GAIN, sensed)
