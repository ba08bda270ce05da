"""Finds when each sample was really converted.

The firmware sends the converter's latest result on the tick of another clock, so each sample is up
to one conversion older than its timestamp, in a sawtooth. On a sine that makes side tones of 1 %,
and with the converter 0.4 % fast one of them lands on a 10 Hz stimulus itself. A plain fit is then
wrong by that much; a fit at the conversion times is not.
"""

from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats

_SEARCH_SPAN = 0.06  # either side of the nominal rate
_HARMONICS = 4
_CANDIDATES = 6  # rates taken from the spectrum
_KEPT = 3  # rates that go on from each round of refinement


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
    for step_sps in 0.03 / span_s / 4.0 ** np.arange(4):
        trials = rates[:, None] + step_sps * np.arange(-4, 5)
        errors, phases = _best_cuts(t_s, residual, slope, free, trials.ravel())
        best = errors.reshape(trials.shape).argmin(axis=1) + trials.shape[1] * np.arange(len(rates))
        best = best[np.argsort(errors[best])[:_KEPT]]
        rates = trials.ravel()[best]
        phases = phases[best]
    return [Hold(float(rate), float(phase)) for rate, phase in zip(rates, phases, strict=True)]


def nearest_multiple_hz(t_s: Floats, nominal_sps: float) -> float:
    """The multiple of the stream's rate at which the converter would be in step with it."""
    stream_hz = 1 / float(np.median(np.diff(t_s)))
    return stream_hz * round(nominal_sps / stream_hz)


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
    position = rates[:, None] * t_s % 1
    order = np.argsort(position, axis=1)
    position = np.take_along_axis(position, order, axis=1)
    step = slope[order] / rates[:, None]
    error = residual[order] + step * position
    squares = (error**2).sum(1, keepdims=True) + np.cumsum(step * (2 * error + step), axis=1)
    for term in free:  # orthonormal
        along = (error * term[order]).sum(1, keepdims=True) + np.cumsum(step * term[order], axis=1)
        squares -= along**2
    cut = squares.argmin(axis=1)
    rows = np.arange(len(rates))
    after = np.column_stack([position[:, 1:], position[:, :1] + 1])
    return squares[rows, cut], (position[rows, cut] + after[rows, cut]) / 2
