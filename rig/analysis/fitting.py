"""Linear least squares, and the columns and spectra that the fits share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from rig.analysis.trace import Floats

MAINS_HZ = (50.0, 60.0)  # both are fitted, so that no setting can be wrong
_HUM_WANDERS_AFTER_S = 0.45
_SPECTRUM_PADDING = 32
_LARGEST_SPECTRUM = 2**20
_RANK_CUTOFF = 1e-13

#: From the times of the samples to the columns of a fit.
Columns = Callable[[Floats], list[Floats]]


@dataclass(frozen=True)
class Fit:
    """The result of a linear least-squares fit, with a coefficient for each column."""

    coefficients: Floats
    residual: Floats
    sigma: float  # the residual's standard deviation, allowing for the terms fitted
    unit_covariance: Floats  # of the coefficients, if sigma were 1

    def uncertainty(self, index: int) -> float:
        """Return the standard uncertainty of one coefficient."""
        return self.sigma * float(np.sqrt(self.unit_covariance[index, index]))


def least_squares(columns: list[Floats], values: Floats) -> Fit:
    """Fit `values` with a weighted sum of `columns`, of which the first must be all ones."""
    design = np.array(columns)
    inverse = np.linalg.pinv(design @ design.T, rcond=_RANK_CUTOFF, hermitian=True)
    # Taking out the first value keeps microvolts exact beside a large offset.
    coefficients = inverse @ (design @ (values - values[0]))
    residual = values - values[0] - coefficients @ design
    coefficients[0] += values[0]
    sigma = np.sqrt(residual @ residual / max(1, len(values) - len(columns)))
    return Fit(coefficients, residual, float(sigma), inverse)


@dataclass(frozen=True)
class Curve:
    """A fit that can also be evaluated at other times than those of its samples."""

    columns: Columns
    t_s: Floats
    fit: Fit

    @classmethod
    def fitted(cls, columns: Columns, t_s: Floats, values: Floats) -> Self:
        return cls(columns, t_s, least_squares(columns(t_s), values))

    def at(self, t_s: Floats) -> Floats:
        """The fitted values, had each sample been taken at these times."""
        values: Floats = self.fit.coefficients @ np.array(self.columns(t_s))
        return values


def spectrum_power(t_s: Floats, values: Floats, hz: Floats) -> Floats:
    """The power at each of these frequencies, of evenly spaced samples that may have gaps."""
    period_s = float(np.median(np.diff(t_s)))
    slots = np.rint((t_s - t_s[0]) / period_s).astype(int)
    length = int(slots[-1]) + 1
    padded = max(length, min(_SPECTRUM_PADDING * length, _LARGEST_SPECTRUM))
    size = 1 << int(np.ceil(np.log2(padded)))
    power = np.abs(np.fft.rfft(np.bincount(slots, values), size)) ** 2
    bins = np.rint(hz * period_s * size).astype(int) % size
    at_hz: Floats = power[np.minimum(bins, size - bins)]
    return at_hz


def quadrature(t_s: Floats, hz: float) -> list[Floats]:
    """Return the cosine and the sine, which together fit a tone of any phase."""
    angle = 2 * np.pi * hz * t_s
    return [np.cos(angle), np.sin(angle)]


def hum_columns(t_s: Floats) -> list[Floats]:
    """Return columns for the two mains frequencies alone, for a fit that has many tones of its own.

    On a trace of about half a second or more, they also come times a ramp, so the hum may wander.
    """
    span_s = float(t_s[-1] - t_s[0])
    columns = [column for hz in MAINS_HZ for column in quadrature(t_s, hz)]
    if span_s > _HUM_WANDERS_AFTER_S:
        ramp = (t_s - t_s.mean()) / span_s
        columns += [column * ramp for column in columns]
    return columns
