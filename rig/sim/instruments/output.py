"""A generator's output stage: what its settings really put on the cable."""

import math
from enum import StrEnum

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit, Source
from rig.sim.loop import Loop
from rig.sim.waves import Floats, Table, Tone, Wave

HIGH_Z = math.inf
SINE_VPP_PER_VRMS = 8**0.5

_SOURCE_OHM = 50
_PEAK_V = 10.0  # offset and wave together, either side of zero
_LEAST_VPP = 0.002
_POINTS_PER_PERIOD = 4096  # of a ramp, a square wave or a pulse

_GAIN_TOLERANCE = 0.01
_DC_TOLERANCE_V = 0.002
_CLOCK_TOLERANCE = 2e-6
_SOURCE_OHM_TOLERANCE = 0.01
_MOST_DRIFT = 3e-4  # of the amplitude, either way
_DRIFT_PERIOD_S = (40, 200)
#: The relays at whose closing each of these faults begins: with the first lead, or the last.
_SAGS_WITH = {"generator-sags": {"divided"}, "loose-plug": {"divided", "v_drive"}}


class Shape(StrEnum):
    """The functions that a generator can play. The values are Keysight's names for them."""

    SINE = "SIN"
    SQUARE = "SQU"
    PULSE = "PULS"
    RAMP = "RAMP"
    DC = "DC"
    ARBITRARY = "ARB"


class Output:
    """The settings and errors that every generator has. A change takes effect on `apply`.

    Levels are kept as they are with no load. The panel shows them times `display_scale`.
    """

    def __init__(
        self, loop: Loop, circuit: Circuit, rng: Rng, faults: Faults, flatness_db: float
    ) -> None:
        self._loop = loop
        self._circuit = circuit
        self._ac_gain = 1 + rng.uniform(-_GAIN_TOLERANCE, _GAIN_TOLERANCE)
        self._ac_gain *= 10 ** (rng.uniform(-flatness_db, flatness_db) / 20)
        self._dc_gain = 1 + rng.uniform(-_GAIN_TOLERANCE, _GAIN_TOLERANCE)
        self._dc_error_v = rng.uniform(-_DC_TOLERANCE_V, _DC_TOLERANCE_V)
        self._clock = 1 + rng.uniform(-_CLOCK_TOLERANCE, _CLOCK_TOLERANCE)
        self._ohm = _SOURCE_OHM * (1 + rng.uniform(-_SOURCE_OHM_TOLERANCE, _SOURCE_OHM_TOLERANCE))
        self._drift = rng.uniform(0, _MOST_DRIFT)
        self._drift_period_s = rng.uniform(*_DRIFT_PERIOD_S)
        self._drift_phase = rng.uniform(0, 2 * np.pi)
        self._faults = faults
        self._sagged_s: dict[str, float] = {}  # when each fault began
        circuit.wave_gain = self._wave_gain
        circuit.on_contacts = self._sag_if_due
        self._most_vpp = faults.get("generator-clamps", 2 * _PEAK_V)
        self.clamps_silently = "generator-clamps" in faults
        #: One period of the arbitrary waveform, from -1 to 1 at full scale.
        self.table: Floats = np.sin(np.arange(64) * np.pi / 32)
        self.table_hz = 1.0
        self.reset(volts_pp=0.2, load_ohm=50)

    def reset(self, volts_pp: float, load_ohm: float) -> None:
        """Switch off and select a 1 kHz sine. The level and load setting differ by model."""
        self.on = False
        self.inverted = False
        self.function = Shape.SINE
        self.hz = 1000.0
        self.duty = 0.5
        self.volts_pp = volts_pp
        self.offset_v = 0.0
        self.load_ohm = load_ohm
        self.apply()

    @property
    def display_scale(self) -> float:
        """The share of the open-circuit voltage that a load of `load_ohm` would get."""
        return 1 / (1 + _SOURCE_OHM / self.load_ohm)

    @property
    def shown_vpp(self) -> float:
        return self.volts_pp * self.display_scale

    @property
    def shown_offset_v(self) -> float:
        return self.offset_v * self.display_scale

    def set_amplitude(self, shown_vpp: float) -> bool:
        """Set the amplitude as the panel shows it. Return False if it had to be clamped."""
        room_vpp = 2 * (_PEAK_V - abs(self.offset_v))
        wanted_vpp = shown_vpp / self.display_scale
        self.volts_pp = max(_LEAST_VPP, min(wanted_vpp, room_vpp, self._most_vpp))
        return self.volts_pp == wanted_vpp

    def set_offset(self, shown_v: float) -> bool:
        """Set the offset as the panel shows it. Return False if it had to be clamped."""
        room_v = _PEAK_V
        if self.function != Shape.DC:
            room_v -= self.volts_pp / 2
        wanted_v = shown_v / self.display_scale
        self.offset_v = max(-room_v, min(wanted_v, room_v))
        return self.offset_v == wanted_v

    def apply(self) -> None:
        """Put the present settings, with this generator's errors, on the cable."""
        if self.on:
            self._circuit.set_source(self._source())
        else:
            self._circuit.set_source(None)

    def _sag_if_due(self, closed: frozenset[str]) -> None:
        for fault, relays in _SAGS_WITH.items():
            if fault in self._faults and relays <= closed:
                self._sagged_s.setdefault(fault, self._loop.now_s)

    def _wave_gain(self, t_s: Floats) -> Floats:
        angle = 2 * np.pi * t_s / self._drift_period_s + self._drift_phase
        gain: Floats = 1 + self._drift * np.sin(angle)
        for fault, since_s in self._sagged_s.items():
            gain = gain * (1 - self._faults[fault] / 100 * (t_s >= since_s))
        return gain

    def _source(self) -> Source:
        peak_v = self._ac_gain * self.volts_pp / 2
        if self.inverted:
            peak_v = -peak_v
        dc_v = self.offset_v * self._dc_gain + self._dc_error_v
        wave: Wave | None = None
        if self.function == Shape.SINE and "generator-distorts" not in self._faults:
            wave = Tone(self.hz * self._clock, peak_v)
        elif self.function != Shape.DC:
            period, hz = self._period()
            wave = Table(peak_v * period, hz * self._clock, self._loop.now_s)
            dc_v += peak_v * float(period.mean())  # a Wave leaves out its own mean
        return Source(dc_v, wave, self._ohm)

    def _period(self) -> tuple[Floats, float]:
        """One period of a shape that is played from samples, and its frequency."""
        if self.function == Shape.ARBITRARY:
            return self.table, self.table_hz
        phase = np.arange(_POINTS_PER_PERIOD) / _POINTS_PER_PERIOD
        if self.function == Shape.SINE:
            third = self._faults["generator-distorts"] / 100 * np.sin(6 * np.pi * phase)
            return np.sin(2 * np.pi * phase) + third, self.hz
        if self.function == Shape.RAMP:
            return 2 * phase - 1, self.hz
        return np.where(phase < self.duty, 1.0, -1.0), self.hz
