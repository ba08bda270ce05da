"""A meter's accuracy as a bench file states it, from the meter's certificate or data sheet."""

from pydantic import Field

from rig.errors import BenchError
from rig.instruments.meter import Meter, MeterOfUnknownAccuracy, Spec
from rig.system.config import Strict

_DC_RANGES_V = {"dc_100mv": 0.1, "dc_1v": 1.0, "dc_10v": 10.0}
_AC_BANDS_HZ = {"ac_from_3hz": 3.0, "ac_from_5hz": 5.0, "ac_from_10hz": 10.0}


class DcLimit(Strict):
    """The most that a DC reading is wrong by: the sum of two percentages."""

    # No bench meter is as good as the lower bound, so a fraction cannot pass for a percentage.
    reading_pct: float = Field(ge=0.0002, le=5, strict=True)
    range_pct: float = Field(gt=0, le=5, strict=True)


class AcLimit(DcLimit):
    """The same for an AC reading."""

    reading_pct: float = Field(ge=0.005, le=5, strict=True)


class MeterAccuracy(Strict):
    """Limits that replace those of the meter's model. Each one left out stays as it is."""

    dc_100mv: DcLimit | None = None
    dc_1v: DcLimit | None = None
    dc_10v: DcLimit | None = None
    ac_from_3hz: AcLimit | None = Field(None, description="to 5 Hz")
    ac_from_5hz: AcLimit | None = Field(None, description="to 10 Hz")
    ac_from_10hz: AcLimit | None = None

    def stated(self) -> dict[str, Spec]:
        """The limits that are given, by their keys."""
        return {key: (limit.reading_pct, limit.range_pct) for key, limit in self if limit}

    def apply_to(self, meter: Meter) -> None:
        stated = self.stated()
        missing = [key for key in MeterAccuracy.model_fields if key not in stated]
        if missing and isinstance(meter, MeterOfUnknownAccuracy):
            raise BenchError(
                f"meter: the rig has no source for the accuracy of a {meter.idn.model}. Copy it "
                f"from the data sheet into [meter.accuracy]: {', '.join(missing)}, each as "
                "{ reading_pct = ..., range_pct = ... }.",
                headline="Check the bench file",
            )
        if stated:
            dc = {volts: stated[key] for key, volts in _DC_RANGES_V.items() if key in stated}
            ac = {hz: stated[key] for key, hz in _AC_BANDS_HZ.items() if key in stated}
            meter.state_accuracy(dc, ac)
