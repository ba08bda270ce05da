"""A reference unit's baseline."""

from datetime import UTC, datetime

import pytest

from rig.results.reference import BASELINE_RUNS, Control, ControlPoint, check_against, first_check


def points(value):
    where = {"name": "gain_error", "channel": "LL-RA", "condition": "", "unit": "%"}
    return [ControlPoint(**where, value=value, baseline=value, allowed=0.1)]


def test_the_baseline_is_the_mean_of_the_first_runs_and_does_not_follow_a_drift():
    check = first_check(points(0), datetime.now(UTC))
    for day in range(1, 12):
        check = check_against(check, points(0.01 * day))
    assert check.baseline_runs == BASELINE_RUNS
    assert check.points[0].baseline == pytest.approx(0.02)
    assert check_against(check, points(0.13)).control == Control.OUT_OF_CONTROL
