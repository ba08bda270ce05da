"""Line statistics and a unit's drift, as tables, one offline page, and CSV."""

import base64
import csv
import html
import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from rig.history.statistics import ALL, Process, Statistics
from rig.results.calibration import MV_PER_COUNT
from rig.results.record import Figure, Panel, Series
from rig.system.files import as_cell

Table = list[list[Any]]  # the headings first
_CHART_POINTS = 200
_STYLE = """
body { font: 15px system-ui, sans-serif; margin: 2em auto; max-width: 62em; padding: 0 1em }
table { border-collapse: collapse; width: 100% }
td, th { border-bottom: 1px solid #ddd; padding: .25em .6em; text-align: right }
td:first-child, th:first-child { text-align: left }
.warning { background: #fff1c2; border-left: 6px solid #b57a00; padding: .6em }
.bar { background: #1f77b4; height: 1em } img { max-width: 100% } summary { cursor: pointer }
"""


def yield_table(found: Statistics) -> Table:
    headings = [
        found.by.capitalize(),
        "Runs",
        "Units",
        "First-pass yield, %",
        "Retests",
        "Errors",
        "Cycle, s",
    ]
    return [
        headings,
        *(
            [y.group, y.runs, y.units, y.first_pass_pct, y.retests, y.errors, y.cycle_s]
            for y in found.yields
        ),
    ]


def pareto_table(found: Statistics) -> Table:
    counts = np.array([count for _, count in found.pareto])
    shares = 100 * counts.cumsum() / max(1, counts.sum())
    return [
        ["Failure", "Units", "Cumulative, %"],
        *([*row, float(share)] for row, share in zip(found.pareto, shares, strict=True)),
    ]


def process_table(processes: Sequence[Process]) -> Table:
    """The least capable first."""
    rows = [
        [p.label, p.unit, len(p.values), p.chart.mean, *p.chart.limits, p.low, p.high, p.cpk, p.ppk]
        for p in processes
    ]
    rows.sort(key=lambda row: np.inf if row[-2] is None else row[-2])
    return [["Measurement", "Unit", "n", "Mean", "LCL", "UCL", "Low", "High", "Cpk", "Ppk"], *rows]


def cell_text(value: Any) -> str:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def as_csv(found: Statistics) -> bytes:
    """One figure a row, which pivots well."""
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(["simulated", found.by, "item", "figure", "value"])

    def write(group: str, item: str, headings: list[str], values: list[Any]) -> None:
        for figure, value in zip(headings, values, strict=True):
            cells = [found.simulated, group, item, figure, value]
            rows.writerow([as_cell(cell) if isinstance(cell, str) else cell for cell in cells])

    headings, *yields = yield_table(found)
    for group, *values in yields:
        write(group, "yield", headings[1:], values)
    for name, count in found.pareto:
        write(ALL, name, ["Failed units"], [count])
    for group, processes in found.processes.items():
        headings, *lines = process_table(processes)
        for label, *values in lines:
            write(group, label, headings[1:], values)
    return text.getvalue().encode("utf-8-sig")  # with the mark, Excel reads µ right


def as_page(found: Statistics, scope: str) -> str:
    title = "Line statistics" + " (SIMULATED)" * found.simulated
    parts = [f"<h1>{title}</h1><p>{html.escape(scope)}</p>"]
    parts += [f'<p class="warning">{html.escape(text)}</p>' for text in found.warnings]
    parts += ["<h2>Yield</h2>", _html(yield_table(found)), "<h2>Failures at the first attempt</h2>"]
    most = max((count for _, count in found.pareto), default=1)
    bars = [
        f'<div class="bar" style="width:{15 * count / most:.1f}em"></div>'
        for _, count in found.pareto
    ]
    parts.append(_html(pareto_table(found), bars) if bars else "<p>None.</p>")
    parts.append("<h2>Capability</h2>")
    for group, processes in found.processes.items():
        parts.append(_folded(group, _html(process_table(processes)), group == ALL))
    parts.append(
        f"<h2>Control charts</h2><p>The last {_CHART_POINTS} units; dashed lines are control "
        "limits from all of them.</p>"
    )
    varying = sorted(
        (p for p in found.processes[ALL] if p.cpk is not None), key=lambda p: p.cpk or 0
    )
    for rank, process in enumerate(varying):
        parts.append(_folded(f"{process.label}: Cpk {process.cpk:.2f}", _chart(process), rank < 4))
    return (
        '<!doctype html><html lang="en"><meta '
        f'charset="utf-8"><title>{title}</title><style>{_STYLE}</style>{"".join(parts)}</html>'
    )


def _folded(summary: str, body: str, unfolded: bool) -> str:
    return f"<details{' open' * unfolded}><summary>{html.escape(summary)}</summary>{body}</details>"


def _html(table: Table, extras: Sequence[str] = ()) -> str:
    lines = []
    for at, row in enumerate(table):
        tag = "td" if at else "th"
        cells = [html.escape(cell_text(cell)) for cell in row] + (
            [["", *extras][at]] if extras else []
        )
        lines.append("<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>")
    return f"<table>{''.join(lines)}</table>"


def _chart(process: Process) -> str:
    from rig.reporting.plots import draw

    values, chart = process.values[-_CHART_POINTS:], process.chart
    x = list(map(float, range(len(process.values) - len(values) + 1, len(process.values) + 1)))
    centre = Series(x=[x[0], x[-1]], y=[chart.mean] * 2)
    ranges = Series(x=x[1:], y=np.abs(np.diff(values)).tolist())
    panels = [
        Panel(
            y_label=process.unit,
            series=[Series(x=x, y=values.tolist()), centre],
            limits=list(chart.limits),
        ),
        Panel(y_label="moving range", series=[ranges], limits=[chart.range_limit]),
    ]
    image = base64.b64encode(
        draw(Figure(title=process.label, x_label="unit, in order of test", panels=panels))
    )
    return f'<img alt="{html.escape(process.label)}" src="data:image/png;base64,{image.decode()}">'


def drift_figure(title: str, rows: Sequence[Any]) -> Figure:
    """Each calibration against the first, at the gain that has been calibrated most often."""
    entries = [(row.started_s, channel) for row in rows for channel in row.calibration or ()]
    gains = [channel["pga"] for _, channel in entries]
    pga = max(gains, key=gains.count)
    panels = [Panel(y_label=label, series=[]) for label in ("gain change, %", "offset change, µV")]
    for name in dict.fromkeys(channel["name"] for _, channel in entries if channel["pga"] == pga):
        points = [(at_s, c) for at_s, c in entries if (c["name"], c["pga"]) == (name, pga)]
        days, first = [(at_s - entries[0][0]) / 86400 for at_s, _ in points], points[0][1]
        uv_per_count = 1000 * first.get("mv_per_count", MV_PER_COUNT) / first["gain"]
        terms = (
            ("gain", "gain_uncertainty", 100 / first["gain"]),
            ("offset_counts", "offset_uncertainty", uv_per_count),
        )
        for panel, (term, doubt, scale) in zip(panels, terms, strict=True):
            y = [scale * (c[term] - first[term]) for _, c in points]
            panel.series.append(
                Series(label=name, x=days, y=y, error=[scale * c[doubt] for _, c in points])
            )
    return Figure(
        title=f"{title}, gain {pga}",
        x_label="days since the first calibration; bars are k = 2",
        panels=panels,
    )
