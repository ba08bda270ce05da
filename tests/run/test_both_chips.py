"""The same miss on both chips is the bench's, and a miss on one is the unit's."""

import pytest

from rig.results.judging import judge
from rig.results.plan import load_plan
from rig.results.record import Test
from rig.results.verdicts import Cause, CauseKind
from rig.run.verdict import decide
from tests.records import ended

PLAN = load_plan("production")
LEADS = ("LL-RA", "LA-RA", "Vx-RL")
ELECTRODES = ("RA", "LA", "LL", "V")


def measured(name, values):
    """A test on the bench with one value for each lead, or for each electrode."""
    channels = LEADS if len(values) == len(LEADS) else ELECTRODES
    test = Test(id=name, procedure=name, title=name)
    for channel, value in zip(channels, values, strict=True):
        test.measurements.append(judge(PLAN, name, value, channel=channel))
    test.end(None)
    if any(m.verdict == "fail" for m in test.measurements):
        test.end(Cause(CauseKind.LIMIT, f"{name} missed"))
    return test


@pytest.mark.parametrize(
    ("name", "values", "verdict"),
    [
        ("gain_error", (-3.9, -3.8, -4.1), "error"),
        ("gain_error", (-0.8, -0.85, -1.4), "error"),  # only one chip is past the limit
        ("distortion", (1.5, 1.5, 1.4), "error"),
        ("current_error", (45, 52, 49, 55), "error"),
        ("trip_error", (44, 47, 41, 50), "error"),
        ("gain_error", (3, 3, 0.3), "fail"),
        ("gain_error", (0.1, 3, 0.7), "fail"),
        ("gain_error", (3, 3, -3), "fail"),
        ("gain_error", (5, 5, 0.8), "fail"),
        ("current_error", (2, 45, -3, 15), "fail"),
        ("response_150_hz", (-46, -46, -46), "fail"),  # no bench does that
    ],
)
def test_whose_fault_a_miss_is(name, values, verdict):
    decision = decide([measured(name, values)], shimmer_limits=PLAN.limits)
    assert decision.verdict == verdict
    assert decision.causes[0].startswith("Check the bench") == (verdict == "error")
    assert not decision.stopped, "other limits may still judge it"


def test_a_unit_that_has_failed_inside_is_not_excused():
    tests = [ended(CauseKind.LIMIT, "inside", uses_bench=False), measured("gain_error", (4, 4, 4))]
    assert decide(tests, shimmer_limits=PLAN.limits).verdict == "fail"


def test_one_chips_wrong_reference_is_not_excused_by_the_misses_that_follow_from_it():
    tests = [measured("gain_error", (0, 0, -4)), measured("trip_error", (48, 48, 48, 48))]
    assert decide(tests, shimmer_limits=PLAN.limits).verdict == "fail"
