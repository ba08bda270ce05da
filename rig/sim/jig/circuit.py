"""The circuit between the generator's terminals and the unit's amplifier pins."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.as_built import MAINS_PEAK_V, AsBuilt
from rig.sim.jig.carrier import CARRIER_NODES, Modulator
from rig.sim.jig.loading import INNER_NODES, PIN_NODES, Loading, Pin
from rig.sim.jig.mains import Mains
from rig.sim.jig.network import Emf, Excitation, Network
from rig.sim.jig.parts import BRANCHES, GENERATOR_CHANGEOVER, METER_CHANGEOVER, WIRES, Node
from rig.sim.jig.transient import Transient
from rig.sim.loop import Loop
from rig.sim.mishaps import Mishap, Mishaps
from rig.sim.waves import Complexes, Floats, Response, Signal, Wave

#: The pins come first, so that they are the first rows of every solution.
_NODES = (*PIN_NODES, *INNER_NODES, *Node)
_PIN_ROWS = slice(len(Pin))
_RAILED_AFTER_S = 0.4  # a pin that is at a rail by then carries no waves

_PLUG_OHM = 0.1

_CLICKS_PER_MINUTE = (0.06, 0.3)  # of all five wires together
_CLICK_S = (0.001, 0.004)
_CHOSEN_CLICK_AFTER_S = 1.7  # from the first start on the electrodes, so within its first capture
_LL_PICK = (WIRES.index(Node.LL) + 0.5) / len(WIRES)

#: From frequencies to the gain of a filter behind the pins.
FilterResponse = Callable[[Floats], Floats | Complexes]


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


class _Waves(NamedTuple):
    """The periodic voltages at the pins, behind one filter."""

    hum: Signal
    stimulus: Signal | None


class _State:
    """The circuit from one change until the next."""

    def __init__(self, network: Network, unit: Loading, start_v: Floats, since_s: float) -> None:
        self.since_s = since_s
        self.transient = Transient(network, unit.clamps(), start_v)
        self.waves: dict[object, _Waves] = {}  # by filter key
        self.carriers: dict[Modulator, complex] = {}

    @cached_property
    def network(self) -> Network:
        return self.transient.network_at(_RAILED_AFTER_S)

    @cached_property
    def level_gain(self) -> Floats:
        """From the generator to each pin, at DC."""
        return self.network.dc_volts()[_PIN_ROWS, Excitation.GENERATOR]

    def node_volts(self, t_s: float) -> Floats:
        return self.transient.volts(np.array([max(0, t_s - self.since_s)]))[:, 0]


class Circuit:
    """The generator, the jig and the unit's inputs as one network, solved again after a change."""

    def __init__(self, loop: Loop, rng: Rng, faults: Faults, *, has_relays: bool = True) -> None:
        self._loop = loop
        self._faults = faults
        parts_rng, mains_rng, click_rng, crack_rng = rng.spawn(4)
        self.built = AsBuilt(parts_rng, faults, has_relays=has_relays)
        self.mains = Mains(mains_rng, faults)
        per_minute = faults.get("clicks", click_rng.uniform(*_CLICKS_PER_MINUTE))
        self.clicks = Mishaps(click_rng, faults.get("loose-contact", per_minute), _CLICK_S)
        self._cracks = Mishaps(crack_rng, 60 * faults.get("intermittent-input", 0), _CLICK_S)
        self._chosen_click_ms = faults.get("click")
        #: The size of the generator's wave or level over what it is set to give, at each time.
        self.wave_gain: Callable[[Floats], Floats] = np.ones_like
        self.on_contacts: Callable[[frozenset[str]], None] = lambda closed: None
        self.source_changed_s = 0.0
        self._source: Source | None = None
        self._closed: frozenset[str] = frozenset()
        self._loading = Loading()
        self._state = self._state_from(np.zeros(len(_NODES)), 0.0, self._closed)

    @property
    def divider_ratio(self) -> float:
        return self.built.divider_ratio

    def set_source(self, source: Source | None) -> None:
        """Change the generator's output. None is an output that is switched off, and so open."""
        if "unplugged-generator" in self._faults or source == self._source:
            return
        self._source = source
        self.source_changed_s = self._loop.now_s
        self._change()

    def set_contacts(self, closed: frozenset[str]) -> None:
        """Operate the relays with these names, and release all others."""
        self._closed = closed
        self._change()
        self.on_contacts(closed)

    def set_loading(self, loading: Loading) -> None:
        self._loading = loading
        if "chest-hum" in self._faults:
            amps = 1e-6 * self._faults["chest-hum"] / loading.rl_ohm
            self.built.unit_to_mains_farad = amps / (2 * np.pi * self.mains.hz * MAINS_PEAK_V)
        if self._chosen_click_ms and loading.rl_driven:
            start_s = self._loop.now_s + _CHOSEN_CLICK_AFTER_S
            self.clicks.add(Mishap(start_s, start_s + self._chosen_click_ms / 1000, _LL_PICK))
            self._chosen_click_ms = None
        self._change()

    def volts(self, t_s: Floats, filter_key: object, response: FilterResponse) -> Floats:
        """Each pin's voltage (rows) against mid-supply, seen through a filter with this `response`.

        The filtered waves are kept under `filter_key`, so each filter needs a key of its own.
        """
        state = self._state
        slow_v = state.transient.volts(np.maximum(t_s - state.since_s, 0), _PIN_ROWS)
        volts = slow_v + self._periodic_v(state, t_s, filter_key, response)
        for mishap, wire in self._open_wires(t_s[0], t_s[-1]):
            during = (t_s >= mishap.start_s) & (t_s < mishap.end_s)
            if not during.any():
                continue
            # The pins go on from where they were, as their capacitance holds them.
            start_s = np.array([mishap.start_s])
            others = frozenset(name for name in self._closed if not _is_contact_of(wire, name))
            opened = self._state_from(state.node_volts(mishap.start_s), mishap.start_s, others)
            volts[:, during] = (
                opened.transient.volts(t_s[during] - mishap.start_s, _PIN_ROWS)
                + self._periodic_v(opened, t_s[during], filter_key, response)
                - self._periodic_v(opened, start_s, filter_key, response)
                + self._periodic_v(state, start_s, filter_key, response)
            )
        return volts

    def carrier(self, t_s: Floats, modulator: Modulator) -> Complexes:
        """The share of a modulator's voltage that its demodulator senses, at each time."""
        state = self._state
        if modulator not in state.carriers:
            state.carriers[modulator] = self._carrier_share(modulator, self._closed)
        shares = np.full(len(t_s), state.carriers[modulator])
        for mishap, wire in self._open_wires(t_s[0], t_s[-1]):
            others = frozenset(name for name in self._closed if not _is_contact_of(wire, name))
            during = (t_s >= mishap.start_s) & (t_s < mishap.end_s)
            shares[during] = self._carrier_share(modulator, others)
        return shares

    def carrier_on_resistor(self, modulator: Modulator, ohm: float) -> complex:
        """That share with no jig: a perfect resistor on LA, and all other wires joined."""
        network = self._carrier_network()
        network.resistor(Node.LA, Node.RA, ohm)
        for wire in (Node.LL, Node.V, Node.RL):
            network.resistor(wire, Node.RA, _PLUG_OHM)
        return modulator.share_across(network)

    def _carrier_share(self, modulator: Modulator, closed: frozenset[str]) -> complex:
        network = self._carrier_network()
        self.built.add_to(network, closed, common_mode=False, carrier_hz=modulator.hz)
        return modulator.share_across(network)

    def _carrier_network(self) -> Network:
        """The unit's inputs, less their respiration network: the modulator brings its own."""
        network = Network((*_NODES, *CARRIER_NODES))
        replace(self._loading, respiration_farad=0).add_to(network)
        return network

    def at_meter(self, lag_s: float = 0.0) -> MeterInput:
        """What a perfect meter would read, if it followed a wave's size with this lag."""
        network = self._state.network
        high, low = METER_CHANGEOVER.leads(self._closed)
        volts = network.dc_volts()
        across = volts[network.index[high]] - volts[network.index[low]]
        dc_v = float(across[Excitation.DC])
        if self._source is None:
            return MeterInput(dc_v, rms_v=0.0, hz=0.0)
        if self._source.wave is None:
            drift = float(self.wave_gain(np.array([self._loop.now_s]))[0]) - 1
            dc_v += drift * self._source.dc_v * float(across[Excitation.GENERATOR])
            return MeterInput(dc_v, rms_v=0.0, hz=0.0)
        wave = self._source.wave
        gain = abs(float(across[Excitation.GENERATOR]))
        gain *= float(self.wave_gain(np.array([self._loop.now_s - lag_s]))[0])
        return MeterInput(dc_v, gain * wave.rms_v, wave.hz)

    def _open_wires(self, from_s: float, to_s: float) -> list[tuple[Mishap, Node]]:
        """The wires that open for a moment: in the jig or, by a fault, inside the unit."""
        clicks = self.clicks.between(from_s, to_s)
        opened = [(click, WIRES[int(click.pick * len(WIRES))]) for click in clicks]
        return opened + [(crack, Node.LL) for crack in self._cracks.between(from_s, to_s)]

    def _periodic_v(
        self, state: _State, t_s: Floats, filter_key: object, response: FilterResponse
    ) -> Floats:
        def at_pins(excitation: Excitation) -> Response:
            return lambda hz: state.network.ac_gain(excitation, hz)[_PIN_ROWS] * response(hz)

        if filter_key not in state.waves:
            hum = self.mains.through(at_pins(Excitation.MAINS), at_pins(Excitation.PICKUP))
            stimulus = None
            if self._source and self._source.wave:
                stimulus = self._source.wave.through(at_pins(Excitation.GENERATOR))
            state.waves[filter_key] = _Waves(hum, stimulus)
        waves = state.waves[filter_key]
        if self._source and self._source.wave is None:  # a level drifts as a wave's size does
            drift_v = self._source.dc_v * (self.wave_gain(t_s) - 1)
            return waves.hum(t_s) + state.level_gain[:, None] * drift_v
        if waves.stimulus is None:
            return waves.hum(t_s)
        return waves.hum(t_s) + waves.stimulus(t_s) * self.wave_gain(t_s)

    def _change(self) -> None:
        """Begin a new state, in which every capacitor starts from its present charge."""
        now_s = self._loop.now_s
        self._state = self._state_from(self._state.node_volts(now_s), now_s, self._closed)

    def _state_from(self, start_v: Floats, since_s: float, closed: frozenset[str]) -> _State:
        network = Network(_NODES)
        if self._source:
            high, low = GENERATOR_CHANGEOVER.leads(closed)
            network.resistor(high, low, self._source.ohm, Emf(dc=self._source.dc_v, generator=1))
        self.built.add_to(network, closed, common_mode=GENERATOR_CHANGEOVER.name in closed)
        self._loading.add_to(network)
        return _State(network, self._loading, start_v, since_s)


def _is_contact_of(wire: Node, relay: str) -> bool:
    return relay in BRANCHES and BRANCHES[relay].start == wire
