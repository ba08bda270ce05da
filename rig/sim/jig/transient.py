"""How a network's voltages move after a change, with diodes that hold some nodes within limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rig.sim.jig.network import GROUND, Emf, Excitation, Network
from rig.sim.waves import Floats

_FIRST_STEP_S = 1.25e-4
_STEPS_BEFORE_DOUBLING = 12
_SETTLED_V = 1e-8
_RELEASE_MARGIN_V = 1e-6  # so that rounding cannot decide whether a diode conducts
_MOST_DIODE_CHANGES = 6  # in one step


class Clamp(NamedTuple):
    """A diode and a resistor, which conduct once `node` is further from zero than `volts`."""

    node: str
    volts: float
    ohm: float


class Transient:
    """The voltages of every node from a change on, worked out only as far as they are asked for.

    Each step is made of many short backward Euler steps at once, so it can grow with time.
    """

    def __init__(self, network: Network, clamps: Sequence[Clamp], start_v: Floats) -> None:
        self._network = network
        self._clamps = clamps
        self._rows = [network.index[clamp.node] for clamp in clamps]
        self._limits_v = np.array([clamp.volts for clamp in clamps])
        self._times_s = [0.0]
        self._volts = [start_v]
        self._conducting = [frozenset[int]()]
        self._doublings = 0
        self._settled = False
        self._decay: Floats
        self._use(frozenset())

    def volts(self, elapsed_s: Floats, rows: slice = slice(None)) -> Floats:
        """The voltages by node (rows), at these times after the change (columns)."""
        self._extend_to(float(elapsed_s.max()))
        if elapsed_s.min() >= self._times_s[-1]:
            return np.repeat(self._volts[-1][rows, None], len(elapsed_s), axis=1)
        by_node = np.array(self._volts).T[rows]
        return np.array([np.interp(elapsed_s, self._times_s, volts) for volts in by_node])

    def network_at(self, elapsed_s: float) -> Network:
        """The network with the diodes that conduct at that time."""
        self._extend_to(elapsed_s)
        step = min(int(np.searchsorted(self._times_s, elapsed_s)), len(self._times_s) - 1)
        return self._with_diodes(self._conducting[step])

    def _extend_to(self, elapsed_s: float) -> None:
        while not self._settled and self._times_s[-1] < elapsed_s:
            self._step()
            if len(self._times_s) % _STEPS_BEFORE_DOUBLING == 0:
                self._doublings += 1
                self._decay = self._decay @ self._decay

    def _step(self) -> None:
        for _ in range(_MOST_DIODE_CHANGES):
            volts = self._final_v + self._decay @ (self._volts[-1] - self._final_v)
            conducting = self._diodes_at(volts)
            if conducting == self._in_use:
                break
            self._use(conducting)
        self._times_s.append(self._times_s[-1] + _FIRST_STEP_S * 2**self._doublings)
        self._volts.append(volts)
        self._conducting.append(self._in_use)
        self._settled = bool(np.abs(volts - self._final_v).max() < _SETTLED_V)

    def _diodes_at(self, volts: Floats) -> frozenset[int]:
        """The diodes to try next. One is added at a time, as holding one node may free the rest."""
        past_v = np.sign(self._limits_v) * (volts[self._rows] - self._limits_v)
        kept = frozenset(each for each in self._in_use if past_v[each] > -_RELEASE_MARGIN_V)
        past_v[list(self._in_use)] = 0
        if kept == self._in_use and past_v.max(initial=0) > 0:
            return kept | {int(past_v.argmax())}
        return kept

    def _use(self, conducting: frozenset[int]) -> None:
        network = self._with_diodes(conducting)
        self._in_use = conducting
        self._final_v = network.dc_volts()[:, Excitation.DC]
        self._decay = np.linalg.matrix_power(network.decay(_FIRST_STEP_S), 2**self._doublings)

    def _with_diodes(self, conducting: frozenset[int]) -> Network:
        network = self._network.copy()
        for number in sorted(conducting):
            clamp = self._clamps[number]
            network.resistor(clamp.node, GROUND, clamp.ohm, Emf(dc=clamp.volts))
        return network
