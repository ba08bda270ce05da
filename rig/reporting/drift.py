"""A plot of one unit's drift from calibration to calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.history.rows import DAY_S, IndexedRun
from rig.results.calibration import MV_PER_COUNT, ChannelCalibration
from rig.results.record import Figure, Panel, Series


@dataclass(frozen=True)
class _DriftPoint:
    """One channel's calibration, so many days after the unit's first."""

    day: float
    channel: ChannelCalibration


def drift_figure(title: str, calibrated: Sequence[IndexedRun]) -> Figure:
    """A plot of each calibration against the first, at the gain that was calibrated most often."""
    points = [
        _DriftPoint((run.started_s - calibrated[0].started_s) / DAY_S, ChannelCalibration(**terms))
        for run in calibrated
        for terms in run.calibration or ()
    ]
    pgas = [point.channel.pga for point in points]
    pga = max(pgas, key=pgas.count)
    by_channel: dict[str, list[_DriftPoint]] = {}
    for point in points:
        if point.channel.pga == pga:
            by_channel.setdefault(point.channel.name, []).append(point)
    gains = [_gain_drift(series) for series in by_channel.values()]
    offsets = [_offset_drift(series) for series in by_channel.values()]
    return Figure(
        title=f"{title}, gain {pga}",
        x_label="days since the first calibration; bars are k = 2",
        panels=[
            Panel(y_label="gain change, %", series=gains),
            Panel(y_label="offset change, µV", series=offsets),
        ],
    )


def _gain_drift(points: list[_DriftPoint]) -> Series:
    first = points[0].channel
    pct_per_gain = 100 / first.gain
    return Series(
        label=first.name,
        x=[point.day for point in points],
        y=[pct_per_gain * (point.channel.gain - first.gain) for point in points],
        error=[pct_per_gain * point.channel.gain_uncertainty for point in points],
    )


def _offset_drift(points: list[_DriftPoint]) -> Series:
    first = points[0].channel
    uv_per_count = 1000 * (first.mv_per_count or MV_PER_COUNT) / first.gain
    return Series(
        label=first.name,
        x=[point.day for point in points],
        y=[uv_per_count * (point.channel.offset_counts - first.offset_counts) for point in points],
        error=[uv_per_count * point.channel.offset_uncertainty for point in points],
    )
