"""Line statistics and a unit's drift, as tables, one offline page, and CSV."""

import base64
import csv
import html
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rig.history.rows import DAY_S, IndexedRun
from rig.history.statistics import ALL, Process, Statistics
from rig.reporting.wording import simulated_mark
from rig.results.calibration import MV_PER_COUNT, ChannelCalibration
from rig.results.record import Figure, Panel, Series
from rig.system.files import as_cell

Cell = str | int | float | None

_CHART_POINTS = 200
_CHARTS_UNFOLDED = 4  # those of the least capable processes
_LONGEST_BAR_EM = 15
_STYLE = """
body { font: 15px system-ui, sans-serif; margin: 2em auto; max-width: 62em; padding: 0 1em }
table { border-collapse: collapse; width: 100% }
td, th { border-bottom: 1px solid #ddd; padding: .25em .6em; text-align: right }
td:first-child, th:first-child { text-align: left }
.warning { background: #fff1c2; border-left: 6px solid #b57a00; padding: .6em }
.bar { background: #1f77b4; height: 1em } img { max-width: 100% } summary { cursor: pointer }
"""


@dataclass(frozen=True)
class Table:
    """Headings and rows of values, not yet formatted for a terminal, a page or a CSV file."""

    headings: list[str]
    rows: list[list[Cell]] = field(default_factory=list)

    def first(self, count: int) -> "Table":
        """The table cut to its first rows."""
        return Table(self.headings, self.rows[:count])

    def only(self, headings: Sequence[str]) -> "Table":
        """The table cut to these columns."""
        columns = [self.headings.index(heading) for heading in headings]
        return Table(list(headings), [[row[at] for at in columns] for row in self.rows])


def yield_table(found: Statistics) -> Table:
    """A row for all runs, and one for each group."""
    by = found.by.capitalize()
    table = Table([by, "Runs", "Units", "First-pass yield, %", "Retests", "Errors", "Cycle, s"])
    for one in found.yields:
        table.rows.append(
            [
                one.group,
                one.runs,
                one.units,
                one.first_pass_pct,
                one.retests,
                one.errors,
                one.cycle_s,
            ]
        )
    return table


def pareto_table(found: Statistics) -> Table:
    """A row for each failure, the commonest first."""
    table = Table(["Failure", "Units", "Cumulative, %"])
    total = sum(count for _, count in found.pareto)
    so_far = 0
    for failure, count in found.pareto:
        so_far += count
        table.rows.append([failure, count, 100 * so_far / total])
    return table


def process_table(processes: Sequence[Process]) -> Table:
    """A row for each process, the least capable first."""
    table = Table(["Measurement", "Unit", "n", "Mean", "LCL", "UCL", "Low", "High", "Cpk", "Ppk"])
    for process in _least_capable_first(processes):
        chart = process.chart
        table.rows.append(
            [
                process.label,
                process.quantity.unit,
                len(process.values),
                chart.mean,
                *chart.limits,
                process.quantity.low,
                process.quantity.high,
                process.cpk,
                process.ppk,
            ]
        )
    return table


def _least_capable_first(processes: Sequence[Process]) -> list[Process]:
    """The processes in order of Cpk. Those that never vary have none, and come last."""

    def rank(process: Process) -> float:
        cpk = process.cpk
        if cpk is None:
            return math.inf
        return cpk

    return sorted(processes, key=rank)


def cell_text(value: Cell) -> str:
    """A table's value as a person reads it."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    return str(value)


def as_csv(found: Statistics) -> bytes:
    """Every figure as CSV, one to a row, which pivots well."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["simulated", found.by, "item", "figure", "value"])

    def write(group: Cell, item: Cell, figures: list[str], values: list[Cell]) -> None:
        for figure, value in zip(figures, values, strict=True):
            cells = [_csv_cell(cell) for cell in (group, item, figure, value)]
            writer.writerow([found.simulated, *cells])

    yields = yield_table(found)
    for group, *values in yields.rows:
        write(group, "yield", yields.headings[1:], values)
    for failure, count in found.pareto:
        write(ALL, failure, ["Failed units"], [count])
    for group, processes in found.processes.items():
        capability = process_table(processes)
        for label, *values in capability.rows:
            write(group, label, capability.headings[1:], values)
    return text.getvalue().encode("utf-8-sig")  # with the mark, Excel reads µ right


def _csv_cell(value: Cell) -> Cell:
    if isinstance(value, str):
        return as_cell(value)
    return value


def as_page(found: Statistics, scope: str) -> str:
    """One HTML page with every table and chart in it. `scope` says which runs they are of."""
    title = "Line statistics" + simulated_mark(found.simulated).upper()
    parts = [f"<h1>{title}</h1><p>{html.escape(scope)}</p>"]
    for warning in [*found.mixed_limits, *found.warnings]:
        parts.append(f'<p class="warning">{html.escape(warning)}</p>')
    parts.append("<h2>Yield</h2>")
    parts.append(_html_table(yield_table(found)))
    parts.append("<h2>Failures at the first attempt</h2>")
    parts.append(_html_pareto(found))
    parts.append("<h2>Capability</h2>")
    for group, processes in found.processes.items():
        parts.append(_folded(group, _html_table(process_table(processes)), unfolded=group == ALL))
    parts.append(
        f"<h2>Control charts</h2><p>The last {_CHART_POINTS} units; dashed lines are control "
        "limits from all of them.</p>"
    )
    varying = [process for process in found.processes[ALL] if process.cpk is not None]
    for rank, process in enumerate(_least_capable_first(varying)):
        summary = f"{process.label}: Cpk {process.cpk:.2f}"
        parts.append(_folded(summary, _html_chart(process), unfolded=rank < _CHARTS_UNFOLDED))
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f"<title>{title}</title><style>{_STYLE}</style>{''.join(parts)}</html>"
    )


def _folded(summary: str, body: str, *, unfolded: bool) -> str:
    opening = "<details open>" if unfolded else "<details>"
    return f"{opening}<summary>{html.escape(summary)}</summary>{body}</details>"


def _html_pareto(found: Statistics) -> str:
    if not found.pareto:
        return "<p>None.</p>"
    most = max(count for _, count in found.pareto)
    bars = [
        f'<div class="bar" style="width:{_LONGEST_BAR_EM * count / most:.1f}em"></div>'
        for _, count in found.pareto
    ]
    return _html_table(pareto_table(found), bars)


def _html_table(table: Table, bars: Sequence[str] = ()) -> str:
    """The table as HTML. `bars` is markup for one more column, which has no heading."""
    headings = [html.escape(heading) for heading in table.headings]
    rows = [[html.escape(cell_text(cell)) for cell in row] for row in table.rows]
    if bars:
        headings.append("")
        for row, bar in zip(rows, bars, strict=True):
            row.append(bar)
    body = "".join(_html_row("td", row) for row in rows)
    return f"<table>{_html_row('th', headings)}{body}</table>"


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _html_chart(process: Process) -> str:
    from rig.reporting.plots import draw

    image = base64.b64encode(draw(_control_chart(process))).decode()
    return f'<img alt="{html.escape(process.label)}" src="data:image/png;base64,{image}">'


def _control_chart(process: Process) -> Figure:
    """The individuals and moving-range charts of a process's latest values."""
    chart = process.chart
    values = process.values[-_CHART_POINTS:]
    first_number = len(process.values) - len(values) + 1
    numbers = [float(first_number + at) for at in range(len(values))]
    individuals = Series(x=numbers, y=values.tolist())
    centre_line = Series(x=[numbers[0], numbers[-1]], y=[chart.mean, chart.mean])
    ranges = Series(x=numbers[1:], y=np.abs(np.diff(values)).tolist())
    panels = [
        Panel(
            y_label=process.quantity.unit,
            series=[individuals, centre_line],
            limits=list(chart.limits),
        ),
        Panel(y_label="moving range", series=[ranges], limits=[chart.range_limit]),
    ]
    return Figure(title=process.label, x_label="unit, in order of test", panels=panels)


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
