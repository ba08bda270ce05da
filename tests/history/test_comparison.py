"""Comparing a passing run with altered copies of itself."""

import pytest

from rig.errors import InputError
from rig.history.comparison import Finding, compare
from rig.results.folder import write_record
from rig.results.judging import judge
from rig.results.limits import Limit
from rig.results.verdicts import Cause, CauseKind, Outcome, Verdict
from tests.helpers import rig
from tests.projects import junit_marks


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


GAIN = "gain_error (LL-RA, gain 4)"


def altered(run, shift_pct=0.0, unit="A", verdict=Verdict.PASS):
    """A copy of a run, as of this unit, with one gain shifted."""
    copy = run.model_copy(deep=True)
    copy.unit.mac = copy.unit.serial = unit
    next(m for m in copy.measurements if m.label == GAIN).value += shift_pct
    copy.verdict = verdict
    if verdict == Verdict.ERROR:
        copy.causes = ["The cable came out."]
    return copy


def change_in(label, before, after):
    return next(change for change in compare(before, after) if change.label == label)


def test_one_units_rise_does_not_cancel_anothers_fall(passed):
    before = [altered(passed.run, unit=unit) for unit in "AB"]
    after = [altered(passed.run, 0.4, "A"), altered(passed.run, -0.39, "B")]
    change = change_in(GAIN, before, after)
    assert change.finding == Finding.REGRESSION
    assert change.remark == "on A"
    assert change.after - change.before == pytest.approx(0.4)


@pytest.mark.parametrize("stated", [True, False])
def test_one_odd_run_among_three_counts(passed, stated):
    def runs(*shifts_pct):
        made = [altered(passed.run, shift_pct) for shift_pct in shifts_pct]
        for run in made:
            if not stated:
                run.plan.limits["gain_error"] = Limit(unit="%", low=-1, high=1)
        return made

    before = runs(0, 0.005, -0.005)
    assert change_in(GAIN, before, runs(0.004, -0.003, 0)).finding == Finding.SAME
    change = change_in(GAIN, before, runs(0.004, -0.003, 0.8))
    assert change.finding == Finding.REGRESSION
    assert change.remark.startswith("in the run of")


def test_values_that_share_a_name_are_compared_in_their_order(passed):
    before = altered(passed.run)
    test = next(test for test in before.tests if GAIN in [m.label for m in test.measurements])
    gain = next(m for m in test.measurements if m.label == GAIN)
    test.measurements.append(gain.model_copy(update={"value": gain.value - 0.8}))
    before.tests.append(test.model_copy(update={"id": "gain[other]"}, deep=True))
    after = before.model_copy(deep=True)
    after.tests[-1].measurements[-1].value += 0.3
    assert findings(before, after) == {f"{GAIN} in gain[other] #2": "regression"}


def test_an_errored_run_is_left_out_unless_its_unit_has_no_other(passed):
    before = [altered(passed.run, unit=unit) for unit in "AB"]
    errored = altered(passed.run, 5, "B", Verdict.ERROR)
    _, left_out, *rest = compare(before, [*before, errored])
    assert left_out.finding == Finding.NOT_COMPARED
    assert "The cable came out." in str(left_out)
    assert Finding.REGRESSION not in {change.finding for change in rest}
    assert compare(before, [before[0], errored])[1].finding == Finding.ERROR


@pytest.mark.parametrize(
    ("groups", "code", "marks"),
    [
        (["good", "errored"], 0, {"passed", "skipped"}),
        (["shifted", "errored"], 1, {"passed", "skipped", "failure"}),
        (["errored"], 3, {"error"}),
        ([], 2, {"error"}),
    ],
)
def test_the_command_always_leaves_a_junit_file(passed, tmp_path, groups, code, marks):
    runs = {
        "good": altered(passed.run),
        "shifted": altered(passed.run, 0.3),
        "errored": altered(passed.run, verdict=Verdict.ERROR),
    }
    write_record(tmp_path / "old", runs["good"])
    for name in groups:
        write_record(tmp_path / "new" / name, runs[name])
    done = rig("compare", "old", "new", "--junit", "junit.xml", cwd=tmp_path)
    assert done.returncode == code
    assert set(junit_marks(tmp_path / "junit.xml").values()) == marks
    assert ("The cable came out." in done.stdout + done.stderr) == bool(groups)


def test_counters_are_compared_exactly_and_whatever_is_skipped_says_why(passed):
    def with_retries(count):
        run = altered(passed.run)
        run.plan.limits["retries"] = Limit(high=5)
        run.tests[0].measurements.append(judge(run.plan, "retries", count))
        return run

    assert findings(with_retries(0), with_retries(2)) == {"retries": "regression"}
    assert findings(with_retries(2), with_retries(0)) == {"retries": "improvement"}
    before, after = with_retries(0), with_retries(0)
    next(m for m in after.measurements if m.name == "hum").value += 0.5
    changes = compare([before], [after])
    (skipped,) = [change for change in changes if change.finding == Finding.NOT_COMPARED]
    assert skipped.label.startswith("hum")
    assert "no repeatability is known" in str(skipped)


def test_a_run_that_never_connected_may_be_of_the_unit_that_is_missing(passed):
    before = [altered(passed.run, unit=unit) for unit in "AB"]
    errored = altered(passed.run, unit="unknown", verdict=Verdict.ERROR)
    errored.unit.mac = None
    assert compare(before, [before[0], errored])[1].finding == Finding.ERROR
    assert compare(before, [*before, errored])[1].finding == Finding.NOT_COMPARED


def test_another_failure_in_a_test_that_failed_before_is_new(passed):
    def failing(message):
        run = altered(passed.run, verdict=Verdict.FAIL)
        run.tests[0].end(Cause(CauseKind.ASSERTION, message))
        return run

    assert findings(failing("dim: 0.31"), failing("dim: 0.29")) == {}
    assert findings(failing("dim: 0.31"), failing("button stuck")) == {"verdict": "regression"}


@pytest.mark.parametrize(
    ("before", "after", "finding"),
    [
        ({"A": [3.001, 3.002, 3], "B": [3, 3.001, 3.003]}, {"A": [3.4], "B": [2.6]}, "regression"),
        ({"A": [3.001, 3.002], "B": [3.1, 3.102]}, {"A": [3.4], "B": [2.8]}, "regression"),
        ({"A": [3.001, 3.002]}, {"A": [3.001, 3.002, 3.8]}, "regression"),
        ({"A": [3.001, 3.002, 3]}, {"A": [3.8, 3.7, 3.002]}, "regression"),
        ({"A": [3.001, 3.002, 3]}, {"A": [3.003, 2.999]}, "same"),
        ({"A": [3.001]}, {"A": [3.001, 3.002, 3.8]}, "not compared"),
        ({"A": [3]}, {"A": [4]}, "not compared"),  # whole volts are a rounded reading
    ],
)
def test_with_no_stated_repeatability_the_repeats_decide(passed, before, after, finding):
    def runs(volts_by_unit):
        made = []
        for unit, readings in volts_by_unit.items():
            for volts in readings:
                run = altered(passed.run, unit=unit)
                run.plan.limits["rail"] = Limit(unit="V", low=2, high=5)
                run.tests[0].measurements.append(judge(run.plan, "rail", volts))
                made.append(run)
        return made

    assert change_in("rail", runs(before), runs(after)).finding == finding
