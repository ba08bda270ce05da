"""Limits, and the decision rules that turn a value and its uncertainty into a verdict."""

from typing import Literal, Self

from pydantic import Field, model_validator

from rig.system.config import Strict

#: "simple" accepts up to the limit. "guard-band" pulls the limit in by the expanded uncertainty
#: (ILAC-G8, w = U). "reject-only" pushes it out by as much, and so shows no conformity.
Rule = Literal["simple", "guard-band", "reject-only"]

Bound = float | dict[int, float] | None  # one value, or one for each amplifier gain


class Limit(Strict):
    unit: str
    low: Bound = None
    high: Bound = None
    rule: Rule | None = None  # instead of the plan's
    rule_without_meter: Rule | None = None
    blame: Literal["unit", "bench"] = "unit"
    cause: str = ""
    source: str = ""
    standing: str = ""  # how well that source is established
    #: From one run to the next, as a standard deviation, beyond what the fit's residual shows.
    repeatability: float | None = Field(None, ge=0)
    repeatability_pct: float | None = Field(None, ge=0)  # of the value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        tables = [bound for bound in (self.low, self.high) if isinstance(bound, dict)]
        for pga in {pga for table in tables for pga in table} or {0}:
            low, high = (b.get(pga) if isinstance(b, dict) else b for b in (self.low, self.high))
            if low is not None and high is not None and low > high:
                raise ValueError(f"low ({low:g}) is above high ({high:g})")
        return self

    def bounds(self, pga: int | None) -> tuple[float | None, float | None]:
        """KeyError if the limit depends on the gain and has no entry for this one."""
        low, high = (b[pga or 0] if isinstance(b, dict) else b for b in (self.low, self.high))
        return low, high


def acceptance(
    low: float | None, high: float | None, uncertainty: float | None, rule: Rule
) -> tuple[float, float]:
    """The interval of values that pass. It is empty if the bench is too coarse for the limit."""
    guard = (uncertainty or 0) * {"simple": 0, "guard-band": 1, "reject-only": -1}[rule]
    return (
        -float("inf") if low is None else low + guard,
        float("inf") if high is None else high - guard,
    )


def uncertainty_ratio(
    low: float | None, high: float | None, uncertainty: float | None
) -> float | None:
    """The test uncertainty ratio: the tolerance's span over twice the expanded uncertainty."""
    if low is None or high is None or not uncertainty:
        return None
    return (high - low) / (2 * uncertainty)
