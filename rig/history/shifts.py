"""Whether one quantity has moved by more than chance: on all units, on one, or in one run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist, fmean, variance
from typing import NamedTuple

from rig.results.limits import Limit
from rig.results.record import Measurement, Run

#: The sources in a budget that differ from one run to the next. The rest cancel on one bench.
_RANDOM_SOURCES = ("fit", "scatter", "sweep step")
#: With fewer degrees of freedom, the scatter that was seen is too rough a guide by itself.
_LEAST_FREEDOM = 2
#: Less than this share of a sum is what is left of rounding when its terms are taken away again.
_ROUNDING = 1e-9
#: A whole number in one of these is a rounded reading, which may flip by one, and no count.
_PHYSICAL_UNIT = re.compile(r"[pnµumkM]?(V|A|W|F|Ω|ohm|Hz|s|g|m)|°C|%|dBm?|ppm|bpm")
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
    def times_noticeable(self) -> float:
        """The change as a multiple of the least that counts."""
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


class _Subset(NamedTuple):
    """Some of the candidate's values: for each unit, its baseline and those values."""

    units: list[tuple[_Baseline, list[float]]]
    # What these units' own repeats show, for a limit that states no repeatability:
    baseline_scatter: _Scatter
    pooled_scatter: _Scatter  # of the baseline and the candidate, for when the baseline is short
    where: str = ""


def shifts_of(pairs: Sequence[Pair], limit: Limit, false_alarm: float) -> list[Shift]:
    """The shift of all the units together, then of each unit, and then of each run.

    A mean alone would let one unit's rise cancel another's fall, and would dilute one odd run.
    They share `false_alarm`, the chance that any of them counts when nothing has changed.
    """
    subsets = [_whole_units(pairs, limit)]
    if len(pairs) > 1:
        for pair in pairs:
            subsets.append(_whole_units([pair], limit, f"on {pair.after[0].run.unit.serial}"))
    # What is only recorded, such as a temperature, may well stand out in a cold unit's first run.
    if limit.judges or limit.states_repeatability:
        for pair in pairs:
            subsets += _single_runs(pair, limit)

    allowance = _Allowance(pairs, limit, false_alarm / len(subsets))
    shifts = []
    for subset in subsets:
        before = fmean(baseline.mean for baseline, _ in subset.units)
        after = fmean(fmean(values) for _, values in subset.units)
        shifts.append(Shift(before, after, allowance.for_mean_of(subset), subset.where))
    return shifts


def name_of(run: Run) -> str:
    """A run, as a sentence can name it."""
    return f"the run of {run.started:%Y-%m-%d %H:%M:%S} on {run.unit.serial}"


def _whole_units(pairs: Sequence[Pair], limit: Limit, where: str = "") -> _Subset:
    """All the candidate's values of these units."""
    before = [pair.before for pair in pairs]
    after = [pair.after for pair in pairs]
    units = [(_baseline_of(pair, limit), _values(pair.after)) for pair in pairs]
    return _Subset(units, _scatter(before), _scatter([*before, *after]), where)


def _single_runs(pair: Pair, limit: Limit) -> list[_Subset]:
    """A subset for each of a unit's runs in the candidate, if it has several."""
    runs = len(pair.after)
    if runs == 1:
        return []
    whole = _whole_units([pair], limit)
    baseline = _baseline_of(pair, limit)
    mean = fmean(_values(pair.after))
    subsets = []
    for reading in pair.after:
        units = [(baseline, [reading.value])]
        of_the_rest = whole.pooled_scatter.without(reading.value, mean, runs)
        where = f"in {name_of(reading.run)}"
        subsets.append(_Subset(units, whole.baseline_scatter, of_the_rest, where))
    return subsets


def _baseline_of(pair: Pair, limit: Limit) -> _Baseline:
    mean = fmean(_values(pair.before))
    stated_sigma = _repeatability(pair.before, limit)
    return _Baseline(mean, len(pair.before), stated_sigma, _between_benches(pair))


class _Allowance:
    """How far one quantity may move from run to run when nothing has changed."""

    def __init__(self, pairs: Sequence[Pair], limit: Limit, false_alarm: float) -> None:
        self._limit = limit
        self._false_alarm = false_alarm
        self._all_baselines = _scatter([pair.before for pair in pairs])
        readings = [reading for pair in pairs for reading in (*pair.before, *pair.after)]
        self._is_exact = not self._all_baselines.squares and all(map(_is_a_count, readings))

    def for_mean_of(self, subset: _Subset) -> float | None:
        """The least change of this subset's mean that is not chance."""
        per_value = self._for_one_value(subset)
        if per_value is None:
            return None
        # How much of one value's scatter is left in the difference of the two means.
        shares = sum(1 / baseline.runs + 1 / len(values) for baseline, values in subset.units)
        weight = math.sqrt(shares) / len(subset.units)
        between_benches = fmean(baseline.between_benches for baseline, _ in subset.units)
        return math.hypot(weight * per_value, between_benches)

    def _for_one_value(self, subset: _Subset) -> float | None:
        stated = [one.stated_sigma for one, _ in subset.units if one.stated_sigma is not None]
        if stated:
            # From the baseline alone, or a noisier candidate would widen its own allowance.
            stated_sigma = math.sqrt(fmean(sigma**2 for sigma in stated))
            sigma = max(stated_sigma, self._all_baselines.sigma)
            return NormalDist().inv_cdf(1 - self._false_alarm / 2) * sigma
        if self._is_exact:
            return 0.0
        if not self._limit.judges:
            return self._by_student([subset.pooled_scatter])  # a cold first run must not count
        # The other units' baselines steady the estimate, but may not make this unit's smaller.
        freedom = self._all_baselines.freedom
        sigma = max(self._all_baselines.sigma, subset.baseline_scatter.sigma)
        return self._by_student([_Scatter(freedom * sigma**2, freedom), subset.pooled_scatter])

    def _by_student(self, estimates: list[_Scatter]) -> float | None:
        """The tightest bar that any usable estimate of the scatter gives, by Student's t."""
        from scipy.special import stdtrit

        usable = [one for one in estimates if one.freedom >= _LEAST_FREEDOM and one.sigma]
        if not usable:
            return None
        quantile = 1 - self._false_alarm / 2 / len(usable)
        return min(float(stdtrit(one.freedom, quantile)) * one.sigma for one in usable)


def _values(readings: Sequence[Reading]) -> list[float]:
    return [reading.value for reading in readings]


def _scatter(groups: Sequence[Sequence[Reading]]) -> _Scatter:
    repeated = [_values(group) for group in groups if len(group) > 1]
    squares = sum((len(values) - 1) * variance(values) for values in repeated)
    return _Scatter(squares, sum(len(values) - 1 for values in repeated))


def _is_a_count(reading: Reading) -> bool:
    """Whether it is a whole number with no uncertainty, as a counter or a flag is."""
    measurement = reading.measurement
    if measurement.uncertainty or _PHYSICAL_UNIT.fullmatch(measurement.unit):
        return False
    return float(reading.value).is_integer()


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
