import json
import re

import pytest

from rig.reporting.allure import write_results
from rig.reporting.categories import Category, category_of, category_of_test
from rig.results.folder import load_run
from rig.results.verdicts import CauseKind, Outcome, Verdict
from tests.helpers import RELEASED, allure_results
from tests.records import measurement


@pytest.mark.parametrize(
    ("kind", "failed", "category"),
    [
        (CauseKind.LIMIT, ["noise", "gain_error"], Category.GAIN),
        (CauseKind.LIMIT, ["internal_spikes"], Category.OFFSET_AND_NOISE),
        (CauseKind.LIMIT, ["offset_change"], Category.PERFORMANCE),
        (CauseKind.LIMIT, ["mine"], Category.OTHER),
        (CauseKind.UNIT_FAULT, [], Category.OTHER),
        (CauseKind.SIGNAL_PATH, ["noise"], Category.SIGNAL_PATH),
        (CauseKind.BUG, [], Category.BENCH),
        (CauseKind.ABORTED, [], Category.ABORTED),
        (CauseKind.NOT_APPLICABLE, [], Category.NOT_APPLICABLE),
        (CauseKind.INCONCLUSIVE, [], Category.NOT_RUN),
    ],
)
def test_a_category_follows_from_the_cause(kind, failed, category):
    measurements = [measurement(name, verdict=Verdict.FAIL) for name in failed]
    assert category_of(kind.outcome, kind, [measurement("crosstalk"), *measurements]) == category
    assert category.outcome == kind.outcome


def test_a_wrong_gain_on_swapped_leads_belongs_to_the_wiring():
    run = load_run(RELEASED / "run-swapped-leads")
    gains = [category_of_test(test, run) for test in run.tests if test.procedure == "gain"]
    assert gains == [Category.WIRING, Category.WIRING, None]


def test_a_withdrawn_failure_is_the_benchs():
    assert category_of(Outcome.ERROR, CauseKind.LIMIT, []) == Category.BENCH


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("run", []),
        ("run-swapped-leads", [Category.WIRING]),
        ("run-stuck-relay", [Category.SIGNAL_PATH]),
    ],
)
def test_allure_can_find_the_category_of_a_verdict(tmp_path, name, expected):
    write_results(load_run(RELEASED / name), tmp_path, plots=False)
    categories = json.loads((tmp_path / "allure-results/categories.json").read_text())
    trace = allure_results(tmp_path)[0].get("statusDetails", {}).get("trace", "")
    assert [one["name"] for one in categories if re.fullmatch(one["traceRegex"], trace)] == expected
