"""What the control charts show, read from their figures before they are encoded."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from rig.history.reference_runs import ReferenceRun
from rig.history.rows import DAY_S, Quantity, local_time
from rig.history.statistics import Process
from rig.reporting.control_charts import process_chart, reference_chart
from rig.results.reference import Control, ControlPoint, ReferenceCheck
from rig.results.verdicts import Verdict

STARTED_S = 1.8e9 + DAY_S * np.arange(20)
DATES = [f"{local_time(at_s):%Y-%m-%d}" for at_s in STARTED_S]


@pytest.fixture
def drawn(monkeypatch):
    """The figures that have been saved."""
    figures = []
    save = Figure.savefig

    def keep(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    return figures


def legend_of(axes):
    return [" ".join(text.get_text().split()) for text in axes.get_legend().get_texts()]


def test_a_process_chart_has_its_limits_a_legend_and_dates(drawn):
    values = np.tile([-0.1, 0.1], 10)
    quantity = Quantity("$gain^", "LL-RA", "", "%", -50, 1)
    assert process_chart(Process(quantity, values, STARTED_S), simulated=True)[1:4] == b"PNG"
    upper, lower = drawn[0].axes
    assert legend_of(upper)[-3:] == [
        "control limits, -0.5319 and 0.5319",
        "upper specification limit, 1",
        "lower specification limit, -50 (off the scale)",
    ]
    assert -1 < upper.get_ylim()[0] < 1 < upper.get_ylim()[1]
    assert "simulated" in upper.get_title(loc="left")
    labels = [label.get_text() for label in lower.get_xticklabels()]
    assert labels == DATES[3::4]


def test_a_reference_chart_marks_the_runs_that_are_out(drawn):
    runs = []
    for day, at_s in enumerate(STARTED_S):
        where = {"name": "gain_error", "channel": "LL-RA", "condition": "", "unit": "%"}
        point = ControlPoint(**where, value=0.006 * day, baseline=0, allowed=0.1)
        check = ReferenceCheck(control=Control.IN_CONTROL, baseline_runs=day, points=[point])
        runs.append(ReferenceRun("", "line", "REF", "", "production", at_s, Verdict.PASS, check))
    reference_chart(runs, simulated=False)
    gains, _ = drawn[0].axes
    assert "control limits, ±0.1 %" in legend_of(gains)
    (marks,) = [line for line in gains.lines if line.get_label() == "beyond a control limit"]
    assert list(marks.get_xdata()) == [17, 18, 19]
