"""What has changed between two groups of runs by more than repeatability."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from rig.errors import BenchError, InputError
from rig.history.shifts import Pair, Reading, Shift, name_of, shifts_of
from rig.results.limits import Limit
from rig.results.record import Measurement, MeasurementKey, Run
from rig.results.verdicts import CauseKind, Outcome, Verdict
from rig.system.prompts import YES

FALSE_ALARM = 0.005  # for a whole comparison
_NEW_FAILURES_SHOWN = 3
_NUMBER = re.compile(r"[-+]?[\d.]+")
_NO_REPEATABILITY = (
    "no repeatability is known; state one in the limit, or repeat each unit's baseline until it "
    "shows its scatter"
)


class Finding(StrEnum):
    """What a comparison says of one quantity, or of the verdict."""

    SAME = "same"
    REGRESSION = "regression"
    IMPROVEMENT = "improvement"
    NOT_COMPARED = "not compared"
    ERROR = "error"  # a unit of the baseline's has no run in the candidate that judged it


@dataclass(frozen=True)
class Change:
    """One line of a comparison: a quantity's mean before and after, a remark, or both."""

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
        if self.noticeable:
            text += f" (repeats within {self.noticeable:.2g})"
        elif self.noticeable is not None:
            text += " (repeats exactly)"
        if self.remark:
            text += f": {self.remark}"
        return text


class _Quantity(NamedTuple):
    """What makes values in different runs values of the same thing."""

    key: MeasurementKey
    test_id: str  # only if several tests of a run record under this key, as under `parametrize`
    number: int  # 2 for the second value that the test records under this key


#: For each quantity, the pair of every unit that has a value of it in either group.
_Table = dict[_Quantity, dict[str, Pair]]
#: The message of each failure, under whatever tells it from another.
_Failures = dict[Hashable, str]


def compare(baseline: Sequence[Run], candidate: Sequence[Run]) -> list[Change]:
    """The change in the verdict, then the runs that are left out, and then each quantity.

    Each unit is compared with itself, since units differ by more than builds do.
    """
    if len({run.simulated for run in (*baseline, *candidate)}) > 1:
        raise InputError("Simulated and real runs cannot be compared.")
    before = _judged(baseline, "baseline")
    after = _judged(candidate, "candidate")
    _check_comparable(before, after)
    limits: dict[str, Limit] = {}
    for run in (*before, *after):
        limits.update(run.plan.limits)

    table = _tabulate(before, after)
    changes = [_verdict_change(before, after, table)]
    changes += [_left_out(run, "baseline") for run in baseline if not run.verdict.judges_unit]
    untested = _units(before) - _units(after)
    for run in candidate:
        if run.verdict.judges_unit:
            continue
        finding = Finding.NOT_COMPARED
        if _may_be_of(run, untested, after):
            finding = Finding.ERROR
        changes.append(_left_out(run, "candidate", finding))
    for quantity, pairs in table.items():
        name, _, _ = quantity.key
        false_alarm = FALSE_ALARM / len(table)
        changes.append(_change_of(quantity, list(pairs.values()), limits[name], false_alarm))
    return changes


def _judged(runs: Sequence[Run], group: str) -> list[Run]:
    """The runs that passed or failed. A group with none cannot be compared."""
    judged = [run for run in runs if run.verdict.judges_unit]
    if not judged:
        last = runs[-1]
        raise BenchError(f"The {group} has no run to compare: {name_of(last)} {_ending(last)}")
    return judged


def _left_out(run: Run, group: str, finding: Finding = Finding.NOT_COMPARED) -> Change:
    """The line for a run that judged nothing."""
    return Change(f"{name_of(run)}, in the {group}", finding, remark=_ending(run))


def _may_be_of(run: Run, units: set[str], judged: Sequence[Run]) -> bool:
    """Whether a run may be of one of these units. One that never connected has no MAC."""
    if run.unit.mac:
        return run.unit.mac in units
    return bool(units) and run.unit.serial not in {other.unit.serial for other in judged}


def _ending(run: Run) -> str:
    return f"ended in {run.verdict.headline}: {run.causes[0]}"


def _check_comparable(baseline: Sequence[Run], candidate: Sequence[Run]) -> None:
    if not _units(baseline) & _units(candidate):
        raise InputError("No unit is in both groups; run both builds on the same units.")
    if left_out := _procedures(baseline) - _procedures(candidate):
        raise InputError(f"The candidate did not run: {', '.join(sorted(left_out))}.")


def _units(runs: Sequence[Run]) -> set[str]:
    return {run.unit.key for run in runs}


def _procedures(runs: Sequence[Run]) -> set[str]:
    return {name for run in runs for name in run.plan.procedures}


def _tabulate(baseline: Sequence[Run], candidate: Sequence[Run]) -> _Table:
    shared_keys = {key for run in (*baseline, *candidate) for key in _keys_of_several_tests(run)}
    table: _Table = defaultdict(lambda: defaultdict(Pair))
    for run in baseline:
        for quantity, measurement in _quantities(run, shared_keys).items():
            table[quantity][run.unit.key].before.append(Reading(run, measurement))
    for run in candidate:
        for quantity, measurement in _quantities(run, shared_keys).items():
            table[quantity][run.unit.key].after.append(Reading(run, measurement))
    return table


def _keys_of_several_tests(run: Run) -> list[MeasurementKey]:
    tests = Counter(key for test in run.tests for key in {m.key for m in test.measurements})
    return [key for key, count in tests.items() if count > 1]


def _quantities(run: Run, shared_keys: set[MeasurementKey]) -> dict[_Quantity, Measurement]:
    """A run's measurements, with no two under one quantity."""
    quantities = {}
    for test in run.tests:
        seen: Counter[MeasurementKey] = Counter()
        for measurement in test.measurements:
            key = measurement.key
            seen[key] += 1
            test_id = ""
            if key in shared_keys:
                test_id = test.id
            if measurement.was_measured:
                quantities[_Quantity(key, test_id, seen[key])] = measurement
    return quantities


def _label(quantity: _Quantity, measurement: Measurement) -> str:
    label = measurement.label
    if quantity.test_id and not measurement.point:
        label += f" in {quantity.test_id}"
    if quantity.number > 1:
        label += f" #{quantity.number}"
    return label


def _verdict_change(baseline: Sequence[Run], candidate: Sequence[Run], table: _Table) -> Change:
    """Whether anything fails that did not before, on the units that are in both groups."""
    shared_units = _units(baseline) & _units(candidate)
    before = _failed_checks(baseline, shared_units)
    after = _failed_checks(candidate, shared_units)
    for quantity, pairs in table.items():
        for unit in shared_units & pairs.keys():
            before |= _missed_limit(unit, quantity, pairs[unit].before)
            after |= _missed_limit(unit, quantity, pairs[unit].after)

    if new := [complaint for key, complaint in after.items() if key not in before]:
        shown = dict.fromkeys(new[:_NEW_FAILURES_SHOWN])
        return Change("verdict", Finding.REGRESSION, remark=" ".join(shown))
    if before.keys() - after.keys():
        return Change("verdict", Finding.IMPROVEMENT, remark="what failed before now passes")
    if after:
        return Change("verdict", Finding.SAME, remark="the same tests fail")
    return Change("verdict", Finding.SAME, remark="pass")


def _missed_limit(unit: str, quantity: _Quantity, readings: list[Reading]) -> _Failures:
    for _, measurement in readings:
        if measurement.verdict == Verdict.FAIL:
            return {(unit, quantity): measurement.complaint()}
    return {}


def _failed_checks(runs: Sequence[Run], units: set[str]) -> _Failures:
    """The failures that are no missed limit. Two differ if their words do, numbers aside."""
    failures: _Failures = {}
    for run in runs:
        if run.unit.key not in units:
            continue
        for test in run.tests:
            missed = any(m.verdict == Verdict.FAIL for m in test.measurements)
            by_limits_alone = missed and test.cause_kind in (CauseKind.LIMIT, None)
            if test.outcome == Outcome.FAIL and not by_limits_alone:
                words = _NUMBER.sub("", test.message.partition("\n")[0])
                failures[run.unit.key, test.id, words] = test.message
    return failures


def _change_of(quantity: _Quantity, pairs: list[Pair], limit: Limit, false_alarm: float) -> Change:
    """The worst that has happened to one quantity."""
    first = (pairs[0].before or pairs[0].after)[0].measurement
    label = _label(quantity, first)
    complete = [pair for pair in pairs if pair.before and pair.after]
    if not complete and pairs[0].before:
        return Change(label, Finding.NOT_COMPARED, remark="only in the baseline")
    if not complete:
        return Change(label, Finding.NOT_COMPARED, remark="only in the candidate")
    readings = [reading for pair in complete for reading in (*pair.before, *pair.after)]
    if any(reading.measurement.value is None for reading in readings):
        return _change_of_text(label, complete)

    shifts = shifts_of(complete, limit, false_alarm)
    for finding in (Finding.REGRESSION, Finding.IMPROVEMENT):
        found = [one for one in shifts if one.counts and _better_or_worse(first, one) == finding]
        if found:
            shift = max(found, key=lambda one: one.times_noticeable)
            return _as_change(shift, label, finding, first.unit)
    overall = shifts[0]
    every_part_was_compared = all(shift.noticeable is not None for shift in shifts)
    if every_part_was_compared or len({reading.value for reading in readings}) == 1:
        return _as_change(overall, label, Finding.SAME, first.unit)
    return Change(
        label,
        Finding.NOT_COMPARED,
        overall.before,
        overall.after,
        unit=first.unit,
        remark=_NO_REPEATABILITY,
    )


def _as_change(shift: Shift, label: str, finding: Finding, unit: str) -> Change:
    return Change(label, finding, shift.before, shift.after, shift.noticeable, unit, shift.where)


def _change_of_text(label: str, pairs: list[Pair]) -> Change:
    """A text is judged by its limit alone, since one such as a build's name is meant to change."""
    for pair in pairs:
        known = [reading.measurement.value_text() for reading in pair.before]
        for reading in pair.after:
            if (text := reading.measurement.value_text()) not in known:
                remark = f"a text counts only by its limit; it was {known[-1]} and is {text}"
                return Change(label, Finding.NOT_COMPARED, remark=remark)
    return Change(label, Finding.SAME, remark="the same text")


def _better_or_worse(measurement: Measurement, shift: Shift) -> Finding:
    """It is better away from a one-sided limit, or nearer to the only value that passes."""
    low, high = measurement.low, measurement.high
    if measurement.expected:
        low = high = float(measurement.expected == YES)
    if low is not None and low == high:
        improved = abs(shift.after - low) < abs(shift.before - low)
    elif shift.after > shift.before:
        improved = low is not None and high is None
    else:
        improved = high is not None and low is None
    if improved:
        return Finding.IMPROVEMENT
    return Finding.REGRESSION
