"""The calibration file: the terms of the user guide's Equation 2 for each channel and gain."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from rig.results.limit_set import LimitSet
from rig.results.limits import Rule
from rig.results.record import BenchIdentity, Measurement, Run, UnitIdentity
from rig.results.verdicts import Verdict
from rig.system.config import read_json

EQUATION = "mV = (counts - offset_counts) x 2420 / (2^23 - 1) / gain"
MV_PER_COUNT = 2420 / (2**23 - 1)
#: The measurements that a calibration is made of.
OFFSET = "offset_counts"
GAIN = "gain"
#: The measurements by which those are judged.
_JUDGED_AS = ("offset", "gain_error")


class ChannelCalibration(BaseModel):
    """The offset and gain of one lead at one gain setting."""

    model_config = ConfigDict(allow_inf_nan=False)

    name: str
    pga: int
    offset_counts: float
    gain: float = Field(gt=0, description="corrected to DC")
    offset_uncertainty: float = Field(ge=0, description="counts, k = 2")
    gain_uncertainty: float = Field(ge=0, description="absolute, k = 2")
    mv_per_count: float | None = Field(
        None,
        exclude_if=lambda value: value is None,
        description="at the converter; only if it is not a Shimmer's",
    )


class Tolerance(BaseModel):
    """The limit that the offsets, or the gains' errors, met at one gain setting."""

    name: str
    pga: int | None
    unit: str
    low: float | None
    high: float | None
    rule: Rule


class Calibration(BaseModel):
    """A unit's calibration, stored as calibration.json."""

    format: int = 1
    simulated: bool
    issued: datetime
    run_id: str | None = None
    unit: UnitIdentity
    bench: BenchIdentity | None = None
    plan: str | None = None
    limits: LimitSet | None = Field(None, description="which judged the unit")
    tolerances: list[Tolerance] = []
    equation: str = EQUATION
    notes: list[str] = []
    channels: list[ChannelCalibration] = Field(min_length=1)


def load_calibration(path: Path | str) -> Calibration:
    """Read a calibration file."""
    return read_json(Path(path), Calibration, "calibration file")


def channels_of(run: Run) -> list[ChannelCalibration]:
    """The channels whose offset and gain were both measured, whether or not they passed."""
    offsets = _by_channel_and_pga(run, OFFSET)
    channels = []
    for key, gain in _by_channel_and_pga(run, GAIN).items():
        if key not in offsets or (gain.value or 0) <= 0:
            continue
        terms = {
            "name": gain.channel,
            "pga": gain.pga,
            "offset_counts": offsets[key].value,
            "gain": gain.value,
            "offset_uncertainty": offsets[key].uncertainty,
            "gain_uncertainty": gain.uncertainty,
            "mv_per_count": run.unit.mv_per_count,
        }
        channels.append(ChannelCalibration.model_validate(terms))
    return channels


def _by_channel_and_pga(run: Run, name: str) -> dict[tuple[str | None, int | None], Measurement]:
    measured = [m for m in run.measurements if m.name == name and m.value is not None]
    return {(m.channel, m.pga): m for m in measured}


def _tolerances(run: Run) -> list[Tolerance]:
    tolerances = []
    for m in run.measurements:
        if m.name not in _JUDGED_AS:
            continue
        tolerance = Tolerance.model_validate(m, from_attributes=True)
        if tolerance not in tolerances:
            tolerances.append(tolerance)
    return tolerances


def calibration_of(run: Run) -> Calibration | None:
    """The calibration that a run issues: none, unless it passed a plan that calibrates."""
    if run.verdict != Verdict.PASS or not run.plan.calibrates:
        return None
    channels = channels_of(run)
    terms = [m for m in run.measurements if m.name in (OFFSET, GAIN)]
    if not channels or len(terms) != 2 * len(channels):
        raise ValueError("the plan calibrates, but did not measure each offset and gain")
    equation = EQUATION
    if run.unit.mv_per_count:
        equation = f"mV = (counts - offset_counts) x {run.unit.mv_per_count:.10g} / gain"
    return Calibration(
        simulated=run.simulated,
        issued=run.started,
        run_id=run.id,
        unit=run.unit,
        bench=run.bench,
        plan=run.plan.name,
        limits=run.limit_set,
        tolerances=_tolerances(run),
        equation=equation,
        notes=[*run.notes, *run.overrides],
        channels=channels,
    )
