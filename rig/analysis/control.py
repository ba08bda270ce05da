"""Statistical process control on one value a unit (NIST/SEMATECH e-Handbook, 6.1.6 and 6.3.2.2)."""

from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats

# The handbook's chart constants for ranges of two values.
_D2 = 1.128
_D4 = 3.267

_ROUNDING_ERROR = 1e-12  # of the mean; a smaller sigma means that nothing varies
_RECENT_UNITS = (10, 20, 40, 80)  # the lengths of run that are tested for a shift
_LEAST_BASELINE_UNITS = 20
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


def recent_shift(values: Floats, false_alarm: float) -> tuple[int, float] | None:
    """Return how many of the last values have moved from the earlier ones, and by how much.

    Each length of run gets a t-test, and they share the chance `false_alarm` between them.
    """
    from scipy.special import stdtrit

    # A few bad units are no drift, so outliers are pulled in.
    middle = np.median(values)
    reach = _OUTLIER_DEVIATIONS * float(np.median(np.abs(values - middle)))
    if not reach:
        return None
    values = np.clip(values, middle - reach, middle + reach)

    for count in _RECENT_UNITS:
        if len(values) < count + _LEAST_BASELINE_UNITS:
            break
        # The first half at most, so that a slow drift does not carry its own baseline along.
        baseline_units = min(len(values) - count, len(values) // 2)
        baseline = values[: max(_LEAST_BASELINE_UNITS, baseline_units)]
        recent = values[-count:]
        freedom = len(baseline) + count - 2
        variance = (len(baseline) * baseline.var() + count * recent.var()) / freedom
        standard_error = np.sqrt(variance * (1 / len(baseline) + 1 / count))
        critical_t = stdtrit(freedom, 1 - false_alarm / len(_RECENT_UNITS) / 2)
        shift = float(recent.mean() - baseline.mean())
        if abs(shift) > standard_error * critical_t:
            return count, shift
    return None
