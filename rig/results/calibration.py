"""The calibration file: the terms of the user guide's Equation 2 for each channel and gain."""

import math
from contextlib import suppress
from datetime import datetime
from itertools import combinations
from pathlib import Path
from statistics import fmean

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rig.results.identities import BenchIdentity, UnitIdentity
from rig.results.limit_set import LimitSet
from rig.results.limits import Rule
from rig.results.record import Measurement, Run
from rig.results.rounding import with_uncertainty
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
#: How far a gain that was not measured is taken to be from nominal. It is the project's own figure,
#: from the chip's typical 0.5 % for its reference and 0.2 to 0.5 % for its amplifier.
NOMINAL_GAIN_PCT = 1.0
OFFSETS_ONLY = "Offsets only. The gains were not measured: they are the nominal ones."
#: The sources in a gain's budget whose error is the same for every lead and setting.
_SHARED_SOURCES = (
    "divider",
    "divider drift",
    "divider temperature",
    "generator",
    "generator flatness",
    "meter",
    "meter temperature",
    "relay feed-through",
    "relay leakage",
    "source loading",
)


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


class MeasuredAt(BaseModel):
    """How the built-in procedures set a Shimmer while they measure its offsets and gains."""

    data_rate_sps: int = 1000
    stream_hz: float = 512.0
    sample_bits: int = 24
    right_leg_drive: bool = True


class GainCorrelation(BaseModel):
    """The correlation coefficient between the errors of any two of a calibration's gains."""

    lowest: float
    highest: float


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
    certificate: str | None = Field(None, description="its number")
    offsets_only: bool = Field(False, description="the gains are nominal, and were not measured")
    unit: UnitIdentity
    bench: BenchIdentity | None = None
    plan: str | None = None
    limits: LimitSet | None = Field(None, description="which judged the unit")
    tolerances: list[Tolerance] = []
    equation: str = EQUATION
    notes: list[str] = []
    channels: list[ChannelCalibration] = Field(min_length=1)
    gain_correlation: GainCorrelation | None = None
    measured_at: MeasuredAt | None = None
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
        if key in offsets:
            with suppress(ValidationError):  # a procedure of the user's may have named no channel
                channels.append(_channel(run, offsets[key], gain.value, gain.uncertainty))
    return channels


def _channels_with_nominal_gains(run: Run) -> list[ChannelCalibration]:
    channels = []
    for offset in _by_channel_and_pga(run, OFFSET).values():
        gain = offset.pga or 0
        if run.profile:
            gain = run.profile["gain"]
        with suppress(ValidationError):
            channels.append(_channel(run, offset, gain, gain * _nominal_gain_pct(run) / 100))
    return channels


def _nominal_gain_pct(run: Run) -> float:
    """For another front end, the limit that its profile gives a gain, if that is wider."""
    limit = run.plan.limits.get("gain_error")
    if run.profile is None or limit is None:
        return NOMINAL_GAIN_PCT
    return max(NOMINAL_GAIN_PCT, *(abs(bound or 0) for bound in limit.bounds(1)))


def _channel(
    run: Run, offset: Measurement, gain: float | None, gain_uncertainty: float | None
) -> ChannelCalibration:
    terms = {
        "name": offset.channel,
        "pga": offset.pga,
        "offset_counts": offset.value,
        "gain": gain,
        "offset_uncertainty": offset.uncertainty,
        "gain_uncertainty": gain_uncertainty,
        "mv_per_count": run.unit.mv_per_count,
    }
    return ChannelCalibration.model_validate(terms)


def _by_channel_and_pga(run: Run, name: str) -> dict[tuple[str | None, int | None], Measurement]:
    measured = [m for m in run.measurements if m.name == name and m.value is not None]
    return {(m.channel, m.pga): m for m in measured}


def _tolerances(run: Run) -> list[Tolerance]:
    tolerances = []
    for m in run.measurements:
        if m.name not in _JUDGED_AS:
            continue
        tolerance = Tolerance(
            name=m.name, pga=m.pga, unit=m.unit, low=m.low, high=m.high, rule=m.rule_applied
        )
        if tolerance not in tolerances:
            tolerances.append(tolerance)
    return tolerances


def calibration_of(run: Run) -> Calibration | None:
    """The calibration that a run issues: none, unless it passed a plan that calibrates.

    A reference unit's run issues none either, since there it is the bench that is in question.
    """
    if run.verdict != Verdict.PASS or run.reference:
        return None
    if run.plan.calibrates:
        return _calibration(run, _measured_channels(run), offsets_only=False)
    if run.plan.calibrates_offsets and (channels := _channels_with_nominal_gains(run)):
        return _calibration(run, channels, offsets_only=True)
    return None


def can_calibrate(run: Run) -> bool:
    """Whether the run's values make a calibration: one offset and one gain for each channel."""
    try:
        _calibration(run, _measured_channels(run), offsets_only=False)
    except ValueError:
        return False
    return True


def _measured_channels(run: Run) -> list[ChannelCalibration]:
    channels = channels_of(run)
    terms = [m for m in run.measurements if m.name in (OFFSET, GAIN)]
    if not channels or len(terms) != 2 * len(channels):
        raise ValueError("the plan calibrates, but did not measure each offset and gain")
    return channels


def _calibration(
    run: Run, channels: list[ChannelCalibration], *, offsets_only: bool
) -> Calibration:
    equation = EQUATION
    if run.unit.mv_per_count:
        equation = f"mV = (counts - offset_counts) x {run.unit.mv_per_count:.10g} / gain"
    calibration = Calibration(
        simulated=run.simulated,
        issued=run.started,
        run_id=run.id,
        certificate=run.number,
        offsets_only=offsets_only,
        unit=run.unit,
        bench=run.bench,
        plan=run.plan.name,
        limits=run.limit_set,
        tolerances=_tolerances(run),
        equation=equation,
        notes=[*run.notes, *run.overrides],
        channels=channels,
        measured_at=measured_at(run),
        temperature=temperature_of(run),
        respiration=_respiration(run),
    )
    if offsets_only:
        calibration.notes.insert(0, OFFSETS_ONLY)
    else:
        calibration.gain_correlation = _gain_correlation(run)
    return calibration


def measured_at(run: Run) -> MeasuredAt | None:
    """The unit's settings, unless it is no Shimmer or a procedure of the user's chose them."""
    procedures = {
        test.procedure for test in run.tests for m in test.measurements if m.name in (OFFSET, GAIN)
    }
    if run.profile is None and procedures and procedures <= {"offset", "gain"}:
        return MeasuredAt()
    return None


def _gain_correlation(run: Run) -> GainCorrelation | None:
    """From the budgets: the share of two gains' errors that comes from the same sources."""
    gains = _by_channel_and_pga(run, GAIN).values()
    shares = [_shared_part(gain) for gain in gains if gain.uncertainty and gain.budget]
    coefficients = [
        sum(one[source] * other[source] for source in _SHARED_SOURCES)
        for one, other in combinations(shares, 2)
    ]
    if not any(coefficients):
        return None
    return GainCorrelation(lowest=round(min(coefficients), 3), highest=round(max(coefficients), 3))


def _shared_part(gain: Measurement) -> dict[str, float]:
    """Each shared source's standard uncertainty, over the gain's own."""
    standard = math.hypot(*gain.budget.values())
    return {source: gain.budget.get(source, 0) / standard for source in _SHARED_SOURCES}


def temperature_of(run: Run) -> Temperature | None:
    """How warm the chips were, if the run has read that."""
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
