"""Numbers with an uncertainty, and the budget that falls out of a result.

GTC does the arithmetic. It is slow to import, so each function imports it when it needs it.
"""

import math
from collections import defaultdict
from typing import Protocol, runtime_checkable

COVERAGE = 2


@runtime_checkable
class UncertainReal(Protocol):
    """What the rig uses of a GTC number. Arithmetic on it carries its budget along."""

    @property
    def x(self) -> float:
        """The value."""

    @property
    def u(self) -> float:
        """The standard uncertainty."""

    def __add__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __radd__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __sub__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __rsub__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __mul__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __rmul__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __truediv__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __rtruediv__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __pow__(self, other: "Uncertain", /) -> "UncertainReal": ...
    def __neg__(self) -> "UncertainReal": ...


#: A number, with or without an uncertainty.
Uncertain = float | UncertainReal


def normal(value: float, standard: float, label: str) -> Uncertain:
    """A value with this standard uncertainty. `label` names its source in the budget."""
    from GTC import ureal

    if not (math.isfinite(value) and math.isfinite(standard)):
        return math.nan
    number: UncertainReal = ureal(float(value), float(standard), label=label)
    return number


def within(value: float, half_width: float, label: str) -> Uncertain:
    """A value known only to lie within limits."""
    return normal(value, abs(half_width) / math.sqrt(3), label)


def value_of(quantity: Uncertain) -> float:
    """The value alone."""
    if isinstance(quantity, UncertainReal):
        return float(quantity.x)
    return float(quantity)


def expanded(quantity: Uncertain) -> float | None:
    """The expanded uncertainty, if the number has one."""
    if isinstance(quantity, UncertainReal):
        return COVERAGE * float(quantity.u)
    return None


def budget_of(quantity: Uncertain) -> dict[str, float]:
    """Each labelled source's standard uncertainty in the result, largest first."""
    if not isinstance(quantity, UncertainReal):
        return {}
    from GTC import reporting

    shares: dict[str, float] = defaultdict(float)
    for line in reporting.budget(quantity, trim=0):
        shares[line.label] = math.hypot(shares[line.label], line.u)
    return dict(sorted(shares.items(), key=lambda item: -item[1]))
