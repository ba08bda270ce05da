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
