import pytest

from rig.results.judging import judge
from rig.results.limits import Rule
from rig.results.plan import load_plan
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
