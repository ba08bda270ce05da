"""The calibration file: the terms of the user guide's Equation 2 for each channel and gain."""

from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from rig.results.record import BenchIdentity, Run, UnitIdentity
from rig.system.config import read_json

EQUATION = "mV = (counts - offset_counts) x 2420 / (2^23 - 1) / gain"
MV_PER_COUNT = 2420 / (2**23 - 1)


class ChannelCalibration(BaseModel):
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
    """calibration.json"""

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
    return read_json(Path(path), Calibration, "calibration file")


def channels_of(run: Run) -> list[ChannelCalibration]:
    """Those whose offset and gain were both measured, whether or not they passed."""
    offsets, gains = (
        {(m.channel, m.pga): m for m in run.measurements if m.name == name and m.value is not None}
        for name in ("offset_counts", "gain")
    )
    return [
        ChannelCalibration.model_validate(
            {
                "name": gain.channel,
                "pga": gain.pga,
                "offset_counts": offsets[key].value,
                "gain": gain.value,
                "offset_uncertainty": offsets[key].uncertainty,
                "gain_uncertainty": gain.uncertainty,
                "mv_per_count": run.unit.mv_per_count,
            }
        )
        for key, gain in gains.items()
        if key in offsets and (gain.value or 0) > 0
    ]


def calibration_of(run: Run) -> Calibration | None:
    """None unless the run passed under a plan that calibrates."""
    if run.verdict != "pass" or not run.plan.calibrates:
        return None
    channels = channels_of(run)
    if not channels or 2 * len(channels) != sum(
        m.name in ("offset_counts", "gain") for m in run.measurements
    ):
        raise ValueError("the plan calibrates, but did not measure each offset and gain")
    scale = run.unit.mv_per_count
    return Calibration(
        simulated=run.simulated,
        issued=run.started,
        run_id=run.id,
        unit=run.unit,
        bench=run.bench,
        equation=f"mV = (counts - offset_counts) x {scale:.10g} / gain" if scale else EQUATION,
        notes=[*run.notes, *run.overrides],
        channels=channels,
    )
