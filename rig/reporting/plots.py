"""Draws the run record's figures. Matplotlib is slow to import, so import this module late."""

import io
from pathlib import Path

from matplotlib.figure import Figure as Canvas

from rig.errors import InputError
from rig.results.record import Figure, Timing
from rig.system.files import write_whole, writing

_WIDTH_IN = 8.0


def draw(figure: Figure, *, simulated: bool = False, kind: str = "png") -> bytes:
    height_in = 1.3 + 1.5 * len(figure.panels) ** 0.85
    canvas = Canvas(figsize=(_WIDTH_IN, height_in))
    # Fixed margins: an automatic layout takes longer than the drawing.
    canvas.subplots_adjust(0.11, 0.55 / height_in, 0.98, 1 - 0.4 / height_in, hspace=0.12)
    column = canvas.subplots(len(figure.panels), sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(column, figure.panels, strict=True):
        for line in panel.series:
            size = 5 if len(line.x) < 60 else 2
            style = {"ls": "", "marker": "o", "ms": size} if line.dots else {"lw": 0.9}
            (drawn,) = axes.plot(line.x, line.y, label=_plain(line.label), **style)
            if line.error:
                axes.errorbar(line.x, line.y, line.error, fmt="o", capsize=3, c=drawn.get_color())
        for limit in panel.limits:
            axes.axhline(limit, color="firebrick", ls="--", lw=0.9)
        axes.set_ylabel(_plain(panel.y_label))
        axes.grid(alpha=0.3)
        if sum(bool(line.label) for line in panel.series) > 1:
            axes.set_ylim(top=axes.get_ylim()[1] * 1.25 - axes.get_ylim()[0] * 0.25)
            axes.legend(loc="upper right", ncols=4, fontsize="small")
    column[0].set_title(_plain(figure.title) + " (simulated)" * simulated, loc="left")
    column[-1].set_xlabel(_plain(figure.x_label))
    if figure.log_x:
        column[-1].set_xscale("log")
    return _encode(canvas, kind)


def save(figure: Figure, path: Path, *, simulated: bool = False) -> None:
    if (kind := path.suffix.lower()[1:]) not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: the name must end in .png, .svg or .pdf")
    with writing(path):
        write_whole(path, draw(figure, simulated=simulated, kind=kind))


def draw_timing(timing: Timing) -> bytes:
    rows = {**timing.spent_s, "total": timing.total_s, "floor: starts and samples": timing.floor_s}
    canvas = Canvas(figsize=(_WIDTH_IN, 3.2))
    canvas.subplots_adjust(0.27, 0.16, 0.97, 0.9)
    axes = canvas.subplots()
    colours = ["C0"] * len(timing.spent_s) + ["black", "grey"]
    axes.bar_label(axes.barh(list(rows), list(rows.values()), color=colours), fmt=" %.2f")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.set_title("Where the time went", loc="left")
    axes.set_xlabel("s")
    return _encode(canvas, "png")


def _plain(text: str) -> str:
    return text.replace("$", r"\$")  # or Matplotlib would read it as mathematics


def _encode(canvas: Canvas, kind: str) -> bytes:
    image = io.BytesIO()
    canvas.savefig(image, format=kind, dpi=100)
    return image.getvalue()
