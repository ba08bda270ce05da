"""The mains near the bench: its frequency, and the harmonics in its hum."""

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.waves import Complexes, Floats, Response, Signal

_HARMONICS = np.array([1, 3, 5, 7])
_FREQUENCY_ERROR_HZ = 0.05
_WANDER_HZ = 0.01
_WANDER_PERIOD_S = 50.0
#: The largest share of each harmonic in the mains voltage. A capacitance passes the higher better.
_MOST_IN_VOLTAGE = 0.05


class Mains:
    """The hum that wires pick up, and the voltage that stray capacitances let in."""

    def __init__(self, rng: Rng, faults: Faults) -> None:
        nominal_hz = float(rng.choice([50, 60]))
        self.hz = nominal_hz + rng.uniform(-_FREQUENCY_ERROR_HZ, _FREQUENCY_ERROR_HZ)
        self._in_voltage = _draw_harmonics(rng, _MOST_IN_VOLTAGE)
        self._in_pickup = _draw_harmonics(rng, 1.0)
        if "hum-harmonics" in faults:
            self._in_pickup /= np.abs(self._in_pickup)

    def through(self, from_voltage: Response, from_pickup: Response) -> Signal:
        """The hum at the outputs of a linear circuit, given its responses to both ways in."""
        tones_hz = self.hz * _HARMONICS
        phasors = from_voltage(tones_hz) * self._in_voltage
        phasors = phasors + from_pickup(tones_hz) * self._in_pickup

        def signal(t_s: Floats) -> Floats:
            wander = _WANDER_HZ * _WANDER_PERIOD_S * np.sin(2 * np.pi * t_s / _WANDER_PERIOD_S)
            angle = 2 * np.pi * self.hz * t_s + wander
            volts: Floats = (phasors @ np.exp(1j * np.outer(_HARMONICS, angle))).imag
            return volts

        return signal


def _draw_harmonics(rng: Rng, most_share: float) -> Complexes:
    """Each harmonic's size and phase against the fundamental."""
    count = len(_HARMONICS)
    shares: Complexes = rng.uniform(0, most_share, count) * np.exp(2j * np.pi * rng.random(count))
    shares[0] = 1
    return shares
