"""Line statistics as one offline page, which opens on the yield and on what is out of control."""

import base64
from html import escape

from rig.analysis.control import FEWEST_UNITS_FOR_A_SHIFT
from rig.history.reference_runs import ReferenceRun
from rig.history.statistics import ALL, CHARTED_UNITS, Process, Statistics
from rig.reporting import line
from rig.reporting.control_charts import process_chart, reference_chart
from rig.reporting.tables import html_table
from rig.reporting.wording import simulated_mark

_MOST_CHARTS_UNFOLDED = 3
_LONGEST_BAR_EM = 15
_STYLE = """
body { font: 15px system-ui, sans-serif; margin: 1.5em auto; max-width: 64em; padding: 0 1em }
table { border-collapse: collapse; width: 100% }
td, th { border-bottom: 1px solid #ddd; padding: .25em .6em; text-align: right }
td:first-child, th:first-child { text-align: left }
h1 { margin-bottom: 0 } .yield { font-size: 1.2em; margin: .4em 0 } .yield b { font-size: 2.2em }
.warning, .alarm, .calm { border-left: 6px solid; margin: .4em 0; padding: .5em .6em }
.warning { background: #fff1c2; border-color: #b57a00 }
.alarm { background: #ffe0e0; border-color: #c01621 }
.calm { background: #e2f4e7; border-color: #0b7a35 }
.bar { background: #1f77b4; height: 1em } img { max-width: 100% } summary { cursor: pointer }
"""


def as_page(found: Statistics, scope: str) -> str:
    """One HTML page with every table and chart in it. `scope` says which runs they are of."""
    title = "Line statistics" + simulated_mark(found.simulated).upper()
    parts = [
        f"<h1>{title}</h1><p>{escape(scope)}</p>",
        *_yield(found),
        *_out_of_control(found),
        *_reference_units(found),
        "<h2>Failures at the first attempt</h2>",
        _pareto(found),
        *_capability(found),
        *_other_charts(found),
    ]
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        f"<title>{title}</title><style>{_STYLE}</style>{''.join(parts)}</html>"
    )


def _yield(found: Statistics) -> list[str]:
    whole = found.yields[0]
    headline = "No unit had its first attempt in these runs."
    if whole.first_pass_pct is not None:
        headline = (
            f"<b>{whole.first_pass_pct:.1f} %</b> passed at the first attempt: "
            f"{whole.first_passes} of {whole.units} units"
        )
    return [
        f'<h2>Yield</h2><p class="yield">{headline}</p>',
        html_table(line.yield_table(found)),
        *(_box("warning", warning) for warning in found.mixed_limits),
    ]


def _out_of_control(found: Statistics) -> list[str]:
    parts = ["<h2>Out of control</h2>"]
    alarms = line.reference_alarms(found)
    parts += [_box("alarm", alarm) for alarm in alarms.values()]
    warnings = [*line.earlier_reference_alarms(found), *found.warnings]
    parts += [_box("warning", warning) for warning in warnings]
    for station in alarms:
        parts += _reference_charts(found.reference_runs[station], found)
    for rank, (process, why) in enumerate(found.out_of_control):
        chart = _chart(process, found)
        parts.append(_folded(f"{process.label}: {why}", chart, rank < _MOST_CHARTS_UNFOLDED))
    if len(parts) == 1:
        text = "Nothing was found to be out of control."
        if found.yields[0].units < FEWEST_UNITS_FOR_A_SHIFT:
            text += f" A shift can show only from {FEWEST_UNITS_FOR_A_SHIFT} units on."
        parts.append(_box("calm", text))
    return parts


def _reference_units(found: Statistics) -> list[str]:
    if not found.reference_runs:
        return []
    parts = ["<h2>Reference units</h2>", html_table(line.reference_table(found))]
    alarms = line.reference_alarms(found)
    for station, runs in found.reference_runs.items():
        if station not in alarms:  # whose charts are at the top
            parts += _reference_charts(runs, found)
    return parts


def _reference_charts(runs: list[ReferenceRun], found: Statistics) -> list[str]:
    """A chart for each unit and plan among one station's reference runs."""
    charts: dict[tuple[str, str], list[ReferenceRun]] = {}
    for run in runs:
        if run.check.points:
            charts.setdefault((run.unit, run.plan), []).append(run)
    images = []
    for charted in charts.values():
        png = reference_chart(charted[-CHARTED_UNITS:], simulated=found.simulated)
        images.append(_image(f"Reference unit {charted[-1].serial}", png))
    return images


def _pareto(found: Statistics) -> str:
    if not found.pareto:
        return "<p>None.</p>"
    most = max(count for _, count in found.pareto)
    bars = [
        f'<div class="bar" style="width:{_LONGEST_BAR_EM * count / most:.1f}em"></div>'
        for _, count in found.pareto
    ]
    return html_table(line.pareto_table(found), bars)


def _capability(found: Statistics) -> list[str]:
    parts = [f"<h2>Capability</h2><p>{escape(line.ABOUT_CPK)}</p>"]
    if warning := line.few_units_warning(found.processes[ALL]):
        parts.append(_box("warning", warning))
    for group, processes in found.processes.items():
        parts.append(_folded(group, html_table(line.process_table(processes)), unfolded=False))
    return parts


def _other_charts(found: Statistics) -> list[str]:
    parts = [
        f"<h2>Other control charts</h2><p>The least capable come first. Each shows the last "
        f"{CHARTED_UNITS} units, with control limits from all of them.</p>"
    ]
    shown = {process.quantity for process, _ in found.out_of_control}
    others = [one for one in found.processes[ALL] if one.quantity not in shown]
    varying = [process for process in others if process.cpk is not None]
    for rank, process in enumerate(line.least_capable_first(varying)):
        summary = f"{process.label}: Cpk {process.cpk:.2f}"
        if process.has_few_units:
            summary += f", from only {len(process.values)} units"
        parts.append(_folded(summary, _chart(process, found), unfolded=rank == 0))
    return parts


def _chart(process: Process, found: Statistics) -> str:
    return _image(process.label, process_chart(process, simulated=found.simulated))


def _image(words: str, png: bytes) -> str:
    return (
        f'<img alt="{escape(words)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def _box(kind: str, text: str) -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def _folded(summary: str, body: str, unfolded: bool) -> str:
    opening = "<details open>" if unfolded else "<details>"
    return f"{opening}<summary>{escape(summary)}</summary>{body}</details>"
