"""The calibration file: the terms of the user guide's Equation 2 for each channel and gain."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from statistics import fmean

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rig.results.limit_set import LimitSet
from rig.results.limits import Rule
from rig.results.record import BenchIdentity, Measurement, Run, UnitIdentity, with_uncertainty
from rig.results.verdicts import Verdict
from rig.system.config import read_json

EQUATION = "mV = (counts - offset_counts) x 2420 / (2^23 - 1) / gain"
MV_PER_COUNT = 2420 / (2**23 - 1)
#: The measurements that a calibration is made of.
OFFSET = "offset_counts"
GAIN = "gain"
#: The measurements by which those are judged.
_JUDGED_AS = ("offset", "gain_error")
_RESPIRATION = (
    "respiration_sensitivity",
    "respiration_sign",
    "respiration_noise",
    "respiration_step_error",
)
# The chip's typical drifts, from its data sheet. The gain's is that of the reference.
_OFFSET_UV_PER_C = 2.0
_GAIN_PPM_PER_C = 45.0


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


class Temperature(BaseModel):
    """How warm the chips were, and what each degree away from that typically adds."""

    chips_c: float = Field(description="by chip 2's own sensor, during the offsets")
    offset_uv_per_c: float = _OFFSET_UV_PER_C
    gain_ppm_per_c: float = _GAIN_PPM_PER_C

    def __str__(self) -> str:
        return (
            f"{self.chips_c:.1f} °C by chip 2's own sensor. Each degree away from that typically "
            f"adds {self.offset_uv_per_c:g} µV to an offset and {self.gain_ppm_per_c:g} ppm to a "
            "gain, either way."
        )


class Respiration(BaseModel):
    """The respiration channel, at gain 3, 32 kHz and 112.5 degrees."""

    uv_per_ohm: float = Field(description="at the input by the nominal gain, from 0 to 2 kohm")
    uv_per_ohm_uncertainty: float = Field(ge=0, description="k = 2")
    noise_mohm_pp: float = Field(description="milliohms, below 2 Hz")
    step_error_pct: float

    def __str__(self) -> str:
        sensitivity = with_uncertainty(self.uv_per_ohm, self.uv_per_ohm_uncertainty)
        return f"{sensitivity} µV/Ω at gain 3, 32 kHz and 112.5°, between 0 and 2 kΩ"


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
    temperature: Temperature | None = None
    respiration: Respiration | None = Field(None, description="null if it was not tested")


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
        with suppress(ValidationError):  # a procedure of the user's may have named no channel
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
    return _calibration(run)


def can_calibrate(run: Run) -> bool:
    """Whether the run's values make a calibration: one offset and one gain for each channel."""
    try:
        _calibration(run)
    except ValueError:
        return False
    return True


def _calibration(run: Run) -> Calibration:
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
        temperature=_temperature(run),
        respiration=_respiration(run),
    )


def _temperature(run: Run) -> Temperature | None:
    readings = _by_channel_and_pga(run, "chip_temperature").values()
    if not readings:
        return None
    return Temperature(chips_c=round(fmean(m.value or 0 for m in readings), 2))


def _respiration(run: Run) -> Respiration | None:
    measured = {m.name: m for m in run.measurements if m.channel == "RESP"}
    if not measured.keys() >= set(_RESPIRATION):
        return None
    sensitivity, sign, noise, step_error = (measured[name] for name in _RESPIRATION)
    terms = {
        "uv_per_ohm": (sign.value or 0) * (sensitivity.value or 0),
        "uv_per_ohm_uncertainty": sensitivity.uncertainty or 0,
        "noise_mohm_pp": noise.value,
        "step_error_pct": step_error.value,
    }
    return Respiration.model_validate(terms)
