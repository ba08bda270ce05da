"""Keysight multimeters, and how far each reading can be trusted."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from rig.instruments.addresses import is_rs232
from rig.instruments.scpi import RESET_TIMEOUT_S, Idn, Scpi

READ_TIMEOUT_S = 20.0  # the slow AC filter alone takes up to 7 s
LOWEST_AC_HZ = 3.0

_RANGES_V = (0.1, 1.0, 10.0)
_USABLE_RANGE = 1.1  # each range reads 20 % over; half of that is left for the generator's error
_OVERLOAD_V = 1e30  # an overload reads as 9.9e37, of either sign
_SLOW_FILTER_HZ = 3
_GO_REMOTE_S = 0.5  # as long as others' drivers give a 34401A
# A DC reading is integrated over so many mains cycles.
_USUAL_CYCLES = 10
_QUICK_CYCLES = 1
#: Of range. The data sheet's figures are for ten cycles; this allowance for one is our own.
_QUICK_ALLOWANCE_PCT = 0.005

Spec = tuple[float, float]  # one-year limit: % of reading, % of range


@dataclass(frozen=True)
class Reading:
    """A measured voltage, and how far it may be wrong."""

    volts: float
    limit_v: float  # half-width of the data sheet's interval


@dataclass(frozen=True)
class _Mode:
    """What the meter is set to measure."""

    function: str  # "AC" or "DC", as its commands spell it
    range_v: float
    cycles: int = 0  # for DC only


class Meter:
    """Drives a 34461A. Other models subclass it, with their own tables and a few commands."""

    #: By range, in volts.
    dc_specs: dict[float, Spec] = {
        0.1: (0.0050, 0.0035),
        1.0: (0.0040, 0.0007),
        10.0: (0.0035, 0.0005),
    }
    #: By the lowest frequency of each band.
    ac_specs: dict[float, Spec] = {10: (0.06, 0.03), 5: (0.35, 0.03), 3: (1.00, 0.03)}
    slow_filter = "VOLT:AC:BAND"
    high_impedance = "VOLT:DC:IMP:AUTO"

    def __init__(self, scpi: Scpi, idn: Idn) -> None:
        self.scpi = scpi
        self.idn = idn
        self._mode: _Mode | None = None  # None until a reading sets one

    def prepare(self) -> None:
        """Reset the meter, and clear its errors."""
        self.scpi.write("*RST")
        self.scpi.write("*CLS")
        self.scpi.query("*OPC?", timeout_s=RESET_TIMEOUT_S)
        self._mode = None

    def state_accuracy(self, dc: Mapping[float, Spec], ac: Mapping[float, Spec]) -> None:
        """Put this one meter's limits in place of its model's, range by range and band by band."""
        self.dc_specs = {**self.dc_specs, **dc}
        self.ac_specs = {**self.ac_specs, **ac}

    def ac_rms(self, near_v: float, hz: float) -> Reading:
        """Measure a sine of about `near_v` RMS.

        `hz` is at least LOWEST_AC_HZ; below that the meter is not specified.
        """
        range_v = _range_for(near_v)
        mode = _Mode("AC", range_v)
        if mode != self._mode:
            self._configure(mode)
            self.scpi.write(f"{self.slow_filter} {_SLOW_FILTER_HZ}")  # after CONF, which resets it
            self.scpi.expect_number(f"{self.slow_filter}?", _SLOW_FILTER_HZ)
            self.scpi.expect_no_error()
            self._mode = mode
        band_hz = max(low_hz for low_hz in self.ac_specs if low_hz <= hz)
        return self._read(range_v, self.ac_specs[band_hz])

    def dc(self, near_v: float, *, quick: bool = False) -> Reading:
        """Measure a level of about `near_v`. A `quick` reading takes one mains cycle, not ten."""
        range_v = _range_for(near_v)
        cycles = _QUICK_CYCLES if quick else _USUAL_CYCLES
        mode = _Mode("DC", range_v, cycles)
        if mode != self._mode:
            self._configure(mode)
            self.scpi.write(f"VOLT:DC:NPLC {cycles}")
            self.scpi.write(f"{self.high_impedance} ON")
            self.scpi.expect_number("VOLT:DC:NPLC?", cycles)
            self.scpi.expect(f"{self.high_impedance}?", "1", "ON")
            self.scpi.expect_no_error()
            self._mode = mode
        reading_pct, range_pct = self.dc_specs[range_v]
        if quick:
            range_pct += _QUICK_ALLOWANCE_PCT
        return self._read(range_v, (reading_pct, range_pct))

    def _configure(self, mode: _Mode) -> None:
        self._mode = None  # until the whole of it has been set
        self.scpi.write(f"CONF:VOLT:{mode.function} {mode.range_v:g}")
        self.scpi.expect_number(f"VOLT:{mode.function}:RANG?", mode.range_v)

    def _read(self, range_v: float, spec: Spec) -> Reading:
        volts = self.scpi.number("READ?", READ_TIMEOUT_S)
        if abs(volts) > _OVERLOAD_V:
            raise self.scpi.error(
                f"overload on its {range_v:g} V range. Check its leads and its front/rear switch."
            )
        reading_pct, range_pct = spec
        return Reading(volts, limit_v=(reading_pct * abs(volts) + range_pct * range_v) / 100)


class Meter34465A(Meter):
    """Drives a 34465A, which takes the same commands and is more accurate."""

    dc_specs = {0.1: (0.0050, 0.0035), 1.0: (0.0035, 0.0004), 10.0: (0.0030, 0.0004)}
    ac_specs = {10: (0.05, 0.02), 5: (0.10, 0.02), 3: (0.50, 0.02)}


class MeterOfUnknownAccuracy(Meter):
    """Drives a 34460A or a 34470A, whose limits the bench file must state."""

    dc_specs = {}
    ac_specs = {}


class Meter34401A(Meter):
    """Drives a 34401A.

    Its DC limits are the 34461A's. Its AC limits are taken to be so too, which is unconfirmed.
    """

    slow_filter = "DET:BAND"
    high_impedance = "INP:IMP:AUTO"

    def prepare(self) -> None:
        if is_rs232(self.scpi.address):
            self.scpi.write("SYST:REM")  # over RS-232 it gives no reading otherwise
            time.sleep(_GO_REMOTE_S)
        super().prepare()


def _range_for(volts: float) -> float:
    """The lowest range that can read `volts`, or else the highest."""
    for range_v in _RANGES_V:
        if abs(volts) <= _USABLE_RANGE * range_v:
            return range_v
    return _RANGES_V[-1]
