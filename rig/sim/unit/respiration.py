"""The respiration circuit of chip 2: its modulator, the board's resistors and its demodulator."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.draws import across_decades
from rig.sim.faults import Faults
from rig.sim.jig.carrier import Modulator
from rig.sim.jig.circuit import Circuit
from rig.sim.unit.registers import Registers
from rig.sim.waves import Floats

# The board's parts are unpublished, so each is drawn across what could work.
_SOURCE_KOHM = (20, 80)  # on each side; the data sheet's circuit has 40.2
_SERIES_KOHM = (0.01, 4)  # on each side; with a 2 kohm body, the chip's range ends at 4
_PHASE_ERROR_DEGREES = 20  # of the guide's setting from the best, either way; a guess

_GUIDES_DEGREES = 112.5
#: White. With the amplifier's own, it gives the data sheet's 1.2 uV peak to peak below 2 Hz.
_NOISE_V = 3e-6
_SHORT_OHM = 0.1
_BASE_OHM = 2e3


class Respiration:
    """Turns what is between LA and RA into the voltage that channel 1 amplifies."""

    def __init__(self, circuit: Circuit, rng: Rng, faults: Faults) -> None:
        self._circuit = circuit
        self._rng = rng
        self._modulator = Modulator(
            source_ohm=1e3 * faults.get("modulator-resistor", across_decades(rng, *_SOURCE_KOHM)),
            series_ohm=1e3 * faults.get("respiration-series", rng.uniform(*_SERIES_KOHM)),
        )
        error_degrees = rng.uniform(-_PHASE_ERROR_DEGREES, _PHASE_ERROR_DEGREES)
        self._best_degrees = _GUIDES_DEGREES + faults.get("demodulator-phase", error_degrees)
        self._dead = "dead-modulator" in faults
        self._noise_v = np.hypot(_NOISE_V, 1e-6 * faults.get("noisy-modulator", 0))

    def demodulated_v(self, t_s: Floats, registers: Registers, vref_v: Floats) -> Floats:
        """The demodulator's output at each time. Only the square wave's fundamental is modelled."""
        noise_v = self._rng.normal(0, self._noise_v, len(t_s))
        if self._dead or not registers.modulator_on:
            return noise_v
        modulator = replace(self._modulator, hz=registers.carrier_hz)
        turned = self._circuit.carrier(t_s, modulator) * self._turn(registers.demodulator_degrees)
        volts: Floats = vref_v * turned.real + noise_v
        return volts

    def share_per_ohm(self) -> float:
        """The true slope from 0 to 2 kohm at the guide's settings, as a share of the reference."""
        if self._dead:
            return 0.0
        short, base = (
            self._circuit.carrier_on_resistor(self._modulator, ohm)
            for ohm in (_SHORT_OHM, _SHORT_OHM + _BASE_OHM)
        )
        return ((base - short) * self._turn(_GUIDES_DEGREES)).real / _BASE_OHM

    def _turn(self, degrees: float) -> complex:
        return complex(np.exp(1j * np.radians(degrees - self._best_degrees)))
