"""Draws the run record's figures. Matplotlib is slow to import, so import this module late."""

import io
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from rig.errors import InputError
from rig.reporting.wording import simulated_mark
from rig.results.record import Figure, Panel, Series, Timing
from rig.system.files import write_whole, writing

_WIDTH_IN = 8.0
_TOP_MARGIN_IN = 0.4
_BOTTOM_MARGIN_IN = 0.55
_LINE_WIDTH_PT = 0.9
_CROWDED_DOTS = 60  # a series of this many is drawn with small dots
_LEGEND_HEADROOM = 0.25  # of a panel's range, added on top so that the legend hides no data


def draw(figure: Figure, *, simulated: bool = False, kind: str = "png") -> bytes:
    """The figure as an image file of format `kind`, with its panels one above another."""
    height_in = 1.3 + 1.5 * len(figure.panels) ** 0.85  # the more panels, the lower each one
    canvas = Canvas(figsize=(_WIDTH_IN, height_in))
    # Fixed margins: an automatic layout takes longer than the drawing.
    canvas.subplots_adjust(
        left=0.11,
        right=0.98,
        bottom=_BOTTOM_MARGIN_IN / height_in,
        top=1 - _TOP_MARGIN_IN / height_in,
        hspace=0.12,
    )
    column = canvas.subplots(len(figure.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(column, figure.panels, strict=True):
        _draw_panel(axes, panel)
    column[0].set_title(escaped(figure.title) + simulated_mark(simulated), loc="left")
    column[-1].set_xlabel(escaped(figure.x_label))
    if figure.log_x:
        column[-1].set_xscale("log")
    return _encode(canvas, kind)


def save(figure: Figure, path: Path, *, simulated: bool = False) -> None:
    """Write the figure to `path`, in the format that its suffix names."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: the name must end in .png, .svg or .pdf")
    with writing(path):
        write_whole(path, draw(figure, simulated=simulated, kind=kind))


def draw_timing(timing: Timing) -> bytes:
    """A bar chart, as a PNG file, of where a run's time went."""
    rows = {**timing.spent_s, "total": timing.total_s, "floor: starts and samples": timing.floor_s}
    colours = ["C0"] * len(timing.spent_s) + ["black", "grey"]
    canvas = Canvas(figsize=(_WIDTH_IN, 3.2))
    canvas.subplots_adjust(left=0.27, right=0.97, bottom=0.16, top=0.9)
    axes = canvas.subplots()
    bars = axes.barh(list(rows), list(rows.values()), color=colours)
    axes.bar_label(bars, fmt=" %.2f")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_title("Where the time went", loc="left")
    axes.set_xlabel("s")
    return _encode(canvas, "png")


def _draw_panel(axes: Axes, panel: Panel) -> None:
    for series in panel.series:
        _draw_series(axes, series)
    for limit in panel.limits:
        axes.axhline(limit, color="firebrick", linestyle="--", linewidth=_LINE_WIDTH_PT)
    axes.set_ylabel(escaped(panel.y_label))
    axes.grid(alpha=0.3)
    labelled = [series for series in panel.series if series.label]
    if len(labelled) > 1:
        bottom, top = axes.get_ylim()
        axes.set_ylim(top=top * (1 + _LEGEND_HEADROOM) - bottom * _LEGEND_HEADROOM)
        axes.legend(loc="upper right", ncols=4, fontsize="small")


def _draw_series(axes: Axes, series: Series) -> None:
    label = escaped(series.label)
    if series.dots:
        size_pt = 5 if len(series.x) < _CROWDED_DOTS else 2
        (line,) = axes.plot(series.x, series.y, "o", label=label, markersize=size_pt)
    else:
        (line,) = axes.plot(series.x, series.y, label=label, linewidth=_LINE_WIDTH_PT)
    if series.error:
        axes.errorbar(series.x, series.y, series.error, fmt="o", capsize=3, c=line.get_color())


def escaped(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def _encode(canvas: Canvas, kind: str) -> bytes:
    image = io.BytesIO()
    canvas.savefig(image, format=kind, dpi=100)
    return image.getvalue()
