"""Comparing a passing run with altered copies of itself."""

import pytest

from rig.errors import InputError
from rig.history.comparison import Finding, compare
from rig.results.verdicts import Outcome, Verdict


def findings(before, after):
    """The regressions and improvements from one run to another, by label."""
    found = {}
    for change in compare([before], [after]):
        if change.finding in (Finding.REGRESSION, Finding.IMPROVEMENT):
            found[change.label] = change.finding
    return found


def test_compare_knows_better_from_worse(passed):
    worse = passed.run.model_copy(deep=True)
    distortion = next(m for m in worse.measurements if m.name == "distortion")
    distortion.value += 0.2
    assert findings(passed.run, worse) == {distortion.label: "regression"}
    assert findings(worse, passed.run) == {distortion.label: "improvement"}

    worse.tests[-1].outcome = Outcome.FAIL
    worse.verdict = Verdict.FAIL
    assert findings(passed.run, worse)["verdict"] == "regression"


def test_compare_refuses_unlike_runs(passed):
    unlike = passed.run.model_copy(deep=True)
    unlike.unit.mac = "other"
    with pytest.raises(InputError, match="No unit is in both"):
        compare([passed.run], [unlike])

    unlike.simulated = False
    with pytest.raises(InputError, match="Simulated and real"):
        compare([passed.run], [unlike])
