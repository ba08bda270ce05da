"""A unit's respiration modulator, as a part of the circuit at its carrier frequency."""

from dataclasses import dataclass

import numpy as np

from rig.sim.jig.network import GROUND, Emf, Excitation, Network
from rig.sim.jig.parts import Node

#: Each jack, and the sign with which the modulator drives it.
_JACKS = {Node.LA: 1, Node.RA: -1}
CARRIER_NODES = tuple(f"{jack} {part}" for jack in _JACKS for part in ("sense", "coupling"))
_COUPLING_FARAD = 2.2e-9
_BIAS_OHM = 5e6


@dataclass(frozen=True)
class Modulator:
    """On each of two jacks: a source, its resistor and a capacitor, and then a series resistor.

    The demodulator senses between the capacitor and the series resistor, so it sees that too.
    """

    source_ohm: float
    series_ohm: float
    hz: float = 32e3

    def share_across(self, network: Network) -> complex:
        """Add it to a network with no other source, and return the share that it senses."""
        for jack, sign in _JACKS.items():
            sense = f"{jack} sense"
            coupling = f"{jack} coupling"
            network.resistor(coupling, GROUND, self.source_ohm, Emf(generator=sign / 2))
            network.capacitor(coupling, sense, _COUPLING_FARAD)
            network.resistor(sense, GROUND, _BIAS_OHM)
            network.resistor(sense, jack, self.series_ohm)
        volts = network.ac_gain(Excitation.GENERATOR, np.array([self.hz]))[:, 0]
        plus, minus = (volts[network.index[f"{jack} sense"]] for jack in _JACKS)
        return complex(plus - minus)
