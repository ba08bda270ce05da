"""Finds when each sample was really converted.

The firmware sends the converter's latest result on the tick of another clock, so each sample is up
to one conversion older than its timestamp, in a sawtooth. On a sine that makes side tones of 1 %,
and with the converter 0.4 % fast one of them lands on a 10 Hz stimulus itself. A plain fit is then
wrong by that much; a fit at the conversion times is not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.analysis.fitting import Columns, Curve, spectrum_power
from rig.analysis.trace import Floats

_SEARCH_SPAN = 0.06  # either side of the nominal rate
_HARMONICS = 4
_CANDIDATES = 6  # rates taken from the spectrum
_KEPT = 3  # rates that go on from each round of refinement
_HUM_SEARCH_SPAN = 0.02  # narrower, or the rate's mirror image would fit the hum as well
_BORDERLINE_LEAD = 0.35  # conversions; at 0.5, a sample is taken just as one finishes
_MOST_REASSIGNMENTS = 8


@dataclass(frozen=True)
class Hold:
    """The timing of the converter, as seen on the clock that stamps the samples."""

    rate_sps: float
    phase: float  # conversions finish when rate x time - phase is whole

    def conversion_times_s(self, t_s: Floats) -> Floats:
        """When each sample was converted, less the mean delay of half a conversion."""
        times: Floats = t_s + (0.5 - (t_s * self.rate_sps - self.phase) % 1) / self.rate_sps
        return times


def likely_holds(
    t_s: Floats, mv: Floats, slope: Floats, model: list[Floats], hz: float, nominal_sps: float
) -> list[Hold]:
    """The sawteeth that best explain what a linear `model` of the tone at `hz` leaves over.

    `slope` is the tone's, per second. The model is in effect fitted again for every sawtooth,
    since on its own it may take a side tone for part of the tone or for hum.
    """
    span_s = float(t_s[-1] - t_s[0])
    free = np.linalg.qr(np.array(model).T)[0].T
    residual = mv - (free @ mv) @ free
    rates = _candidates(t_s, residual * slope, nominal_sps, span_s)
    # Where a side tone falls on the tone, little of it is left in the residual to point the way.
    blind = nearest_multiple_hz(t_s, nominal_sps) + np.array([-2 * hz, 2 * hz])
    blind = blind[np.abs(blind / nominal_sps - 1) < _SEARCH_SPAN]
    rates = np.append(rates, blind[:, None] + np.arange(-2, 3) * 0.25 / span_s)
    return _refined(rates, span_s, lambda trials: _best_cuts(t_s, residual, slope, free, trials))


def holds_beside_tones(
    t_s: Floats, residual: Floats, tones_hz: tuple[float, ...], nominal_sps: float
) -> list[Hold]:
    """The sawteeth that best explain a residual as side tones of these tones, of any size."""
    span_s = float(t_s[-1] - t_s[0])
    reach_sps = nominal_sps * _HUM_SEARCH_SPAN
    rates = np.arange(nominal_sps - reach_sps, nominal_sps + reach_sps, 0.04 / span_s)
    orders = np.array([-2, -1, 1, 2])
    side_tones_hz = np.array(tones_hz)[:, None, None] + np.outer(orders, rates)
    power = spectrum_power(t_s, residual, side_tones_hz).sum(axis=0)
    rates = _peaks(rates, np.abs(1 / orders) @ power, nominal_sps)

    demodulated = [residual * np.exp(-2j * np.pi * hz * t_s) for hz in tones_hz]

    def best_cuts(trials: Floats) -> tuple[Floats, Floats]:
        order, position = _in_cycle_order(t_s, trials)
        explained = np.zeros(order.shape)
        for tone in demodulated:
            along = (tone[order] * position).sum(1, keepdims=True) + np.cumsum(tone[order], axis=1)
            explained += along.real**2 + along.imag**2
        return _at_best_cut(-explained, position)

    return _refined(rates, span_s, best_cuts)


def fit_at_best_hold(
    holds: list[Hold], columns: Columns, t_s: Floats, mv: Floats
) -> tuple[Hold, Curve]:
    """Fit the samples at the conversion times of each hold, and return the one that fits best."""
    trials = [(hold, Curve.fitted(columns, hold.conversion_times_s(t_s), mv)) for hold in holds]
    hold, curve = min(trials, key=lambda trial: trial[1].fit.sigma)

    # A sample taken just as a conversion finished may hold either one.
    borderline = np.abs(curve.t_s - t_s) * hold.rate_sps > _BORDERLINE_LEAD
    for _ in range(_MOST_REASSIGNMENTS):
        other_s = curve.t_s - np.sign(curve.t_s - t_s) / hold.rate_sps
        gained_mv = np.abs(curve.fit.residual) - np.abs(mv - curve.at(other_s))
        moves = borderline & (gained_mv > 3 * np.median(np.abs(curve.fit.residual)))
        if not moves.any():
            break
        curve = Curve.fitted(columns, np.where(moves, other_s, curve.t_s), mv)
    return hold, curve


def nearest_multiple_hz(t_s: Floats, nominal_sps: float) -> float:
    """The multiple of the stream's rate at which the converter would be in step with it."""
    stream_hz = 1 / float(np.median(np.diff(t_s)))
    return stream_hz * round(nominal_sps / stream_hz)


def _refined(
    rates: Floats, span_s: float, best_cuts: Callable[[Floats], tuple[Floats, Floats]]
) -> list[Hold]:
    """Search ever more finely around the best rates. `best_cuts` gives their errors and phases."""
    for step_sps in 0.03 / span_s / 4.0 ** np.arange(4):
        trials = rates[:, None] + step_sps * np.arange(-4, 5)
        errors, phases = best_cuts(trials.ravel())
        best = errors.reshape(trials.shape).argmin(axis=1) + trials.shape[1] * np.arange(len(rates))
        best = best[np.argsort(errors[best])[:_KEPT]]
        rates = trials.ravel()[best]
        phases = phases[best]
    return [Hold(float(rate), float(phase)) for rate, phase in zip(rates, phases, strict=True)]


def _candidates(t_s: Floats, weighted: Floats, nominal_sps: float, span_s: float) -> Floats:
    """The few rates whose first harmonics are strongest in the demodulated residual."""
    period_s = float(np.median(np.diff(t_s)))
    slots = np.rint((t_s - t_s[0]) / period_s).astype(int)
    size = 1 << int(np.ceil(np.log2(16 * (slots[-1] + 1))))
    power = np.abs(np.fft.fft(np.bincount(slots, weighted), size)) ** 2
    reach_sps = nominal_sps * _SEARCH_SPAN
    rates = np.arange(nominal_sps - reach_sps, nominal_sps + reach_sps, 0.04 / span_s)
    score = np.zeros(len(rates))
    for harmonic in range(1, _HARMONICS + 1):
        score += power[np.rint(harmonic * rates * period_s * size).astype(int) % size]
    return _peaks(rates, score, nominal_sps)


def _peaks(rates: Floats, score: Floats, nominal_sps: float) -> Floats:
    peaks = 1 + np.flatnonzero((score[1:-1] >= score[:-2]) & (score[1:-1] >= score[2:]))
    strongest: Floats = rates[peaks[np.argsort(score[peaks])[-_CANDIDATES:]]]
    if not len(strongest):
        return np.array([nominal_sps])
    return strongest


def _best_cuts(
    t_s: Floats, residual: Floats, slope: Floats, free: Floats, rates: Floats
) -> tuple[Floats, Floats]:
    """For each rate, the least squared error over every phase, and the phase that gives it.

    Between two samples' positions in the cycle, the phase only adds a constant delay. So it is
    enough to sort them, and to move one at a time a whole conversion back.
    """
    order, position = _in_cycle_order(t_s, rates)
    step = slope[order] / rates[:, None]
    error = residual[order] + step * position
    squares = (error**2).sum(1, keepdims=True) + np.cumsum(step * (2 * error + step), axis=1)
    for term in free:  # orthonormal
        along = (error * term[order]).sum(1, keepdims=True) + np.cumsum(step * term[order], axis=1)
        squares -= along**2
    return _at_best_cut(squares, position)


def _in_cycle_order(t_s: Floats, rates: Floats) -> tuple[NDArray[np.intp], Floats]:
    """For each rate (rows), the samples in the order of their places in a cycle, and the places."""
    position = rates[:, None] * t_s % 1
    order = np.argsort(position, axis=1)
    return order, np.take_along_axis(position, order, axis=1)


def _at_best_cut(squares: Floats, position: Floats) -> tuple[Floats, Floats]:
    cut = squares.argmin(axis=1)
    rows = np.arange(len(squares))
    after = np.column_stack([position[:, 1:], position[:, :1] + 1])
    return squares[rows, cut], (position[rows, cut] + after[rows, cut]) / 2
