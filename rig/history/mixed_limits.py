"""Noticing that the runs under one plan's name were not all judged by the same limits."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from rig.history.rows import UNKNOWN_LIMITS, Attempt, Quantity, limits_of

_MOST_LISTED = 6


def mixed_limits(attempts: Sequence[Attempt], layouts: dict[str, list[Quantity]]) -> list[str]:
    """A warning for each plan whose passes and fails came from several sets of limits."""
    runs_by_plan: dict[str, Counter[str]] = defaultdict(Counter)
    for attempt in attempts:
        if attempt.verdict.judges_unit:
            runs_by_plan[attempt.plan][attempt.layout] += 1
    warnings = []
    for plan, runs_by_layout in sorted(runs_by_plan.items()):
        runs_by_limits: Counter[str] = Counter()
        for layout, count in runs_by_layout.items():
            runs_by_limits[limits_of(layout)] += count
        differing = _with_several_bounds(layouts[layout] for layout in runs_by_layout)
        # Without fingerprints, only the bounds can show a difference.
        if len(runs_by_limits) > 1 or (differing and UNKNOWN_LIMITS in runs_by_limits):
            warnings.append(_warning(plan, runs_by_limits, differing))
    return warnings


def _with_several_bounds(layouts: Iterable[list[Quantity]]) -> list[str]:
    """The names of the quantities whose bounds are not the same in all these layouts."""
    bounds = defaultdict(set)
    for quantities in layouts:
        for one in quantities:
            bounds[one.name, one.channel, one.condition].add((one.low, one.high))
    return sorted({name for (name, _, _), seen in bounds.items() if len(seen) > 1})


def _warning(plan: str, runs_by_limits: Counter[str], differing: list[str]) -> str:
    counts = [f"{count} by {limits}" for limits, count in runs_by_limits.most_common()]
    text = f"Mixed limits. Runs of {plan} were judged by several sets of limits: {_listed(counts)}."
    if differing:
        text += f" The bounds differ for {_listed(differing)}."
    if UNKNOWN_LIMITS in runs_by_limits:
        text += " `rig history sync --rebuild` works out the unknown ones."
    return f"{text} `--by limits` shows each set apart."


def _listed(texts: list[str]) -> str:
    listed = ", ".join(texts[:_MOST_LISTED])
    if len(texts) > _MOST_LISTED:
        listed += f" and {len(texts) - _MOST_LISTED} more"
    return listed
