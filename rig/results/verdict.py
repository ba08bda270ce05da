"""From values to verdicts. Only a complete run with every value in its limits can pass."""

import math

from rig.errors import InputError
from rig.results.limits import acceptance, uncertainty_ratio
from rig.results.plan import Plan
from rig.results.record import Measurement, Run
from rig.results.uncertainty import Uncertain, budget_of, expanded, value_of
from rig.results.verdicts import Outcome, Verdict


def judge(
    plan: Plan,
    name: str,
    quantity: Uncertain,
    *,
    channel: str | None = None,
    condition: str = "",
    pga: int | None = None,
    cause: str = "",
    has_meter: bool = True,
) -> Measurement:
    try:
        limit = plan.limits[name]
        low, high = limit.bounds(pga)
    except KeyError:
        at_gain = f" at gain {pga}" if name in plan.limits else ""
        raise InputError(f"Plan '{plan.name}' has no limits.{name}{at_gain}") from None
    value, uncertainty = value_of(quantity), expanded(quantity)
    rule = plan.rule_for(name, has_meter=has_meter)
    measurement = Measurement(
        name=name,
        channel=channel,
        condition=condition,
        pga=pga,
        value=None,
        unit=limit.unit,
        low=low,
        high=high,
        rule=rule,
        verdict=Verdict.ERROR,
    )
    if not (math.isfinite(value) and math.isfinite(uncertainty or 0)):
        return measurement
    measurement.value, measurement.uncertainty = value, uncertainty
    measurement.tur = uncertainty_ratio(low, high, uncertainty)
    measurement.budget = budget_of(quantity)
    least, most = acceptance(low, high, uncertainty, rule)
    widest = acceptance(low, high, uncertainty, "reject-only")
    if least <= value <= most:
        measurement.verdict = Verdict.PASS
    elif least > most and widest[0] <= value <= widest[1]:
        measurement.cause = "the bench is too uncertain for this limit, so no unit could pass"
    else:
        measurement.verdict = Verdict.FAIL if limit.blame == "unit" else Verdict.ERROR
        measurement.cause = cause or limit.cause
    return measurement


def conclude(run: Run, stop: tuple[Verdict, str] | None, *, link_in_doubt: bool = False) -> None:
    """Set the run's verdict. `stop` is what ended it early, if anything did."""
    failed = [test for test in run.tests if test.outcome == "fail"]
    unfinished = [
        test for test in run.tests if test.outcome not in ("pass", "fail") and not test.excused
    ]
    if stop and stop[0] != "fail":
        run.verdict, run.causes = stop[0], [stop[1]]
        _withdraw_blame(run, link_in_doubt)
    elif failed or stop:
        lines = [line for test in failed for line in test.message.splitlines()]
        run.verdict, run.causes = Verdict.FAIL, list(dict.fromkeys([*lines, *(stop or ())[1:]]))
    elif unfinished or not run.measurements:
        run.verdict = Verdict.ERROR
        run.causes = [f"{test.title}: {test.message}" for test in unfinished[:1]]
        run.causes = run.causes or ["Nothing was measured."]
    else:
        run.verdict, run.causes = Verdict.PASS, []


def _withdraw_blame(run: Run, link_in_doubt: bool) -> None:
    """A bench that turned out to be broken may have been so already."""
    for test in run.tests:
        if (
            run.verdict == Verdict.ERROR
            and test.outcome == "fail"
            and (test.uses_bench or link_in_doubt)
        ):
            test.outcome = Outcome.ERROR
            test.message = f"Not held against the unit, since the bench erred.\n{test.message}"
            for measurement in test.measurements:
                if measurement.verdict == Verdict.FAIL:
                    measurement.verdict = Verdict.ERROR
