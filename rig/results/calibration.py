"""The calibration file: the terms of the user guide's Equation 2 for each channel and gain."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from rig.results.record import BenchIdentity, Measurement, Run, UnitIdentity
from rig.results.verdicts import Verdict
from rig.system.config import read_json

EQUATION = "mV = (counts - offset_counts) x 2420 / (2^23 - 1) / gain"
MV_PER_COUNT = 2420 / (2**23 - 1)
#: The measurements that a calibration is made of.
OFFSET = "offset_counts"
GAIN = "gain"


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


class Calibration(BaseModel):
    """A unit's calibration, stored as calibration.json."""

    format: int = 1
    simulated: bool
    issued: datetime
    run_id: str | None = None
    unit: UnitIdentity
    bench: BenchIdentity | None = None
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
        equation=equation,
        notes=[*run.notes, *run.overrides],
        channels=channels,
    )
