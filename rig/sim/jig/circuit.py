"""Everything between the generator's terminals and the unit's amplifier pins."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.network import DC, GENERATOR, GROUND, MAINS, Network
from rig.sim.loop import Loop
from rig.sim.waves import Complexes, Floats, Response, Signal, Tone, Wave

ELECTRODES = ("RA", "LA", "LL", "V")
#: How the simulated jig is wired to its relay board, in the order of the board's relays.
RELAYS = (
    *("ra_drive", "ra_common", "la_drive", "la_common", "ll_drive", "ll_common"),
    *("v_drive", "v_common", "rl_common", "divided", "direct", "load_10k", "load_1m"),
    *("meter_tap", "offset_plus", "offset_minus", "impedance"),
    *("ra_skin", "la_skin", "ll_skin", "v_skin", "rl_skin", "common_mode"),
)
_PINS = tuple(f"{electrode} pin" for electrode in ELECTRODES)
_NODES = (*_PINS, "RL", *ELECTRODES, "source", "tap", "driven", "common", "lifted", "earth")
_CONTACT_OHM = 0.1
#: Ohms and farads in parallel, by the end of the relay's name. The cell has a divider.
_NETWORKS = {
    "skin": (51e3, 47e-9),
    "impedance": (620e3, 4.7e-9),
    "plus": (470, 0),
    "minus": (470, 0),
}
_RLD_GAIN = -50.0


@dataclass(frozen=True)
class Loading:
    """What a unit's inputs do to the circuit. Each tuple is in the order of ELECTRODES."""

    supply_v: float = 3.0
    series_ohm: float = 10e3
    input_ohm: tuple[float, ...] = (1e9,) * 4
    input_farad: float = 100e-12  # pin, filter and wire
    amps: tuple[float, ...] = (0.0,) * 4
    rl_driven: bool = False
    rl_senses: tuple[str, ...] = ()
    jacks: tuple[str, ...] = ELECTRODES  # the jack that each pin is really wired to


@dataclass(frozen=True)
class Source:
    """A generator's open-circuit output."""

    dc_v: float = 0.0
    wave: Wave | None = None
    ohm: float = 50.0


@dataclass
class _Solution:
    network: Network
    steady_v: Floats  # at the pins and RL, with any that hit a rail held there
    pull_v: Floats  # where each would go if there were no rails
    settle_s: Floats
    signals: dict[object, list[Signal]] = field(default_factory=dict)


class Circuit:
    def __init__(self, loop: Loop, rng: Rng, faults: Faults) -> None:
        self._loop = loop
        nominal = {"top": 100e3, "bottom": 100.0, "direct": 10e3, "load_10k": 10e3, "load_1m": 1e6}
        self._ohm = {name: ohm * (1 + rng.uniform(-1e-3, 1e-3)) for name, ohm in nominal.items()}
        self._thermal_v = {name: rng.uniform(-2e-6, 2e-6) for name in RELAYS[:14]}
        self.mains_hz = float(rng.choice([50, 60])) + rng.uniform(-0.05, 0.05)
        self._hum_v = {wire: rng.uniform(-5e-6, 5e-6) for wire in (*ELECTRODES, "RL")}
        for wire, share in (("LA", 0.6), ("LL", 1.0), ("V", -0.8)):
            self._hum_v[wire] += share * faults.get("heavy-hum", 0) * 1e-6
        self._thermal_v |= {name: rng.uniform(-2e-6, 2e-6) for name in RELAYS[14:]}
        self._cell_v = 0.3 * (1 + rng.uniform(-0.005, 0.005))
        self._unplugged = "unplugged-generator" in faults
        self._source: Source | None = None
        self._closed: frozenset[str] = frozenset()
        self._loading = Loading()
        self._solution: _Solution | None = None
        self._from_v: Floats = np.zeros(5)
        self._changed_s = self.source_changed_s = 0.0

    @property
    def divider_ratio(self) -> float:
        return self._ohm["bottom"] / (self._ohm["top"] + self._ohm["bottom"])

    def set_source(self, source: Source | None) -> None:
        """None is an output that is switched off, and so open."""
        source = None if self._unplugged else source
        if source != self._source:
            self._about_to_change()
            self._source, self.source_changed_s = source, self._loop.now_s

    def set_contacts(self, closed: frozenset[str]) -> None:
        self._about_to_change()
        self._closed = closed

    def set_loading(self, loading: Loading) -> None:
        self._about_to_change()
        self._loading = loading

    def volts(
        self, t_s: Floats, key: object, response: Callable[[Floats], Floats | Complexes]
    ) -> Floats:
        """RA, LA, LL, V and RL against mid-supply, as seen through a filter named `key`."""
        solution = self._solved()

        def at_pins(source: int) -> Response:
            return lambda hz: solution.network.ac_gain(source, hz)[:5] * response(hz)

        if key not in solution.signals:
            solution.signals[key] = [Tone(self.mains_hz, 1.0).through(at_pins(MAINS))]
            if self._source and self._source.wave:
                solution.signals[key].append(self._source.wave.through(at_pins(GENERATOR)))
        return self._slow_v(solution, t_s) + sum(signal(t_s) for signal in solution.signals[key])

    def at_meter(self) -> tuple[float, float, float]:
        """DC volts, AC volts rms and their frequency, across the meter's terminals."""
        network = self._solved().network
        terminal = "tap" if "meter_tap" in self._closed else "source"
        node, common = network.index[terminal], network.index["common"]
        volts = network.dc_volts()
        across = volts[node] - volts[common]
        wave = self._source and self._source.wave
        if not wave:
            return float(across[DC]), 0.0, 0.0
        return float(across[DC]), abs(float(across[GENERATOR])) * wave.rms_v, wave.hz

    def _about_to_change(self) -> None:
        if self._solution:
            self._from_v = self._slow_v(self._solution, np.array([self._loop.now_s]))[:, 0]
        self._solution, self._changed_s = None, self._loop.now_s

    def _slow_v(self, solution: _Solution, t_s: Floats) -> Floats:
        """Each input charges from where it was towards where it is pulled, up to the rail."""
        rail_v = self._loading.supply_v / 2
        railed = np.abs(solution.steady_v) >= rail_v * 0.999
        toward_v = np.where(railed, solution.pull_v, solution.steady_v)[:, None]
        left = np.exp(-np.maximum(t_s - self._changed_s, 0) / solution.settle_s[:, None])
        volts: Floats = toward_v + (self._from_v[:, None] - toward_v) * left
        return np.clip(volts, -rail_v, rail_v)

    def _solved(self) -> _Solution:
        if self._solution is None:
            rail_v = self._loading.supply_v / 2
            held: dict[str, float] = {}
            network = self._network(held)
            settle_s = np.maximum(network.time_constants_s()[:5], 5e-4)
            pull_v = volts = network.dc_volts()[:5, DC]
            # Hold whichever node is furthest past a rail, and solve again for the rest.
            while np.abs(volts).max() > rail_v * 1.001 and len(held) < 5:
                worst = int(np.abs(volts).argmax())
                held[_NODES[worst]] = np.sign(volts[worst]) * rail_v
                network = self._network(held)
                volts = network.dc_volts()[:5, DC]
            pull_v = np.sign(volts) * np.maximum(np.abs(pull_v), rail_v)
            self._solution = _Solution(network, volts, pull_v, settle_s)
        return self._solution

    def _network(self, held: dict[str, float]) -> Network:
        network = Network(_NODES)
        self._add_jig(network)
        self._add_unit(network, rl_at_rail="RL" in held)
        for node, volts in held.items():
            network.resistor(node, GROUND, 1.0, (volts, 0, 0))
        return network

    def _add_jig(self, network: Network) -> None:
        lifted = "common_mode" in self._closed
        if self._source:
            terminals = ("lifted", "earth") if lifted else ("source", "common")
            network.resistor(*terminals, self._source.ohm, (self._source.dc_v, 1, 0))
        if lifted:
            network.capacitor("lifted", "common", 100e-12)
            network.capacitor("common", "earth", 100e-12)
            network.capacitor("earth", GROUND, 100e-12)  # the unit lies on the ground plane
        network.resistor("source", "tap", self._ohm["top"])
        network.resistor("tap", "common", self._ohm["bottom"])
        ends = {
            "divided": ("driven", "tap"),
            "direct": ("driven", "source"),
            "load_10k": ("driven", "common"),
            "load_1m": ("driven", "common"),
        }
        ends |= dict.fromkeys(("offset_plus", "offset_minus", "impedance"), ("driven", "tap"))
        cells_v = {"offset_plus": self._cell_v, "offset_minus": -self._cell_v}
        for name in sorted(self._closed - {"meter_tap", "common_mode"}):
            wire, _, node = name.upper().partition("_")
            a, b = ends.get(name) or (wire, "driven" if node == "DRIVE" else "common")
            ohm, farad = _NETWORKS.get(name.split("_")[-1], (self._ohm.get(name, 0), 0))
            emf_v = self._thermal_v[name] + cells_v.get(name, 0), 0, self._hum_v.get(a, 0)
            network.resistor(a, b, ohm + _CONTACT_OHM, emf_v)
            network.capacitor(a, b, farad, (0, 0, emf_v[2]))
        for wire in ELECTRODES:  # stray capacitance to the mains wiring
            network.capacitor(wire, GROUND, 5e-15, (0, 0, 325))

    def _add_unit(self, network: Network, *, rl_at_rail: bool) -> None:
        unit = self._loading
        for pin, jack, ohm, amps in zip(_PINS, unit.jacks, unit.input_ohm, unit.amps, strict=True):
            network.resistor(pin, jack, unit.series_ohm)
            network.resistor(pin, GROUND, ohm)
            network.capacitor(pin, GROUND, unit.input_farad)
            network.current(pin, amps)
        if unit.rl_driven and not rl_at_rail:
            senses = [f"{electrode} pin" for electrode in unit.rl_senses]
            network.amplifier("RL", unit.series_ohm, _RLD_GAIN, senses)
