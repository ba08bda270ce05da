"""Linear least squares, and the mains hum that every fit must allow for."""

from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats

MAINS_HZ = (50.0, 60.0)  # both are fitted, so that no setting can be wrong
_LEAST_CYCLES_APART = 2  # over the whole trace; a fit cannot tell nearer frequencies apart
_HUM_WANDERS_AFTER_S = 0.45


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
    inverse = np.linalg.pinv(design @ design.T, hermitian=True)
    # Taking out the first value keeps microvolts exact beside a large offset.
    coefficients = inverse @ (design @ (values - values[0]))
    residual = values - values[0] - coefficients @ design
    coefficients[0] += values[0]
    sigma = np.sqrt(residual @ residual / max(1, len(values) - len(columns)))
    return Fit(coefficients, residual, float(sigma), inverse)


def quadrature(t_s: Floats, hz: float) -> list[Floats]:
    """Return the cosine and the sine, which together fit a tone of any phase."""
    angle = 2 * np.pi * hz * t_s
    return [np.cos(angle), np.sin(angle)]


def hum_columns(t_s: Floats, avoid_hz: float = 0.0) -> list[Floats]:
    """Return the columns that fit mains hum, except where that lies too near to `avoid_hz`.

    First come a cosine and a sine for each mains frequency. On a trace of about half a second or
    more, the same columns follow times a ramp, which lets the hum wander.
    """
    span_s = float(t_s[-1] - t_s[0])
    too_near_hz = _LEAST_CYCLES_APART / span_s
    columns = []
    for hz in MAINS_HZ:
        if abs(hz - avoid_hz) > too_near_hz:
            columns += quadrature(t_s, hz)
    if span_s > _HUM_WANDERS_AFTER_S:
        ramp = (t_s - t_s.mean()) / span_s
        columns += [column * ramp for column in columns]
    return columns
