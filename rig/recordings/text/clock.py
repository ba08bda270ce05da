"""The sample clock behind a whole column of time stamps, found in bounded memory."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats
from rig.recordings.text.stamps import ClockError, Integers, Quality, fit_stamps
from rig.shimmer.setups import TICKS_PER_S

_WINDOW_ROWS = 2**18
_MARGIN_ROWS = 2**14  # on both sides of a window, by which a step at its edge is judged
_MOST_RATE_CHANGE = 0.02  # from one window to another
_LEAST_DOUBT = 1e-7
_USUAL_RATES_HZ = (100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000)

# Jitter may turn stamps round, but often and by little. Otherwise the clock was set back.
_FEWEST_TURNS_IN_JITTER = 3
_LONGEST_TURN_S = 0.5
_HARMLESS_TURN_STEPS = 2


@dataclass(frozen=True)
class Clock:
    """A sample rate, and the places at which samples are missing."""

    rate_hz: float
    quality: Quality
    gap_rows: Integers  # each row that follows a gap, counted from 0
    lost: Integers  # samples, in each gap

    def seconds(self, first_row: int, rows: int) -> Floats:
        """Return the times of so many rows, counted from the first sample."""
        start, end = np.searchsorted(self.gap_rows, [first_row, first_row + rows])
        steps = np.ones(rows, np.int64)
        steps[self.gap_rows[start:end] - first_row] += self.lost[start:end]
        slots = first_row - 1 + self.lost[:start].sum() + np.cumsum(steps)
        return np.asarray(slots / self.rate_hz)


def find_clock(stamps_s: Iterable[Floats], likely_hz: float | None = None) -> Clock:
    """Fit a clock to stamps that come a block at a time, or raise ClockError.

    The rate is `likely_hz`, or else a round one, if the stamps cannot tell it from that.
    """
    periods_s, doubts, weights = [], [], []
    gap_rows, lost = [], []
    quality = Quality.EXACT
    for first_row, t_s, own in _windows(stamps_s):
        _check_order(t_s, first_row)
        fit = fit_stamps(t_s - t_s[0])
        steps = own.start + np.flatnonzero(fit.lost[own])
        gap_rows.append(first_row + steps + 1)
        lost.append(fit.lost[steps])
        periods_s.append(fit.period_s)
        doubts.append(fit.doubt)
        weights.append(len(fit.lost[own]))
        quality = min(quality, fit.quality)
    if max(periods_s) / min(periods_s) > 1 + _MOST_RATE_CHANGE + max(doubts):
        raise ClockError(
            f"do not keep one rate: it goes from {1 / max(periods_s):.4g} to "
            f"{1 / min(periods_s):.4g} Hz"
        )
    mean_hz = 1 / float(np.average(periods_s, weights=weights))
    rate_hz = _round_rate_hz(mean_hz, _LEAST_DOUBT + min(doubts), likely_hz)
    return Clock(rate_hz, quality, np.concatenate(gap_rows), np.concatenate(lost))


def _windows(blocks: Iterable[Floats]) -> Iterator[tuple[int, Floats, slice]]:
    """Yield overlapping runs of stamps: the first one's row, the run, and its own steps."""
    first_row = 0
    margin = 0
    waiting = np.empty(0)
    for block in blocks:
        waiting = np.concatenate([waiting, block])
        while len(waiting) > 2 * _WINDOW_ROWS:  # so that the last window is not a short one
            end = margin + _WINDOW_ROWS
            yield first_row, waiting[: end + _MARGIN_ROWS], slice(margin, end)
            margin = _MARGIN_ROWS
            first_row += end - margin
            waiting = waiting[end - margin :]
    yield first_row, waiting, slice(margin, None)


def _check_order(t_s: Floats, first_row: int) -> None:
    missing = np.flatnonzero(np.isnan(t_s))
    if len(missing):
        raise ClockError(f"are missing at sample {first_row + missing[0] + 1}")
    if len(t_s) < 2:
        raise ClockError("are too few to give a rate")
    steps_s = np.diff(t_s)
    longest_turn_s = 0.0
    if np.any(steps_s > 0):
        usual_s = float(max(np.median(steps_s[steps_s > 0]), steps_s.mean()))
        longest_turn_s = min(_LONGEST_TURN_S, _HARMLESS_TURN_STEPS * usual_s)
    if np.sum(steps_s < 0) >= _FEWEST_TURNS_IN_JITTER:
        longest_turn_s = _LONGEST_TURN_S
    turns = np.flatnonzero(steps_s < -longest_turn_s)
    if len(turns):
        raise ClockError(f"break at sample {first_row + turns[0] + 2}, where they go backwards")


def _round_rate_hz(mean_hz: float, doubt: float, likely_hz: float | None) -> float:
    usual_hz = min(_USUAL_RATES_HZ, key=lambda rate_hz: abs(rate_hz - mean_hz))
    shimmer_hz = TICKS_PER_S / max(1, round(TICKS_PER_S / mean_hz))
    nearest_hz = min(round(mean_hz), shimmer_hz, key=lambda rate_hz: abs(rate_hz - mean_hz))
    for rate_hz in (likely_hz, usual_hz, nearest_hz, round(mean_hz, 1)):
        if rate_hz and abs(rate_hz / mean_hz - 1) < doubt:
            return float(rate_hz)
    return mean_hz
