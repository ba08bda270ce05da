"""A Keysight 34461A, 34465A or 34401A meter."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.jig.circuit import Circuit, MeterInput
from rig.sim.links.scpi import INFINITY, Instrument, ScpiError, parse_number, parse_switch
from rig.sim.loop import Loop

_SENSE = "[SENSe:]"
_RANGES_V = (0.1, 1.0, 10.0, 100.0, 1000.0)
_DEFAULT_RANGE_V = 10
_OVERLOAD_SHARE = 1.2  # of the range
_CONFIGURE_S = 0.06

#: Settling time by the AC filter's lowest frequency.
_34401A_SETTLE_S = {3: 7.0, 20: 1.0, 200: 0.1}
_TRUEVOLT_SETTLE_S = {3: 2.5, 20: 0.625, 200: 0.1}  # the last is a guess
_LAG_SHARE = 0.2  # of the settling time: how late a reading follows a change of size
_SETTLE_TIME_CONSTANTS = 12
_RIPPLE = 0.01  # of the reading, at half the filter's lowest frequency
_BAND_EDGE_SLACK = 1.0001  # so that a generator's slow clock does not put 10 Hz in the band below
_AC_NOISE = 2e-5  # of the range, rms

_MAINS_HZ = 50
_DC_OVERHEAD_S = 0.005
_DC_NOISE = 1e-6  # of the range, rms, over one mains cycle
_THERMAL_EMF_V = 1e-6
_DAILY_WANDER = 0.2  # of the one-year limit, either way; a guess


class _Function(Enum):
    AC = auto()
    DC = auto()


@dataclass(frozen=True)
class _Limit:
    """A one-year accuracy limit from the data sheet."""

    reading_pct: float
    range_pct: float


@dataclass(frozen=True)
class _Accuracy:
    """One model's limits."""

    dc: dict[float, _Limit]  # by range in volts; higher ranges share the last
    ac: dict[float, _Limit]  # by lowest frequency in hertz, from the top down


_STANDARD_ACCURACY = _Accuracy(
    dc={0.1: _Limit(0.005, 0.0035), 1.0: _Limit(0.004, 0.0007), 10.0: _Limit(0.0035, 0.0005)},
    ac={10: _Limit(0.06, 0.03), 5: _Limit(0.35, 0.03), 0: _Limit(1.0, 0.03)},
)
_34465A_ACCURACY = _Accuracy(
    dc={0.1: _Limit(0.005, 0.0035), 1.0: _Limit(0.0035, 0.0004), 10.0: _Limit(0.003, 0.0004)},
    ac={10: _Limit(0.05, 0.02), 5: _Limit(0.1, 0.02), 0: _Limit(0.5, 0.02)},
)


class Meter(Instrument):
    """A voltmeter whose every function and range is off by a fixed share of its tolerance."""

    def __init__(
        self, loop: Loop, circuit: Circuit, rng: Rng, faults: Faults, serial: str, model: str
    ) -> None:
        super().__init__(loop, _identity(model, serial))
        self._circuit = circuit
        self._rng = rng
        self._overloaded = "meter-overload" in faults
        self._scale = 1 + faults.get("meter-error", 0) / 100
        self._ac_scale = self._scale * (1 + faults.get("meter-ac-error", 0) / 100)
        self._settle_s = _TRUEVOLT_SETTLE_S
        self._accuracy = _34465A_ACCURACY if model == "34465A" else _STANDARD_ACCURACY
        #: Where in its tolerance each function and range lies, from -1 to 1.
        self._bias: dict[tuple[_Function, float], float] = {}
        for function in _Function:
            for range_v in _RANGES_V:
                self._bias[function, range_v] = rng.uniform(-1, 1)
        self._thermal_v = rng.uniform(-_THERMAL_EMF_V, _THERMAL_EMF_V)

        self._add_common_commands()
        if model == "34401A":
            self._settle_s = _34401A_SETTLE_S
            self.line_end = b"\r\n"
            self._remote = False  # on RS-232 it measures only after SYSTem:REMote
            self.on("SYSTem:REMote", self._go_remote)
            self._add_band_commands(f"{_SENSE}DETector:BANDwidth")
            self._add_impedance_commands("INPut:IMPedance:AUTO")
        else:
            self._remote = True
            self._add_band_commands(f"{_SENSE}VOLTage:AC:BANDwidth")
            self._add_impedance_commands(f"{_SENSE}VOLTage[:DC]:IMPedance:AUTO")
        self.reset()

    def begin_another_day(self, today: Rng) -> None:
        """Let each range wander within its tolerance."""
        for key, bias in self._bias.items():
            wandered = bias + today.uniform(-_DAILY_WANDER, _DAILY_WANDER)
            self._bias[key] = min(1.0, max(-1.0, wandered))

    def reset(self) -> None:
        self._configure(_Function.DC, "DEF")

    def _add_common_commands(self) -> None:
        configure = "CONFigure[:VOLTage]"
        self.on(f"{configure}:DC", lambda text: self._configure(_Function.DC, text), _CONFIGURE_S)
        self.on(f"{configure}:AC", lambda text: self._configure(_Function.AC, text), _CONFIGURE_S)
        self.on(f"{_SENSE}VOLTage[:DC]:RANGe?", lambda _: format_reading(self._range_v))
        self.on(f"{_SENSE}VOLTage:AC:RANGe?", lambda _: format_reading(self._range_v))
        self.on(f"{_SENSE}VOLTage[:DC]:NPLC", self._set_nplc)
        self.on(f"{_SENSE}VOLTage[:DC]:NPLC?", lambda _: format_reading(self._nplc))
        self.on("READ?", lambda _: format_reading(self._read()), self._reading_s)

    def _add_band_commands(self, header: str) -> None:
        self.on(header, self._set_band)
        self.on(f"{header}?", lambda _: format_reading(self._band_hz))

    def _add_impedance_commands(self, header: str) -> None:
        self.on(header, self._set_high_z)
        self.on(f"{header}?", lambda _: str(int(self._high_z)))

    def _configure(self, function: _Function, text: str) -> None:
        """Choose the function and range, and return the other settings to their defaults."""
        range_text = text.split(",")[0] or "DEF"
        wanted_v = parse_number(range_text, AUT=_DEFAULT_RANGE_V, DEF=_DEFAULT_RANGE_V)
        large_enough_v = [range_v for range_v in _RANGES_V if range_v >= wanted_v]
        self._function = function
        self._range_v = min(large_enough_v, default=_RANGES_V[-1])
        self._nplc = 10.0
        self._band_hz = 20
        self._high_z = False

    def _go_remote(self, _: str) -> None:
        self._remote = True

    def _set_nplc(self, text: str) -> None:
        self._nplc = parse_number(text)

    def _set_high_z(self, text: str) -> None:
        self._high_z = parse_switch(text)

    def _set_band(self, text: str) -> None:
        """Choose the quickest filter that passes the given frequency, or else the slowest."""
        lowest_hz = parse_number(text)
        passing_hz = [band_hz for band_hz in self._settle_s if band_hz <= lowest_hz]
        self._band_hz = max(passing_hz, default=min(self._settle_s))

    def _reading_s(self) -> float:
        if self._function == _Function.AC:
            return self._settle_s[self._band_hz]
        return 2 * self._nplc / _MAINS_HZ + _DC_OVERHEAD_S  # autozero doubles it

    def _read(self) -> float:
        if not self._remote:
            raise ScpiError(550, "Command not allowed in local")
        if self._function == _Function.AC:
            lag_s = _LAG_SHARE * self._reading_s()
            return self._ac_scale * self._read_ac(self._circuit.at_meter(lag_s))
        return self._scale * self._read_dc(self._circuit.at_meter())

    def _read_ac(self, true: MeterInput) -> float:
        steady_s = self.loop.now_s - self._circuit.source_changed_s
        settled_share = -math.expm1(-_SETTLE_TIME_CONSTANTS * steady_s / self._reading_s())
        volts = true.rms_v * settled_share
        below_band = max(0, self._band_hz / max(true.hz, 1) - 1)
        volts *= 1 + self._rng.uniform(-_RIPPLE, _RIPPLE) * below_band
        limits = self._accuracy.ac
        limit = next(limits[low_hz] for low_hz in limits if true.hz * _BAND_EDGE_SLACK >= low_hz)
        if self._overloads(volts):
            return INFINITY
        return abs(volts + self._error_v(volts, limit, _AC_NOISE * self._range_v))

    def _read_dc(self, true: MeterInput) -> float:
        limits = self._accuracy.dc
        limit = limits[min(self._range_v, max(limits))]
        noise_v = _DC_NOISE * self._range_v / math.sqrt(self._nplc)
        if self._overloads(true.dc_v):
            return INFINITY
        return true.dc_v + self._error_v(true.dc_v, limit, noise_v) + self._thermal_v

    def _overloads(self, volts: float) -> bool:
        return self._overloaded or abs(volts) > _OVERLOAD_SHARE * self._range_v

    def _error_v(self, volts: float, limit: _Limit, noise_v: float) -> float:
        """The error of one reading: this range's fixed share of its limit, and fresh noise."""
        signed_range_v = math.copysign(self._range_v, volts)
        limit_v = (limit.reading_pct * volts + limit.range_pct * signed_range_v) / 100
        return self._bias[self._function, self._range_v] * limit_v + self._rng.normal(0, noise_v)


def format_reading(value: float) -> str:
    """A number as these meters write it."""
    return f"{value:+.8E}"


def _identity(model: str, serial: str) -> str:
    if model == "34401A":
        return "HEWLETT-PACKARD,34401A,0,11-5-2"
    return f"Agilent Technologies,{model},{serial},A.01.10-02.25-01.10-00.35-01-01"
