"""Control charts, as PNG files. Matplotlib is slow to import, so import this module late."""

import io
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rig.analysis.trace import Floats
from rig.history.reference_runs import ReferenceRun
from rig.history.rows import DAY_S, local_time
from rig.history.statistics import CHARTED_UNITS, Process
from rig.reporting.plots import escaped
from rig.reporting.wording import simulated_mark

_SIZE_IN = (9.6, 4.0)
_DATES_SHOWN = 5
_SECONDS_WITH_TIMES = 5 * DAY_S  # a shorter chart gives the time of day too
#: A specification limit further from the mean than so many control limits would flatten the chart.
_FURTHEST_DRAWN = 15
_LEAD_COLOURS = ("C0", "C2", "C4", "C9", "C5", "C8", "C6", "C7")  # neither red nor orange
_REFERENCE_PANELS = {"gain_error": "gain", "offset": "offset"}


def process_chart(process: Process, *, simulated: bool) -> bytes:
    """The individuals and moving-range charts of a process's latest values."""
    figure, (upper, lower) = _two_panels(process.label, simulated, heights=(2, 1))
    chart = process.chart
    values = process.values[-CHARTED_UNITS:]
    low, high = chart.limits
    _draw_values(upper, values, "each unit", (values < low) | (values > high))
    upper.axhline(chart.mean, color="grey", linewidth=0.9, label=f"mean, {chart.mean:.4g}")
    _draw_control_limits(upper, [low, high], f"control limits,\n{low:.4g} and {high:.4g}")
    _draw_specification(upper, process)
    upper.set_ylabel(escaped(process.quantity.unit))

    ranges = np.abs(np.diff(values, prepend=np.nan))
    _draw_values(lower, ranges, "step from the last unit", ranges > chart.range_limit)
    _draw_control_limits(lower, [chart.range_limit], f"control limit, {chart.range_limit:.3g}")
    lower.set_ylabel("moving range")
    _date_the_axis(lower, process.started_s[-CHARTED_UNITS:].tolist(), "units")
    return _finished(figure)


def reference_chart(runs: Sequence[ReferenceRun], *, simulated: bool) -> bytes:
    """How far one reference unit's gains and offsets were from their baseline, on one station."""
    last = runs[-1]
    title = f"{last.station}: reference unit {last.serial}, plan {last.plan}"
    figure, panels = _two_panels(title, simulated, heights=(3, 2))
    for axes, (name, words) in zip(panels, _REFERENCE_PANELS.items(), strict=True):
        _draw_shifts(axes, runs, name, words)
    for position, run in enumerate(runs):
        if not run.check.baseline_runs and run.is_good:
            panels[0].axvline(position, color="grey", linestyle=":", label="baseline begins")
    _date_the_axis(panels[1], [run.started_s for run in runs], "reference runs")
    return _finished(figure)


def _draw_shifts(axes: Axes, runs: Sequence[ReferenceRun], name: str, words: str) -> None:
    placed = [
        (position, point)
        for position, run in enumerate(runs)
        for point in run.check.points
        if point.name == name
    ]
    if not placed:
        return
    channels = list(dict.fromkeys(point.channel for _, point in placed))
    for channel, condition in dict.fromkeys((p.channel, p.condition) for _, p in placed):
        series = [(x, p.shift) for x, p in placed if p.key == (name, channel, condition)]
        colour = _LEAD_COLOURS[channels.index(channel) % len(_LEAD_COLOURS)]
        axes.plot(*zip(*series, strict=True), ".-", c=colour, linewidth=0.9, label=escaped(channel))
    if beyond := [(x, point.shift) for x, point in placed if point.is_out]:
        _mark_beyond(axes, *np.array(beyond).T)
    # A gain's limits are narrower after a run that was out, and the bench file's may have changed.
    allowed = {x: point.allowed for x, point in placed}
    edges = [*(x - 0.5 for x in allowed), max(allowed) + 0.5]
    unit = escaped(placed[-1][1].unit)
    widths = " or ".join(f"±{width:.3g}" for width in sorted(set(allowed.values()), reverse=True))
    label = f"control limits,\n{widths} {unit}"
    for sign in (1, -1):
        limits = [sign * width for width in allowed.values()]
        axes.stairs(limits, edges, baseline=None, color="darkorange", linestyle="--", label=label)
    axes.axhline(0, color="grey", linewidth=0.9, label="baseline")
    axes.set_ylabel(f"{words} shift, {unit}")


def _two_panels(title: str, simulated: bool, heights: tuple[int, int]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=_SIZE_IN)
    # Fixed margins: an automatic layout takes longer than the drawing.
    figure.subplots_adjust(left=0.09, right=0.74, bottom=0.16, top=0.92, hspace=0.1)
    panels = list(figure.subplots(2, sharex=True, height_ratios=heights))
    panels[0].set_title(escaped(title) + simulated_mark(simulated), loc="left")
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.use_sticky_edges = False
    return figure, panels


def _draw_values(axes: Axes, values: Floats, label: str, is_beyond: np.ndarray) -> None:
    axes.plot(values, ".-", linewidth=0.7, markersize=4, label=label)
    if is_beyond.any():
        _mark_beyond(axes, np.flatnonzero(is_beyond), values[is_beyond])


def _mark_beyond(axes: Axes, positions: np.ndarray, values: Floats) -> None:
    axes.plot(positions, values, "o", c="red", markersize=5, label="beyond a control limit")


def _draw_control_limits(axes: Axes, limits: list[float], label: str) -> None:
    for limit in limits:
        axes.axhline(limit, color="darkorange", linestyle="--", linewidth=1.1, label=label)


def _draw_specification(axes: Axes, process: Process) -> None:
    """Draw each limit that fits. One that is far off stays in the legend, which says so."""
    chart = process.chart
    furthest = _FURTHEST_DRAWN * (chart.limits[1] - chart.mean)
    bottom, top = axes.get_ylim()
    for side, limit in (("upper", process.quantity.high), ("lower", process.quantity.low)):
        if limit is None:
            continue
        label = f"{side} specification limit,\n{limit:g}"
        if abs(limit - chart.mean) <= furthest or bottom <= limit <= top:
            axes.axhline(limit, color="firebrick", linewidth=1.4, label=label)
        else:
            axes.plot([], [], color="firebrick", linewidth=1.4, label=f"{label} (off the scale)")


def _date_the_axis(axes: Axes, started_s: Sequence[float], what: str) -> None:
    """Space the points evenly, or a day's units would be one blot, and label some by date."""
    positions = range(len(started_s) - 1, -1, -math.ceil(len(started_s) / _DATES_SHOWN))[::-1]
    pattern = "%Y-%m-%d"
    if started_s[-1] - started_s[0] < _SECONDS_WITH_TIMES:
        pattern += "\n%H:%M"
    times = [local_time(started_s[at]) for at in positions]
    axes.set_xticks(positions, [time.strftime(pattern) for time in times], fontsize="small")
    axes.set_xlabel(f"{what} in order of test (n = {len(started_s)})")


def _finished(figure: Figure) -> bytes:
    """Give each panel a legend at its side, with each label once, and encode the figure."""
    for axes in figure.axes:
        lines, labels = axes.get_legend_handles_labels()
        if entries := dict(zip(labels, lines, strict=True)):
            axes.legend(
                entries.values(),
                entries.keys(),
                loc="upper left",
                bbox_to_anchor=(1.01, 1.03),
                fontsize="small",
                frameon=False,
            )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()
