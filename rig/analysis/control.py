"""Statistical process control on one value a unit (NIST/SEMATECH e-Handbook, 6.1.6 and 6.3.2.2)."""

import math
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats

# The handbook's chart constants for ranges of two values.
_D2 = 1.128
_D4 = 3.267

#: A sigma from moving ranges has about so many degrees of freedom for each range.
_FREEDOM_PER_RANGE = 0.62
_ONE_SIDED_95 = 1.645
_FEWEST_FOR_A_BOUND = 5  # with fewer, the formula breaks down

_ROUNDING_ERROR = 1e-12  # of the mean; a smaller sigma means that nothing varies
_RECENT_UNITS = (10, 20, 40, 80)  # the lengths of run that are tested for a shift
_LEAST_BASELINE_UNITS = 20
FEWEST_UNITS_FOR_A_SHIFT = _LEAST_BASELINE_UNITS + _RECENT_UNITS[0]
_OUTLIER_DEVIATIONS = 5  # median absolute deviations from the median


@dataclass(frozen=True)
class Chart:
    """A control chart for individual values and their moving range."""

    mean: float
    mean_range: float

    @classmethod
    def of(cls, values: Floats) -> "Chart":
        return cls(float(values.mean()), float(np.abs(np.diff(values)).mean()))

    @property
    def sigma(self) -> float:
        """The short-term standard deviation, from the steps between neighbouring values."""
        return self.mean_range / _D2

    @property
    def limits(self) -> tuple[float, float]:
        return self.mean - 3 * self.sigma, self.mean + 3 * self.sigma

    @property
    def range_limit(self) -> float:
        return _D4 * self.mean_range


def capability(mean: float, sigma: float, low: float | None, high: float | None) -> float | None:
    """Return Cpk for a chart's sigma, or Ppk for the overall one.

    The result is None if there is no limit, or if nothing varies.
    """
    margins = []
    if low is not None:
        margins.append(-(low - mean))
    if high is not None:
        margins.append(high - mean)
    if margins and sigma > _ROUNDING_ERROR * abs(mean):
        return min(margins) / (3 * sigma)
    return None


def least_capability(cpk: float, count: int) -> float | None:
    """The lower bound, at 95 % confidence, of a Cpk from so many values (Bissell's formula)."""
    if count < _FEWEST_FOR_A_BOUND:
        return None
    freedom = _FREEDOM_PER_RANGE * (count - 1)
    return cpk - _ONE_SIDED_95 * math.sqrt(1 / (9 * count) + cpk**2 / (2 * freedom))


def beyond_chance(values: Floats, last: int, false_alarm: float) -> Floats:
    """Those of the last values that are further beyond the control limits than chance would go.

    Of a few hundred values, one or two lie just beyond them however steady the process is.
    """
    from scipy.special import stdtrit

    chart = Chart.of(values)
    looked_at = values[-last:]
    freedom = _FREEDOM_PER_RANGE * (len(values) - 1)
    sigmas = max(3, stdtrit(freedom, 1 - false_alarm / len(looked_at) / 2))
    wild: Floats = looked_at[np.abs(looked_at - chart.mean) > sigmas * chart.sigma]
    return wild


def recent_shift(values: Floats, false_alarm: float) -> tuple[int, float] | None:
    """Return how many of the last values have moved from the earlier ones, and by how much.

    Each length of run gets a test, and they share the chance `false_alarm` between them.
    """
    # A few bad units are no drift, so outliers are pulled in.
    middle = float(np.median(values))
    reach = _OUTLIER_DEVIATIONS * float(np.median(np.abs(values - middle)))
    for count in _RECENT_UNITS:
        if len(values) < count + _LEAST_BASELINE_UNITS:
            break
        # The first half at most, so that a slow drift does not carry its own baseline along.
        baseline_units = min(len(values) - count, len(values) // 2)
        baseline = values[: max(_LEAST_BASELINE_UNITS, baseline_units)]
        recent = values[-count:]
        if reach:
            limits = middle - reach, middle + reach
            chance = _t_test(np.clip(baseline, *limits), np.clip(recent, *limits))
        else:  # most values are the same, as is the hum of a quiet bench
            chance = _exact_test(baseline != middle, recent != middle)
        if chance < false_alarm / len(_RECENT_UNITS):
            shift = np.median(recent) - np.median(baseline) or recent.mean() - baseline.mean()
            return count, float(shift)
    return None


def _t_test(baseline: Floats, recent: Floats) -> float:
    """The chance of so large a difference between the means, if nothing has changed."""
    from scipy.special import stdtr

    freedom = len(baseline) + len(recent) - 2
    variance = (len(baseline) * baseline.var() + len(recent) * recent.var()) / freedom
    standard_error = math.sqrt(variance * (1 / len(baseline) + 1 / len(recent)))
    difference = abs(recent.mean() - baseline.mean())
    if not standard_error:
        return float(difference == 0)
    return float(2 * stdtr(freedom, -difference / standard_error))


def _exact_test(baseline: np.ndarray, recent: np.ndarray) -> float:
    """The chance that so many of all the true values are recent ones (Fisher's test, one-sided)."""
    total = len(baseline) + len(recent)
    true = int(baseline.sum() + recent.sum())
    ways = sum(
        math.comb(true, count) * math.comb(total - true, len(recent) - count)
        for count in range(int(recent.sum()), len(recent) + 1)
    )
    return ways / math.comb(total, len(recent))
