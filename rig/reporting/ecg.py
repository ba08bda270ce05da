"""Beats and waves, in the terminal and as plots."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg import Beat, Description, Heartbeat
from rig.ecg.description import DURATIONS, NormalRange
from rig.reporting.terminal import console, table
from rig.results.record import Figure, Panel, Series

_MOST_PANELS = 12
_MOST_MARKED_BEATS = 100


def show_description(title: str, found: Description) -> None:
    """Print a lead's heart rate, and its durations beside their normal ranges."""
    rows = table("Duration", "Median, ms", "Normal, ms", "")
    for name, duration in DURATIONS.items():
        median = "none"
        if ms := found.durations_ms[name]:
            median = f"{ms:.0f}"
        remark = ""
        if name in found.outside_normal():
            remark = "outside"
        rows.add_row(name.upper(), median, _range_text(duration.normal), remark)
    rate = "no heart rate"
    if found.heart_rate_bpm:
        rate = f"{found.heart_rate_bpm:.1f} bpm"
    console().print(f"{title}: {len(found.beats)} beats, {rate}", rows)
    if found.doubt:
        console().print(f"This is doubtful as an ECG: {found.doubt}.")
        console().print("Check the lead (--lead) and the sample rate (--rate), and see --plot.")
    if signs := found.tachycardia_signs():
        console().print(f"Signs of tachycardia: {', '.join(signs)}.")
    console().print("This describes a signal. It is no diagnosis.\n")


def _range_text(normal: NormalRange | None) -> str:
    if normal is None:
        return ""
    if normal.low_ms == 0:
        return f"under {normal.high_ms}"
    return f"{normal.low_ms} to {normal.high_ms}"


def show_segments(beat: Heartbeat) -> None:
    """Print how long each segment and interval of a synthetic beat lasts."""
    rows = table("Segment", "ms")
    for name, seconds in beat.durations_s().items():
        letters, _, kind = name.partition("_")
        rows.add_row(f"{letters.upper()} {kind}", f"{1000 * seconds:.1f}")
    title = str(beat)
    if beat.merges:
        title += "; T and P overlap"
    console().print(title, rows)


def marked_panel(
    label: str, t_s: Floats, mv: Floats, beats: list[Beat], seconds: float = 10
) -> Panel:
    """Plot the first `seconds` of a lead, with dots on the R peaks and the waves' boundaries."""
    size = int(np.searchsorted(t_s, seconds))
    lines = [Series(x=t_s[:size].tolist(), y=mv[:size].tolist())]
    for wave, marks in _marks_by_wave(beats[:_MOST_MARKED_BEATS]).items():
        shown = [at for at in marks if at is not None and at < size]
        lines.append(Series(label=wave, x=t_s[shown].tolist(), y=mv[shown].tolist(), dots=True))
    return Panel(y_label=label, series=lines)


def _marks_by_wave(beats: list[Beat]) -> dict[str, list[int | None]]:
    marks: dict[str, list[int | None]] = defaultdict(list)
    for beat in beats:
        marks["P"] += [beat.p_on, beat.p_off]
        marks["QRS"] += [beat.qrs_on, beat.qrs_off]
        marks["T"] += [beat.t_on, beat.t_off]
        marks["R"] += [beat.r]
    return marks


def save_panels(path: Path, title: str, panels: list[Panel]) -> None:
    """Save the panels as one figure. If there are too many, its title says so."""
    from rig.reporting.plots import save

    if len(panels) > _MOST_PANELS:
        title += f" (the first {_MOST_PANELS} of {len(panels)})"
    save(Figure(title=title, x_label="s", panels=panels[:_MOST_PANELS]), path)
