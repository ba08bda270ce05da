"""Judging one value by the plan's limit for it."""

import math

from rig.errors import InputError
from rig.results.limits import Blame, Rule, acceptance, uncertainty_ratio
from rig.results.plan import Plan
from rig.results.record import Measurement
from rig.results.uncertainty import Uncertain, budget_of, expanded, value_of
from rig.results.verdicts import Verdict


def judge(
    plan: Plan,
    name: str,
    quantity: Uncertain,
    *,
    channel: str | None = None,
    condition: str = "",
    pga: int | None = None,
    cause: str = "",
    headline: str = "",
    has_meter: bool = True,
) -> Measurement:
    """Make a measurement of `quantity`. Its verdict is an error unless it shows something else."""
    if name not in plan.limits:
        raise InputError(f"Plan '{plan.name}' has no limits.{name}")
    limit = plan.limits[name]
    if not limit.covers(pga):
        raise InputError(f"Plan '{plan.name}' has no limits.{name} at gain {pga}")
    low, high = limit.bounds(pga)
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
    value = value_of(quantity)
    uncertainty = expanded(quantity)
    if not (math.isfinite(value) and math.isfinite(uncertainty or 0)):
        return measurement
    measurement.value = value
    measurement.uncertainty = uncertainty
    measurement.tur = uncertainty_ratio(low, high, uncertainty)
    measurement.budget = budget_of(quantity)

    least, most = acceptance(low, high, uncertainty, rule)
    clearly_low, clearly_high = acceptance(low, high, uncertainty, Rule.REJECT_ONLY)
    if least <= value <= most:
        measurement.verdict = Verdict.PASS
    elif least > most and clearly_low <= value <= clearly_high:
        measurement.headline = "Bench too uncertain"
        measurement.cause = "the bench is too uncertain for this limit, so no unit could pass"
    else:
        if not measurement.is_in_guard_band:  # or else no part is known to be wrong
            measurement.headline = headline or limit.headline
            measurement.cause = cause or limit.cause
        if limit.blame == Blame.UNIT:
            measurement.verdict = Verdict.FAIL
    return measurement
