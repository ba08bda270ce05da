"""As found: what error the unit's earlier coefficients would give today."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from rig.results.calibration import MV_PER_COUNT, ChannelCalibration
from rig.results.record import AsFound


@dataclass(frozen=True)
class Earlier:
    """A calibration that a unit was given before."""

    run_id: str
    issued: datetime
    channels: list[ChannelCalibration]

    @classmethod
    def indexed(cls, run_id: str, unix_s: float, channels: list[dict[str, Any]]) -> "Earlier":
        """From a row of the history."""
        return cls(
            run_id,
            datetime.fromtimestamp(unix_s, UTC),
            [ChannelCalibration(**channel) for channel in channels],
        )


def drift_between(
    indexed: list[tuple[str, float, list[dict[str, Any]]]],
) -> list[tuple[datetime, AsFound]]:
    """Each of a unit's calibrations, oldest first, against those before it."""
    series = [Earlier.indexed(*row) for row in indexed]
    drifts = []
    for position, calibration in enumerate(series):
        for found in as_found(calibration.channels, series[:position]):
            drifts.append((calibration.issued, found))
    return drifts


def as_found(today: list[ChannelCalibration], earlier: list[Earlier]) -> list[AsFound]:
    """Compare each channel and gain with its own latest calibration."""
    latest = {}
    for calibration in sorted(earlier, key=lambda one: one.issued):
        for old in calibration.channels:
            latest[old.name, old.pga] = calibration, old
    found = []
    for new in today:
        if (new.name, new.pga) in latest:
            calibration, old = latest[new.name, new.pga]
            found.append(_error_under(old, new, calibration))
    return found


def _error_under(old: ChannelCalibration, new: ChannelCalibration, source: Earlier) -> AsFound:
    uv_per_count = 1000 * (new.mv_per_count or MV_PER_COUNT) / old.gain
    # The two calibrations' errors are taken as independent, which overstates if anything.
    gain_uncertainty = math.hypot(new.gain_uncertainty, old.gain_uncertainty)
    offset_uncertainty_counts = math.hypot(new.offset_uncertainty, old.offset_uncertainty)
    return AsFound(
        name=new.name,
        pga=new.pga,
        since=source.issued,
        since_run_id=source.run_id,
        gain_error_pct=100 * (new.gain / old.gain - 1),
        gain_uncertainty_pct=100 * gain_uncertainty / old.gain,
        offset_error_uv=(new.offset_counts - old.offset_counts) * uv_per_count,
        offset_uncertainty_uv=offset_uncertainty_counts * uv_per_count,
    )
