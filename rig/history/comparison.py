"""What has changed between two groups of runs by more than repeatability."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, variance
from typing import Literal

from rig.errors import BenchError, InputError
from rig.results.limits import Limit
from rig.results.record import Measurement, Run
from rig.results.verdicts import Verdict

FALSE_ALARM = 0.005  # for a whole comparison
#: The sources in a budget that differ from one run to the next. The rest cancel on one bench.
_RANDOM = ("fit", "scatter", "sweep step")
_LEAST_FREEDOM = 3

Finding = Literal["same", "regression", "improvement", "not compared"]
Pairs = list[tuple[list[Measurement], list[Measurement]]]  # before and after, for each unit


@dataclass(frozen=True)
class Change:
    label: str
    finding: Finding
    before: float | None = None
    after: float | None = None
    noticeable: float | None = None  # the least change that counts
    unit: str = ""
    remark: str = ""

    def __str__(self) -> str:
        if self.before is None or self.after is None:
            return self.remark
        bound = "" if self.noticeable is None else f" (repeats within {self.noticeable:.2g})"
        return f"{self.before:.5g} to {self.after:.5g} {self.unit}".strip() + bound


def compare(baseline: Sequence[Run], candidate: Sequence[Run]) -> list[Change]:
    """Each unit is compared with itself, since units differ by more than builds do."""
    _check(baseline, candidate)
    changes = [_verdicts(baseline, candidate)]
    tables: dict[tuple[str, ...], dict[str, tuple[list[Measurement], list[Measurement]]]] = (
        defaultdict(dict)
    )
    for side, runs in enumerate((baseline, candidate)):
        for run in runs:
            for m in (m for m in run.measurements if m.value is not None):
                tables[m.key].setdefault(run.unit.key, ([], []))[side].append(m)
    one_bench = len({_bench(run) for run in (*baseline, *candidate)}) == 1
    limits = {
        name: limit for run in (*baseline, *candidate) for name, limit in run.plan.limits.items()
    }
    for (name, *_), by_unit in tables.items():
        if pairs := [pair for pair in by_unit.values() if all(pair)]:
            changes.append(_change(pairs, limits[name], FALSE_ALARM / len(tables), one_bench))
        else:
            before, after = next(iter(by_unit.values()))
            side_name = "baseline" if before else "candidate"
            changes.append(
                Change(
                    (before or after)[0].label, "not compared", remark=f"only in the {side_name}"
                )
            )
    return changes


def _check(baseline: Sequence[Run], candidate: Sequence[Run]) -> None:
    every = (*baseline, *candidate)
    if len({run.simulated for run in every}) > 1:
        raise InputError("Simulated and real runs cannot be compared.")
    for run in every:
        if run.verdict not in ("pass", "fail"):
            raise BenchError(
                f"The run of {run.started:%Y-%m-%d %H:%M:%S} on {run.unit.serial} ended in "
                f"{run.verdict.headline}, so it cannot be compared: {run.causes[0]}"
            )
    if not {run.unit.key for run in baseline} & {run.unit.key for run in candidate}:
        raise InputError("No unit is in both groups; run both builds on the same units.")
    before, after = (
        {name for run in runs for name in run.plan.procedures} for runs in (baseline, candidate)
    )
    if before - after:
        raise InputError(f"The candidate did not run: {', '.join(sorted(before - after))}.")


def _verdicts(baseline: Sequence[Run], candidate: Sequence[Run]) -> Change:
    both = {run.unit.key for run in baseline} & {run.unit.key for run in candidate}
    before, after = (
        _failures([run for run in runs if run.unit.key in both]) for runs in (baseline, candidate)
    )
    if new := [text for key, text in after.items() if key not in before]:
        return Change("verdict", "regression", remark=" ".join(dict.fromkeys(new[:3])))
    if before.keys() - after.keys():
        return Change("verdict", "improvement", remark="what failed before now passes")
    return Change("verdict", "same", remark="the same tests fail" if after else "pass")


def _failures(runs: Sequence[Run]) -> dict[tuple[str, ...], str]:
    found: dict[tuple[str, ...], str] = {}
    for run in runs:
        for test in (test for test in run.tests if test.outcome == "fail"):
            missed = {m.key: m.complaint() for m in test.measurements if m.verdict == Verdict.FAIL}
            for key, text in (missed or {(test.id, "", ""): test.message}).items():
                found[run.unit.key, *key] = text
    return found


def _change(pairs: Pairs, limit: Limit, false_alarm: float, one_bench: bool) -> Change:
    from scipy.special import stdtrit

    first = pairs[0][0][0]
    values = [[[m.value or 0 for m in side] for side in pair] for pair in pairs]
    before, after = (fmean(fmean(pair[side]) for pair in values) for side in (0, 1))
    weight = math.sqrt(sum(1 / len(side) for pair in pairs for side in pair)) / len(pairs)
    groups = [side for pair in values for side in pair if len(side) > 1]
    freedom = sum(len(side) - 1 for side in groups)
    seen = math.sqrt(sum((len(side) - 1) * variance(side) for side in groups) / max(1, freedom))
    # From the baseline alone, or a noisier candidate would widen its own allowance.
    if (stated := _repeatability([m for pair in pairs for m in pair[0]], limit)) is not None:
        noticeable = NormalDist().inv_cdf(1 - false_alarm / 2) * weight * max(stated, seen)
    elif freedom >= _LEAST_FREEDOM and seen:
        noticeable = float(stdtrit(freedom, 1 - false_alarm / 2)) * weight * seen
    else:
        return Change(first.label, "not compared", before, after, None, first.unit)
    if not one_bench:
        noticeable = math.hypot(
            noticeable, *(1.5 * (side[0].uncertainty or 0) for side in pairs[0])
        )
    finding: Finding = "same"
    if abs(after - before) > noticeable:
        lower_is_better = first.low is None and first.high is not None
        higher_is_better = first.high is None and first.low is not None
        finding = (
            "improvement"
            if (higher_is_better if after > before else lower_is_better)
            else "regression"
        )
    return Change(first.label, finding, before, after, noticeable, first.unit)


def _repeatability(found: list[Measurement], limit: Limit) -> float | None:
    if limit.repeatability is None and limit.repeatability_pct is None:
        return None
    from_fit = fmean(sum(m.budget.get(source, 0) ** 2 for source in _RANDOM) for m in found)
    relative = (limit.repeatability_pct or 0) / 100 * fmean(abs(m.value or 0) for m in found)
    return math.hypot(math.sqrt(from_fit), limit.repeatability or 0, relative)


def _bench(run: Run) -> tuple[object, ...]:
    return run.bench.divider_ratio, *(one.serial for one in run.bench.instruments)
