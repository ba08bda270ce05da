"""What `record.show` takes: a plot as data, or a Matplotlib figure."""

import io
import math
from typing import Any

from rig.results.record import Figure, Series

MOST_POINTS = 1_000_000  # in a run's plots, which keeps their file well under its limit


def storable(figure: Figure) -> Figure:
    """A copy of the plot that is sure to be written and drawn. Points that are no number go."""
    copy = Figure.model_validate(figure.model_dump(warnings=False))
    if not copy.panels:
        raise ValueError(f"the plot '{copy.title}' has no panel")
    for panel in copy.panels:
        panel.series = [_finite(series, copy.title) for series in panel.series]
        panel.limits = [limit for limit in panel.limits if math.isfinite(limit)]
    return Figure.model_validate_json(copy.model_dump_json())


def points_in(figure: Figure) -> int:
    return sum(len(series.x) for panel in figure.panels for series in panel.series)


def as_picture(drawn: Any, *, simulated: bool) -> tuple[str, bytes]:
    """The title and a PNG file of a Matplotlib figure, or of the figure that holds these axes."""
    figure = getattr(drawn, "figure", None)  # a figure's own is itself
    if figure is None or not hasattr(figure, "savefig"):
        raise TypeError(
            f"record.show takes a Matplotlib figure or a rig.fixtures.Figure, not {drawn!r:.60}"
        )
    titles = [figure.get_suptitle(), *(axes.get_title() for axes in figure.axes), "Plot"]
    image = io.BytesIO()
    mark = figure.text(0.995, 0.005, "simulated", ha="right", va="bottom", visible=simulated)
    try:
        figure.savefig(image, format="png")
    finally:
        mark.remove()
    return next(title for title in titles if title), image.getvalue()


def _finite(series: Series, title: str) -> Series:
    columns = {"x": series.x, "y": series.y}
    if series.error:
        columns["error"] = series.error
    if len({len(values) for values in columns.values()}) > 1:
        raise ValueError(f"in the plot '{title}', {' and '.join(columns)} differ in length")
    rows = zip(*columns.values(), strict=True)
    kept = [row for row in rows if all(map(math.isfinite, row))]
    changes = {name: [row[at] for row in kept] for at, name in enumerate(columns)}
    return series.model_copy(update=changes)
