import numpy as np
import pytest

from rig.results.judging import judge
from rig.results.limits import Limit, Rule
from rig.results.plan import Plan, load_plan
from rig.results.uncertainty import normal


@pytest.mark.parametrize(
    ("rule", "passes_up_to"), [("simple", 1.0), ("guard-band", 0.8), ("reject-only", 1.2)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_decision_rules(rule, passes_up_to, sign):
    plan = load_plan("production").model_copy(update={"decision_rule": Rule(rule)})
    verdicts = [
        judge(plan, "gain_error", normal(sign * (passes_up_to + step), 0.1, "x")).verdict
        for step in (-0.001, 0.001)
    ]
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize("name", ["gain_error", "gain"])
@pytest.mark.parametrize("value", [float("nan"), float("inf"), normal(0, float("nan"), "x")])
def test_what_is_not_a_number_does_not_pass(name, value):
    measurement = judge(load_plan("production"), name, value)
    assert measurement.verdict == "error"
    assert measurement.value is None


@pytest.mark.parametrize(
    ("name", "value", "would_pass"),
    [("gain_error", 0.95, "-0.87 to 0.87 %"), ("distortion", 0.45, "up to 0.37 %")],
)
def test_the_guard_band_blames_no_part_and_shows_what_would_pass(name, value, would_pass):
    found = judge(load_plan("production"), name, normal(value, 0.065, "meter"), cause="a part")
    assert found.verdict == "fail"
    assert found.cause == ""
    assert found.complaint().startswith("Too near the limit.")
    assert found.complaint().endswith(f"only {would_pass} would pass.")


def test_every_built_in_limit_leads_with_a_few_words():
    for name, limit in load_plan("production").limits.items():
        if limit.low is not None or limit.high is not None:
            assert 2 <= len(limit.headline.split()) <= 5, name


def judge_by(value, **limit):
    return judge(Plan(name="p", procedures=["p"], limits={"it": Limit(**limit)}), "it", value)


@pytest.mark.parametrize(
    ("value", "limit", "verdict", "shown"),
    [
        (True, {"equals": True}, "pass", "yes"),
        (np.False_, {"equals": True}, "fail", "no"),
        (0, {"equals": False}, "pass", "no"),
        ("yes", {"equals": "yes"}, "pass", '"yes"'),
        ("B", {"equals": ["A", "B"]}, "pass", '"B"'),
        ("", {"equals": "A"}, "fail", '""'),
        ("SR47-4", {"matches": r"SR47-\d"}, "pass", '"SR47-4"'),
        ("SR47-4x", {"matches": r"SR47-\d"}, "fail", '"SR47-4x"'),
        ("007", {}, "pass", '"007"'),
        (True, {"low": 1, "high": 1}, "pass", "1"),
        ("3.5", {"unit": "V", "high": 3}, "fail", "3.5 V"),
    ],
)
def test_texts_and_yes_or_no(value, limit, verdict, shown):
    measurement = judge_by(value, **limit)
    assert measurement.verdict == verdict
    assert measurement.value_text() == shown


@pytest.mark.parametrize(
    ("value", "limit"),
    [
        ("no", {"equals": True}),
        (None, {"equals": False}),
        (2, {"equals": True}),
        (1, {"equals": "1"}),
    ],
)
def test_a_value_of_the_wrong_kind_is_a_mistake_and_no_fail(value, limit):
    with pytest.raises(TypeError, match=r"limits\.it asks for"):
        judge_by(value, **limit)
