"""The true values of one jig's parts, which a seed draws from their tolerances."""

from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.parts import (
    BRANCHES,
    DIVIDER_BOTTOM,
    DIVIDER_TOP,
    RELAYS,
    WIRES,
    Branch,
    Changeover,
    Node,
    Resistor,
)

_THERMAL_EMF_V = 2e-6  # of one closed contact, either way
_CELL_TOLERANCE = 0.005
_MAINS_ERROR_HZ = 0.05
_HUM_V = 5e-6  # the peak that one wire picks up, in either phase
#: How much of the heavy-hum fault each wire gets. Equal shares would cancel in every lead.
_HEAVY_HUM_SHARES = {Node.LA: 0.6, Node.LL: 1.0, Node.V: -0.8}

# A seed must always give the same jig, so the order of the draws is fixed. These two groups of
# relays have their places in it, and any relay added to the table is drawn after everything else.
_BASIC_RELAYS = RELAYS[:14]
_PERFORMANCE_RELAYS = RELAYS[14:23]


class AsBuilt:
    """One jig's true resistances, thermal EMFs and cell voltages, and the hum on its wires."""

    def __init__(self, rng: Rng, faults: Faults) -> None:
        self._rng = rng
        self._ohm: dict[str, float] = {}
        self._thermal_v: dict[str, float] = {}

        self.divider_top_ohm = self._true_ohm(DIVIDER_TOP)
        self.divider_bottom_ohm = self._true_ohm(DIVIDER_BOTTOM)
        for relay in _BASIC_RELAYS:
            self._draw_resistor(relay)
        for relay in _BASIC_RELAYS:
            self._draw_thermal_emf(relay)
        self.mains_hz = float(rng.choice([50, 60])) + rng.uniform(-_MAINS_ERROR_HZ, _MAINS_ERROR_HZ)
        self._hum_v = {wire: rng.uniform(-_HUM_V, _HUM_V) for wire in WIRES}
        for relay in _PERFORMANCE_RELAYS:
            self._draw_thermal_emf(relay)
        self._cell_error = rng.uniform(-_CELL_TOLERANCE, _CELL_TOLERANCE)
        self._draw_the_rest()

        for wire, share in _HEAVY_HUM_SHARES.items():
            self._hum_v[wire] += share * faults.get("heavy-hum", 0) * 1e-6

    def ohm(self, branch: Branch) -> float:
        """The resistance of a branch, without its contact."""
        return self._ohm.get(branch.name, branch.ohm)

    def dc_v(self, branch: Branch) -> float:
        """The steady voltage in series with a branch: its contact's thermal EMF and its cell."""
        return self._thermal_v[branch.name] + branch.cell_v * (1 + self._cell_error)

    def hum_v(self, branch: Branch) -> float:
        """The peak mains voltage in series with a branch. Only the unit's wires pick any up."""
        return self._hum_v.get(branch.start, 0)

    def _draw_the_rest(self) -> None:
        for branch in BRANCHES.values():
            if branch.name not in self._ohm:
                self._draw_resistor(branch)
            if branch.name not in self._thermal_v:
                self._draw_thermal_emf(branch)

    def _draw_resistor(self, relay: Branch | Changeover) -> None:
        if isinstance(relay, Branch) and relay.tolerance:
            self._ohm[relay.name] = self._true_ohm(relay)

    def _draw_thermal_emf(self, relay: Branch | Changeover) -> None:
        self._thermal_v[relay.name] = self._rng.uniform(-_THERMAL_EMF_V, _THERMAL_EMF_V)

    def _true_ohm(self, part: Resistor | Branch) -> float:
        return part.ohm * (1 + self._rng.uniform(-part.tolerance, part.tolerance))
