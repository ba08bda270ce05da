"""A Keysight 34461A, 34465A or 34401A meter."""

import math

from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit
from rig.sim.links.scpi import Instrument, ScpiError, number, switch
from rig.sim.loop import Loop

_SENSE = "[SENSe:]"
_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
#: Settling by filter. The figures are the 34401A's, the only ones confirmed.
_SETTLE_S = {3: 7.0, 20: 1.0, 200: 0.1}
#: One-year limits in % of reading and % of range: DC by range, AC by lowest frequency.
_DC_LIMITS = {0.1: (0.005, 0.0035), 1.0: (0.004, 0.0007), 10.0: (0.0035, 0.0005)}
_AC_LIMITS = {10: (0.06, 0.03), 5: (0.35, 0.03), 0: (1.0, 0.03)}
_BETTER = (
    {0.1: (0.005, 0.0035), 1.0: (0.0035, 0.0004), 10.0: (0.003, 0.0004)},
    {10: (0.05, 0.02), 5: (0.1, 0.02), 0: (0.5, 0.02)},
)


class Meter(Instrument):
    def __init__(
        self, loop: Loop, circuit: Circuit, rng: Rng, faults: Faults, serial: str, model: str
    ) -> None:
        idn = f"Agilent Technologies,{model},{serial},A.01.10-02.25-01.10-00.35-01-01"
        super().__init__(loop, "HEWLETT-PACKARD,34401A,0,11-5-2" if model == "34401A" else idn)
        self._remote = model != "34401A"  # that one is on RS-232
        self._circuit, self._rng = circuit, rng
        self._overloaded = "meter-overload" in faults
        self._dc_limits, self._ac_limits = (
            _BETTER if model == "34465A" else (_DC_LIMITS, _AC_LIMITS)
        )
        #: Where in its tolerance each function and range lies, from -1 to 1.
        self._bias = {(kind, r): rng.uniform(-1, 1) for kind in ("AC", "DC") for r in _RANGES_V}
        self._thermal_v = rng.uniform(-1e-6, 1e-6)
        self.on("CONFigure[:VOLTage]:DC", lambda text: self._configure("DC", text), 0.06)
        self.on("CONFigure[:VOLTage]:AC", lambda text: self._configure("AC", text), 0.06)
        self.on(f"{_SENSE}VOLTage[:DC]:RANGe?", lambda _: f"{self._range_v:+.8E}")
        self.on(f"{_SENSE}VOLTage:AC:RANGe?", lambda _: f"{self._range_v:+.8E}")
        self.on(f"{_SENSE}VOLTage[:DC]:NPLC", lambda text: setattr(self, "_nplc", number(text)))
        self.on(f"{_SENSE}VOLTage[:DC]:NPLC?", lambda _: f"{self._nplc:+.8E}")
        if model == "34401A":
            self.line_end = b"\r\n"
            self._dialect(f"{_SENSE}DETector:BANDwidth", "INPut:IMPedance:AUTO")
            self.on("SYSTem:REMote", lambda _: setattr(self, "_remote", True))
        else:
            self._dialect(f"{_SENSE}VOLTage:AC:BANDwidth", f"{_SENSE}VOLTage[:DC]:IMPedance:AUTO")
        self.on("READ?", lambda _: f"{self._read():+.8E}", self._reading_s)
        self.reset()

    def _dialect(self, band: str, impedance: str) -> None:
        self.on(band, self._set_band)
        self.on(f"{band}?", lambda _: f"{self._band_hz:+.8E}")
        self.on(impedance, lambda text: setattr(self, "_high_z", switch(text)))
        self.on(f"{impedance}?", lambda _: str(int(self._high_z)))

    def reset(self) -> None:
        self._configure("DC", "10")

    def _configure(self, kind: str, text: str) -> None:
        wanted_v = number(text.split(",")[0] or "10", AUT=10, DEF=10)
        self._kind = kind
        self._range_v = next((volts for volts in _RANGES_V if volts >= wanted_v), _RANGES_V[-1])
        self._nplc, self._band_hz, self._high_z = 10.0, 20, False

    def _set_band(self, text: str) -> None:
        self._band_hz = max(band for band in _SETTLE_S if band <= max(number(text), 3))

    def _reading_s(self) -> float:
        if self._kind == "AC":
            return _SETTLE_S[self._band_hz]
        return 2 * self._nplc / 50 + 0.005  # autozero doubles it

    def _read(self) -> float:
        if not self._remote:
            raise ScpiError(550, "Command not allowed in local")
        dc_v, rms_v, hz = self._circuit.at_meter()
        if self._kind == "AC":
            steady_s = self.loop.now_s - self._circuit.source_changed_s
            volts = rms_v * -math.expm1(-12 * steady_s / _SETTLE_S[self._band_hz])
            # Below its filter's band the reading ripples.
            volts *= 1 + self._rng.uniform(-0.01, 0.01) * max(0, self._band_hz / max(hz, 1) - 1)
            limit = next(pair for low_hz, pair in self._ac_limits.items() if hz * 1.0001 >= low_hz)
            noise_v = 2e-5 * self._range_v
        else:
            volts, limit = dc_v, self._dc_limits[min(self._range_v, 10.0)]
            noise_v = 1e-6 * self._range_v / math.sqrt(self._nplc)
        if self._overloaded or abs(volts) > 1.2 * self._range_v:
            return 9.9e37
        tolerance_v = (limit[0] * volts + limit[1] * math.copysign(self._range_v, volts)) / 100
        volts += self._bias[self._kind, self._range_v] * tolerance_v + self._rng.normal(0, noise_v)
        return abs(volts) if self._kind == "AC" else volts + self._thermal_v
