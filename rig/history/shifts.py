"""Whether one quantity has moved by more than chance: on all units, on one, or in one run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist, fmean, variance
from typing import NamedTuple

from rig.results.limits import Limit
from rig.results.record import Measurement, Run

#: The sources in a budget that differ from one run to the next. The rest cancel on one bench.
_RANDOM_SOURCES = ("fit", "scatter", "sweep step")
#: With fewer degrees of freedom, the scatter that was seen is too rough a guide by itself.
_LEAST_FREEDOM = 3
#: Less than this share of a sum is what is left of rounding when its terms are taken away again.
_ROUNDING = 1e-9
#: Turns an expanded uncertainty (k = 2) into three standard deviations.
_BETWEEN_BENCHES_FACTOR = 1.5


class Reading(NamedTuple):
    """One run's measurement of a quantity."""

    run: Run
    measurement: Measurement

    @property
    def value(self) -> float:
        return self.measurement.value or 0


@dataclass
class Pair:
    """One unit's readings of one quantity, in the baseline and in the candidate."""

    before: list[Reading] = field(default_factory=list)
    after: list[Reading] = field(default_factory=list)


@dataclass(frozen=True)
class Shift:
    """A mean before and after, and the least difference between them that is not chance."""

    before: float
    after: float
    noticeable: float | None  # None if nothing says what chance is
    where: str  # empty if it is of all the runs

    @property
    def counts(self) -> bool:
        return self.noticeable is not None and abs(self.after - self.before) > self.noticeable

    @property
    def clarity(self) -> float:
        """How many times the least that counts it is."""
        if not self.noticeable:
            return math.inf
        return abs(self.after - self.before) / self.noticeable


class _Scatter(NamedTuple):
    """The sum of squared deviations within groups of repeats, and its degrees of freedom."""

    squares: float
    freedom: int

    @property
    def sigma(self) -> float:
        return math.sqrt(self.squares / max(1, self.freedom))

    def without(self, value: float, mean: float, group_size: int) -> "_Scatter":
        """The scatter with one value taken out of its group, which has this mean and size."""
        squares = self.squares - (value - mean) ** 2 * group_size / (group_size - 1)
        if squares < _ROUNDING * self.squares:
            squares = 0.0
        return _Scatter(squares, self.freedom - 1)


class _Baseline(NamedTuple):
    """What one unit's baseline says of a quantity."""

    mean: float
    runs: int
    stated_sigma: float | None  # by the limit's repeatability, if it has one
    between_benches: float  # what to allow for the candidate's bench being another


class _Part(NamedTuple):
    """Some of the candidate's readings: for each unit, its baseline and its values."""

    units: list[tuple[_Baseline, list[float]]]
    #: What these units' own repeats show, for a limit that states no repeatability.
    in_baseline: _Scatter
    in_both: _Scatter  # a short baseline needs the candidate's too
    where: str = ""


def shifts_of(pairs: Sequence[Pair], limit: Limit, false_alarm: float) -> list[Shift]:
    """The shift of all the units together, then of each unit, and then of each run.

    A mean alone would let one unit's rise cancel another's fall, and would dilute one odd run.
    They share `false_alarm`, the chance that any of them counts when nothing has changed.
    """
    of_units = [_part_of_unit(pair, limit) for pair in pairs]
    parts = [_Part([unit for part in of_units for unit in part.units], *_scatters_of(pairs))]
    if len(pairs) > 1:
        parts += of_units
    # What is only recorded, such as a temperature, may well stand out in a cold unit's first run.
    if limit.judges or limit.states_repeatability:
        for pair, of_unit in zip(pairs, of_units, strict=True):
            parts += _parts_of_single_runs(pair, of_unit)

    chance = _Chance(pairs, limit, false_alarm / len(parts))
    shifts = []
    for part in parts:
        before = fmean(baseline.mean for baseline, _ in part.units)
        after = fmean(fmean(values) for _, values in part.units)
        shifts.append(Shift(before, after, chance.noticeable(part), part.where))
    return shifts


def name_of(run: Run) -> str:
    """A run, as a sentence can name it."""
    return f"the run of {run.started:%Y-%m-%d %H:%M:%S} on {run.unit.serial}"


def _part_of_unit(pair: Pair, limit: Limit) -> _Part:
    mean = fmean(_values(pair.before))
    stated_sigma = _repeatability(pair.before, limit)
    baseline = _Baseline(mean, len(pair.before), stated_sigma, _between_benches(pair))
    where = f"on {pair.after[0].run.unit.serial}"
    return _Part([(baseline, _values(pair.after))], *_scatters_of([pair]), where)


def _parts_of_single_runs(pair: Pair, of_unit: _Part) -> list[_Part]:
    """A part for each of a unit's runs in the candidate, if it has several."""
    ((baseline, values),) = of_unit.units
    if len(values) == 1:
        return []
    mean = fmean(values)
    parts = []
    for reading in pair.after:
        in_the_rest = of_unit.in_both.without(reading.value, mean, len(values))
        where = f"in {name_of(reading.run)}"
        parts.append(_Part([(baseline, [reading.value])], of_unit.in_baseline, in_the_rest, where))
    return parts


class _Chance:
    """How far one quantity moves from run to run when nothing has changed."""

    def __init__(self, pairs: Sequence[Pair], limit: Limit, false_alarm: float) -> None:
        self._limit = limit
        self._false_alarm = false_alarm
        self._baseline_sigma = _scatter([pair.before for pair in pairs]).sigma
        readings = [reading for pair in pairs for reading in (*pair.before, *pair.after)]
        self._is_exact = not self._baseline_sigma and all(map(_is_a_count, readings))

    def noticeable(self, part: _Part) -> float | None:
        """The least change of this part's mean that is not chance."""
        per_value = self._for_one_value(part)
        if per_value is None:
            return None
        # How much of one value's scatter is left in the difference of the two means.
        shares = sum(1 / baseline.runs + 1 / len(values) for baseline, values in part.units)
        weight = math.sqrt(shares) / len(part.units)
        between_benches = fmean(baseline.between_benches for baseline, _ in part.units)
        return math.hypot(weight * per_value, between_benches)

    def _for_one_value(self, part: _Part) -> float | None:
        stated = [one.stated_sigma for one, _ in part.units if one.stated_sigma is not None]
        if stated:
            # From the baseline alone, or a noisier candidate would widen its own allowance.
            stated_sigma = math.sqrt(fmean(sigma**2 for sigma in stated))
            sigma = max(stated_sigma, self._baseline_sigma)
            return NormalDist().inv_cdf(1 - self._false_alarm / 2) * sigma
        if self._is_exact:
            return 0.0
        if self._limit.judges:
            return _by_student([part.in_baseline, part.in_both], self._false_alarm)
        return _by_student([part.in_both], self._false_alarm)  # a cold first run must not count


def _by_student(estimates: list[_Scatter], false_alarm: float) -> float | None:
    """The tightest bar that any usable estimate of the scatter gives, by Student's t."""
    from scipy.special import stdtrit

    usable = [one for one in estimates if one.freedom >= _LEAST_FREEDOM and one.sigma]
    if not usable:
        return None
    quantile = 1 - false_alarm / 2 / len(usable)
    return min(float(stdtrit(one.freedom, quantile)) * one.sigma for one in usable)


def _values(readings: Sequence[Reading]) -> list[float]:
    return [reading.value for reading in readings]


def _scatter(groups: Sequence[Sequence[Reading]]) -> _Scatter:
    repeated = [_values(group) for group in groups if len(group) > 1]
    squares = sum((len(values) - 1) * variance(values) for values in repeated)
    return _Scatter(squares, sum(len(values) - 1 for values in repeated))


def _scatters_of(pairs: Sequence[Pair]) -> tuple[_Scatter, _Scatter]:
    """The scatter within the baseline, and within both groups."""
    before = [pair.before for pair in pairs]
    after = [pair.after for pair in pairs]
    return _scatter(before), _scatter([*before, *after])


def _is_a_count(reading: Reading) -> bool:
    """Whether it is a whole number with no uncertainty, as a counter or a flag is."""
    return float(reading.value).is_integer() and not reading.measurement.uncertainty


def _repeatability(readings: Sequence[Reading], limit: Limit) -> float | None:
    """The standard deviation to expect from run to run, or None if the limit states none."""
    if not limit.states_repeatability:
        return None
    budget_variance = fmean(
        sum(reading.measurement.budget.get(source, 0) ** 2 for source in _RANDOM_SOURCES)
        for reading in readings
    )
    mean_size = fmean(abs(reading.value) for reading in readings)
    relative = (limit.repeatability_pct or 0) / 100 * mean_size
    return math.hypot(math.sqrt(budget_variance), limit.repeatability or 0, relative)


def _between_benches(pair: Pair) -> float:
    """What to allow for the meter's and the divider's errors, which cancel only on one bench."""
    if len({_bench_of(reading.run) for reading in (*pair.before, *pair.after)}) == 1:
        return 0.0
    before = pair.before[0].measurement.uncertainty or 0
    after = pair.after[0].measurement.uncertainty or 0
    return _BETWEEN_BENCHES_FACTOR * math.hypot(before, after)


def _bench_of(run: Run) -> tuple[object, ...]:
    """What tells one bench from another: its divider and its instruments."""
    return run.bench.divider_ratio, *(one.serial for one in run.bench.instruments)
