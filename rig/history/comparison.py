"""What has changed between two groups of runs by more than repeatability."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from statistics import NormalDist, fmean, variance

from rig.errors import BenchError, InputError
from rig.results.limits import Limit
from rig.results.record import Measurement, Run
from rig.results.verdicts import Outcome, Verdict

FALSE_ALARM = 0.005  # for a whole comparison
#: The sources in a budget that differ from one run to the next. The rest cancel on one bench.
_RANDOM_SOURCES = ("fit", "scatter", "sweep step")
#: With fewer degrees of freedom, the scatter that was seen is too rough a guide by itself.
_LEAST_FREEDOM = 3
#: Turns an expanded uncertainty (k = 2) into three standard deviations.
_BETWEEN_BENCHES_FACTOR = 1.5
_NEW_FAILURES_SHOWN = 3

_Key = tuple[str, ...]


class Finding(StrEnum):
    """What a comparison says of one quantity, or of the verdict."""

    SAME = "same"
    REGRESSION = "regression"
    IMPROVEMENT = "improvement"
    NOT_COMPARED = "not compared"


@dataclass(frozen=True)
class Change:
    """One line of a comparison: a quantity's mean before and after, or else a remark."""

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
        text = f"{self.before:.5g} to {self.after:.5g} {self.unit}".strip()
        if self.noticeable is not None:
            text += f" (repeats within {self.noticeable:.2g})"
        return text


@dataclass
class _Pair:
    """One unit's measurements of one quantity, in the baseline and in the candidate."""

    before: list[Measurement] = field(default_factory=list)
    after: list[Measurement] = field(default_factory=list)


def compare(baseline: Sequence[Run], candidate: Sequence[Run]) -> list[Change]:
    """The change in the verdict, and then in each quantity.

    Each unit is compared with itself, since units differ by more than builds do.
    """
    _check_comparable(baseline, candidate)
    every_run = [*baseline, *candidate]
    one_bench = len({_bench_of(run) for run in every_run}) == 1
    limits: dict[str, Limit] = {}
    for run in every_run:
        limits.update(run.plan.limits)

    changes = [_verdict_change(baseline, candidate)]
    quantities = _pairs_of_each_quantity(baseline, candidate)
    for pairs in quantities:
        complete = [pair for pair in pairs if pair.before and pair.after]
        if complete:
            limit = limits[complete[0].before[0].name]
            false_alarm = FALSE_ALARM / len(quantities)
            changes.append(_value_change(complete, limit, false_alarm, one_bench=one_bench))
        else:
            changes.append(_unmatched(pairs[0]))
    return changes


def _check_comparable(baseline: Sequence[Run], candidate: Sequence[Run]) -> None:
    every_run = [*baseline, *candidate]
    if len({run.simulated for run in every_run}) > 1:
        raise InputError("Simulated and real runs cannot be compared.")
    for run in every_run:
        if not run.verdict.judges_unit:
            raise BenchError(
                f"The run of {run.started:%Y-%m-%d %H:%M:%S} on {run.unit.serial} ended in "
                f"{run.verdict.headline}, so it cannot be compared: {run.causes[0]}"
            )
    if not _units(baseline) & _units(candidate):
        raise InputError("No unit is in both groups; run both builds on the same units.")
    if left_out := _procedures(baseline) - _procedures(candidate):
        raise InputError(f"The candidate did not run: {', '.join(sorted(left_out))}.")


def _units(runs: Sequence[Run]) -> set[str]:
    return {run.unit.key for run in runs}


def _procedures(runs: Sequence[Run]) -> set[str]:
    return {name for run in runs for name in run.plan.procedures}


def _bench_of(run: Run) -> tuple[object, ...]:
    """What tells one bench from another: its divider and its instruments."""
    return run.bench.divider_ratio, *(one.serial for one in run.bench.instruments)


def _verdict_change(baseline: Sequence[Run], candidate: Sequence[Run]) -> Change:
    """Whether anything fails that did not before, on the units that are in both groups."""
    shared_units = _units(baseline) & _units(candidate)
    before = _failures([run for run in baseline if run.unit.key in shared_units])
    after = _failures([run for run in candidate if run.unit.key in shared_units])
    if new := [complaint for key, complaint in after.items() if key not in before]:
        shown = dict.fromkeys(new[:_NEW_FAILURES_SHOWN])
        return Change("verdict", Finding.REGRESSION, remark=" ".join(shown))
    if before.keys() - after.keys():
        return Change("verdict", Finding.IMPROVEMENT, remark="what failed before now passes")
    if after:
        return Change("verdict", Finding.SAME, remark="the same tests fail")
    return Change("verdict", Finding.SAME, remark="pass")


def _failures(runs: Sequence[Run]) -> dict[_Key, str]:
    """Each failure's complaint, by unit and measurement, or by test if no measurement failed."""
    complaints: dict[_Key, str] = {}
    for run in runs:
        for test in run.tests:
            if test.outcome != Outcome.FAIL:
                continue
            missed = [m for m in test.measurements if m.verdict == Verdict.FAIL]
            for measurement in missed:
                complaints[run.unit.key, *measurement.key] = measurement.complaint()
            if not missed:
                complaints[run.unit.key, test.id, "", ""] = test.message
    return complaints


def _pairs_of_each_quantity(baseline: Sequence[Run], candidate: Sequence[Run]) -> list[list[_Pair]]:
    """For each quantity, a pair for every unit that has a value of it in either group."""
    pairs: dict[_Key, dict[str, _Pair]] = defaultdict(lambda: defaultdict(_Pair))
    for run in baseline:
        for measurement in _with_a_value(run):
            pairs[measurement.key][run.unit.key].before.append(measurement)
    for run in candidate:
        for measurement in _with_a_value(run):
            pairs[measurement.key][run.unit.key].after.append(measurement)
    return [list(by_unit.values()) for by_unit in pairs.values()]


def _with_a_value(run: Run) -> list[Measurement]:
    return [measurement for measurement in run.measurements if measurement.value is not None]


def _values(measurements: list[Measurement]) -> list[float]:
    return [measurement.value or 0 for measurement in measurements]


def _unmatched(pair: _Pair) -> Change:
    if pair.before:
        return Change(pair.before[0].label, Finding.NOT_COMPARED, remark="only in the baseline")
    return Change(pair.after[0].label, Finding.NOT_COMPARED, remark="only in the candidate")


def _value_change(
    pairs: list[_Pair], limit: Limit, false_alarm: float, *, one_bench: bool
) -> Change:
    """The change in one quantity's mean over the units."""
    first = pairs[0].before[0]
    before = fmean(fmean(_values(pair.before)) for pair in pairs)
    after = fmean(fmean(_values(pair.after)) for pair in pairs)
    noticeable = _noticeable_on_one_bench(pairs, limit, false_alarm)
    if noticeable is None:
        return Change(first.label, Finding.NOT_COMPARED, before, after, None, first.unit)
    if not one_bench:  # the meter's and the divider's errors no longer cancel
        noticeable = math.hypot(
            noticeable,
            _BETWEEN_BENCHES_FACTOR * (first.uncertainty or 0),
            _BETWEEN_BENCHES_FACTOR * (pairs[0].after[0].uncertainty or 0),
        )
    finding = Finding.SAME
    if abs(after - before) > noticeable:
        finding = _better_or_worse(first, rose=after > before)
    return Change(first.label, finding, before, after, noticeable, first.unit)


def _better_or_worse(measurement: Measurement, *, rose: bool) -> Finding:
    """Only a move away from a one-sided limit is an improvement."""
    higher_is_better = measurement.low is not None and measurement.high is None
    lower_is_better = measurement.high is not None and measurement.low is None
    if (rose and higher_is_better) or (not rose and lower_is_better):
        return Finding.IMPROVEMENT
    return Finding.REGRESSION


def _noticeable_on_one_bench(pairs: list[_Pair], limit: Limit, false_alarm: float) -> float | None:
    """The least change of the mean that is not chance, or None if nothing says what chance is."""
    from scipy.special import stdtrit

    groups = [_values(side) for pair in pairs for side in (pair.before, pair.after)]
    # How much of one value's scatter is left in the difference of the two means.
    weight = math.sqrt(sum(1 / len(group) for group in groups)) / len(pairs)
    repeated = [group for group in groups if len(group) > 1]
    freedom = sum(len(group) - 1 for group in repeated)
    squares = sum((len(group) - 1) * variance(group) for group in repeated)
    seen_sigma = math.sqrt(squares / max(1, freedom))
    # From the baseline alone, or a noisier candidate would widen its own allowance.
    stated_sigma = _repeatability([m for pair in pairs for m in pair.before], limit)

    quantile = 1 - false_alarm / 2
    if stated_sigma is not None:
        return NormalDist().inv_cdf(quantile) * weight * max(stated_sigma, seen_sigma)
    if freedom >= _LEAST_FREEDOM and seen_sigma:
        return float(stdtrit(freedom, quantile)) * weight * seen_sigma
    return None


def _repeatability(measurements: list[Measurement], limit: Limit) -> float | None:
    """The standard deviation to expect from run to run, or None if the limit states none."""
    if limit.repeatability is None and limit.repeatability_pct is None:
        return None
    budget_variance = fmean(
        sum(m.budget.get(source, 0) ** 2 for source in _RANDOM_SOURCES) for m in measurements
    )
    mean_size = fmean(abs(value) for value in _values(measurements))
    relative = (limit.repeatability_pct or 0) / 100 * mean_size
    return math.hypot(math.sqrt(budget_variance), limit.repeatability or 0, relative)
