"""Fitting an even sample clock to a run of time stamps.

A stamp may be rounded, come from a coarse clock, jitter, or be taken when a packet arrived. All of
those errors pass, whereas a lost sample makes every later stamp late. That tells the two apart.
"""

from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rig.analysis.trace import Floats

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_LONGEST_PACKET_S = 2.5  # a longer wait is a pause in the recording
_SHORTEST_PERIOD_S = 1 / 50_000  # closer stamps that come in bursts are those of one packet
_WINDOWS_TICK_S = 1 / 64

# Stamps that each show their own sample. Steps are in sample periods.
_LONGEST_SINGLE_STEP = 1.6
_LONGEST_COUNTED_STEP = 64  # the samples lost in a longer one are too unsure to fit the period on
_EXACT_WITHIN = 0.02
_SHORT_STEPS_PER_LONG = 0.1  # jitter makes as many short steps as long ones, and losses make none
_FEWEST_FOR_PATTERN = 4
_PATTERN_SPREAD = 0.4  # of the usual spacing; random losses spread by about 1.5 times theirs
_LONGEST_SKIP = 2.5  # that a coarse clock makes
_LONGEST_BURST_S = 0.3  # of one packet's stamps; drop-outs come further apart
_MADE_UP_BY = 0.65  # the steps around a late stamp are short by about 1 together; around a loss, 0
_CLOSEST_PERIODIC_LOSS = 9  # samples

# Stamps that are too coarse or too uneven for that.
#: The period is refined in rounds. Each allows that it may still be too long by such a share.
_SLACKS = (0.2, 0.05, 0.01, 0.003)
_LEAST_JUMP = 0.3  # periods
_LEAST_SHIFT = 0.6
_LEAST_SHIFT_TICKS = 0.4
_SHIFT_SIGMAS = 6
_SIGMA_PER_MEDIAN_DEVIATION = 1.48
_PACKET_JUMP = 0.75  # of the usual step between ticks
_LARGEST_SLIP_TICKS = 1.3
_LOST_DIGIT_GROWTH = 2.5  # it is 10, unless the period was longer than the resolution at first
_SHORT_GAP_S = 0.3
_MOST_LOST_IN_SHORT_GAPS = 0.25  # of the samples; with more, the period itself is in doubt
_LEAST_OF_LARGEST = 0.4  # of the largest jump nearby
_SURE_JUMP = 2.5
_FEWEST_TICKS_COMPARED = 8
_SAMPLES_COMPARED = 48

# How far the stamps may stray from the fitted clock.
_MOST_STRAY_S = 0.3
_MOST_STRAY_SHARE = 0.01  # of the time covered
_DOUBT_SIGMAS = 4
_MOST_ROUNDING_DOUBT = 0.002


class ClockError(Exception):
    """Says what the stamps do that no sample clock would, as the end of "the times ..."."""


class Quality(IntEnum):
    """How well each stamp shows when its own sample was taken, from the worst to the best."""

    UNEVEN = 0
    ROUNDED = 1  # to well within a period
    EXACT = 2


@dataclass(frozen=True)
class StampFit:
    """The even clock behind a run of stamps."""

    period_s: float
    doubt: float  # how far the period may be off, as a share of it
    lost: Integers  # samples that are missing in each step from one stamp to the next
    quality: Quality


def fit_stamps(t_s: Floats) -> StampFit:
    """Find the sample period and the lost samples, or raise ClockError."""
    steps_s = np.diff(t_s)
    if not np.any(steps_s > 0):
        raise ClockError("do not advance from row to row; a spreadsheet may have rounded them")
    period_s, counts = _count_periods(steps_s)
    is_long = (counts > 1) & (steps_s < _LONGEST_PACKET_S)
    if not period_s or np.sum(counts < 1) > _SHORT_STEPS_PER_LONG * np.sum(counts > 1):
        fit = _fit_uneven(t_s, _advances(steps_s))
    elif _are_ticks(steps_s, is_long, period_s):
        fit = _fit_uneven(t_s, counts > 1)
    else:
        fit = _fit_counted(t_s, period_s, counts)
    _check_fit(t_s, fit)
    return fit


def _check_fit(t_s: Floats, fit: StampFit) -> None:
    """Refuse a clock from which the stamps stray by more than their own steps can explain."""
    stray_s = t_s - fit.period_s * _from_zero(fit.lost + 1)
    low_s, high_s = np.percentile(stray_s, [5, 95])
    longest_step_s = np.diff(t_s)[fit.lost == 0].max(initial=0)
    recorded_s = fit.period_s * len(t_s)
    if high_s - low_s > _MOST_STRAY_S + _MOST_STRAY_SHARE * recorded_s + 2 * longest_step_s:
        raise ClockError("do not keep one rate")


def _count_periods(steps_s: Floats) -> tuple[float, Integers]:
    """Take the usual step for the period. Returns it, and how many of it each step spans."""
    median_s = float(np.quantile(steps_s, 0.5, method="lower"))
    is_single = (steps_s > 0) & (steps_s <= _LONGEST_SINGLE_STEP * median_s)
    if not is_single.any():
        return 0, np.zeros(len(steps_s), np.int64)
    period_s = float(steps_s[is_single].mean())
    return period_s, np.rint(steps_s / period_s).astype(np.int64)


def _are_ticks(steps_s: Floats, is_long: Mask, period_s: float) -> bool:
    """Whether the long steps are a coarse clock's ticks or packets' arrivals, and no losses."""
    long_s = steps_s[is_long].sum() - period_s * is_long.sum()
    missing_share = long_s / steps_s[steps_s < _LONGEST_PACKET_S].sum(initial=period_s)
    is_mostly_missing = missing_share > 0.5
    if is_long.sum() < _FEWEST_FOR_PATTERN:
        return bool(is_mostly_missing and period_s < _SHORTEST_PERIOD_S)
    spacings = np.diff(np.flatnonzero(is_long))
    low, usual, high = np.percentile(spacings, [25, 50, 75])
    come_in_bursts = usual * period_s < _LONGEST_BURST_S
    if is_mostly_missing:
        return bool(come_in_bursts)
    if high - low > max(1, _PATTERN_SPREAD * usual):
        return False

    # The long steps come regularly, which real losses seldom do.
    if np.median(steps_s[is_long]) > _LONGEST_SKIP * period_s:
        return bool(come_in_bursts and missing_share > 1 / _CLOSEST_PERIODIC_LOSS)
    if _is_a_usual_tick(period_s) or usual < _CLOSEST_PERIODIC_LOSS:
        return True
    # Two clocks that slide past each other skip at intervals of two neighbouring lengths.
    return bool(high - low <= 1 and np.ptp(spacings) > 0)


def _is_a_usual_tick(step_s: float) -> bool:
    """Whether the step is a power of ten, as rounding makes it, or the tick of Windows' clock."""
    ticks_s = (10.0 ** round(np.log10(step_s)), _WINDOWS_TICK_S)
    return any(abs(step_s / tick_s - 1) < _EXACT_WITHIN for tick_s in ticks_s)


def _fit_counted(t_s: Floats, period_s: float, counts: Integers) -> StampFit:
    """Fit stamps whose every step is near a whole number of periods."""
    steps_s = np.diff(t_s)
    errors = steps_s / period_s - counts
    errors[counts > _LONGEST_COUNTED_STEP] = 0
    # One late stamp is no loss if the steps around it make up for it.
    made_up = np.convolve(np.pad(errors, 3), np.ones(7), "valid") < -_MADE_UP_BY
    counts = np.maximum(counts - (made_up & (errors < -0.25)), 1)

    is_pause = counts > _LONGEST_COUNTED_STEP
    slots = _from_zero(counts)
    period_s, doubt = _fit_period(slots, t_s, _from_zero(is_pause))
    counts[is_pause] = np.rint(steps_s[is_pause] / period_s)
    quality = Quality.ROUNDED
    if np.all(np.abs(steps_s[counts == 1] / period_s - 1) < _EXACT_WITHIN):
        quality = Quality.EXACT
    return StampFit(period_s, doubt, counts - 1, quality)


def _advances(steps_s: Floats) -> Mask:
    """Find the steps in which the clock moves on, as against those within a packet or a tick."""
    longest_s = _LONGEST_PACKET_S
    if np.median(steps_s) == 0:
        longest_s = max(longest_s, 1.5 * float(np.median(steps_s[steps_s > 0])))
    usual_s = steps_s[steps_s <= longest_s]
    return np.asarray(steps_s > max(0, 0.5 * usual_s.sum() / max(1, len(usual_s))))


def _fit_uneven(t_s: Floats, is_tick: Mask) -> StampFit:
    """Fit the last stamp before each tick, which is the one that waited least."""
    anchors = np.flatnonzero(is_tick)
    if len(anchors) < 2:
        raise ClockError("advance too seldom to give a rate; a spreadsheet may have rounded them")
    t_s = _allowing_for_lost_digits(t_s, anchors)
    reach = int(np.clip(len(anchors) // 8, 1, 16))
    spans_s = t_s[anchors[reach:]] - t_s[anchors[:-reach]]
    period_s = float(np.median(spans_s / (anchors[reach:] - anchors[:-reach])))
    for slack in _SLACKS:
        fit = _fit_between(t_s, anchors, _find_gaps(t_s, anchors, period_s, slack))
        period_s = fit.period_s
    short_gaps = fit.lost[(fit.lost > 0) & (fit.lost * period_s < _SHORT_GAP_S)]
    if short_gaps.sum() > _MOST_LOST_IN_SHORT_GAPS * len(t_s):
        raise ClockError("are too uneven to tell lost samples from late ones")

    # Packets that slide against a coarse clock are late by one more tick every so often. Unlike
    # losses, that never takes them further than a tick from a straight line.
    tick_s = float(np.percentile(np.diff(t_s)[anchors], 75))
    is_large = fit.lost * period_s > _LARGEST_SLIP_TICKS * tick_s
    if np.count_nonzero(fit.lost[~is_large]) < _FEWEST_FOR_PATTERN:
        return fit
    with suppress(ClockError):
        plain = _fit_between(t_s, anchors, is_large)
        slots = _from_zero(plain.lost + 1)
        low_s, high_s = np.percentile((t_s - plain.period_s * slots)[anchors], [5, 95])
        if high_s - low_s < _LARGEST_SLIP_TICKS * tick_s:
            return plain
    return fit


def _allowing_for_lost_digits(t_s: Floats, anchors: Integers) -> Floats:
    """Add half of each stamp's resolution, if that grows as it does with a fixed count of digits.

    The last sample to be rounded to a stamp was taken so much later than the stamp says.
    """
    if len(anchors) < _FEWEST_TICKS_COMPARED:
        return t_s
    ticks_s = np.pad(np.diff(t_s)[anchors], 2, "reflect")
    resolution_s = np.median(sliding_window_view(ticks_s, 5), axis=1)
    ends_in_repeats = np.median(np.diff(t_s[anchors[-3] :])) == 0
    if not ends_in_repeats or resolution_s[-1] < _LOST_DIGIT_GROWTH * resolution_s[0]:
        return t_s
    return t_s + resolution_s[np.searchsorted(anchors[:-1], np.arange(len(t_s)))] / 2


def _fit_between(t_s: Floats, anchors: Integers, is_gap: Mask) -> StampFit:
    """Fit the period to the runs between the gaps, and each gap's size to the runs' offsets."""
    runs = _from_zero(is_gap)
    whole = anchors[~is_gap[anchors]]  # a gap cuts its tick short
    # The tick in which a gap lies is unsure, so a run that can spare its first one does.
    is_first = np.diff(runs[whole], prepend=0) > 0
    whole = whole[~is_first | (np.bincount(runs[whole])[runs[whole]] < _FEWEST_FOR_PATTERN)]
    period_s, doubt = _fit_period(whole, t_s[whole], runs[whole])

    late = t_s / period_s - np.arange(len(t_s))
    starts = np.concatenate([[0], np.flatnonzero(is_gap) + 1])
    levels = np.minimum.reduceat(late, starts)
    counts = np.bincount(runs[whole], minlength=len(starts))
    sums = np.bincount(runs[whole], late[whole], minlength=len(starts))
    levels[counts > 0] = sums[counts > 0] / counts[counts > 0]
    lost = np.zeros(len(is_gap), np.int64)
    lost[is_gap] = np.diff(np.maximum.accumulate(np.rint(levels - levels[0])))
    return StampFit(period_s, doubt, lost, Quality.UNEVEN)


def _find_gaps(t_s: Floats, anchors: Integers, period_s: float, slack: float) -> Mask:
    """Find the steps after which the stamps stay later than before."""
    rows = np.arange(len(t_s))
    # No sample was taken later than the one after it allows, so a stall that is caught up vanishes.
    floor = np.minimum.accumulate((t_s / period_s - (1 - slack) * rows)[::-1])[::-1]
    jumps = np.diff(floor)[anchors] - slack * np.diff(anchors, append=len(t_s) - 1)
    suspects = np.flatnonzero(jumps > _LEAST_JUMP)

    reach = max(_FEWEST_TICKS_COMPARED, _SAMPLES_COMPARED * len(anchors) // len(t_s))
    late = t_s[anchors] / period_s - anchors
    changes = np.diff(late)
    drift = np.median(changes)
    sigma = _SIGMA_PER_MEDIAN_DEVIATION * np.median(np.abs(changes - drift)) / np.sqrt(2)
    before, after = _around(late, suspects, reach)
    shift = np.median(after, axis=1) - np.median(before, axis=1)
    compared = np.clip(np.minimum(suspects + 1, len(anchors) - 1 - suspects), 1, reach)
    lasts = shift > np.maximum(_LEAST_SHIFT, _SHIFT_SIGMAS * sigma * np.sqrt(2 / compared))

    ticks_before, ticks_after = _around(np.diff(t_s)[anchors] / period_s, suspects, reach)
    tick = np.maximum(np.median(ticks_before, axis=1), np.median(ticks_after, axis=1))
    lasts &= shift > _LEAST_SHIFT_TICKS * tick
    jump = jumps[suspects]
    # The floor also rises a little just ahead of a gap, where no later stamp holds it down.
    largest = np.hstack(_around(jumps, suspects, reach)).max(axis=1)
    stands_out = (jump >= largest) | (
        (jump > _PACKET_JUMP * tick) & (jump > _LEAST_OF_LARGEST * largest)
    )
    is_sure = jump > _SURE_JUMP * tick + _SHIFT_SIGMAS * sigma
    is_gap = np.zeros(len(t_s) - 1, bool)
    is_gap[anchors[suspects[(lasts & stands_out) | is_sure]]] = True
    return is_gap


def _around(values: Floats, places: Integers, reach: int) -> tuple[Floats, Floats]:
    """For each place, a row of the values up to it and a row of those after it."""
    # Each end is mirrored, so that it has values to go by.
    windows = sliding_window_view(np.pad(values, reach, "symmetric"), reach)
    return windows[places + 1], windows[places + reach + 1]


def _fit_period(slots: Integers, t_s: Floats, runs: Integers) -> tuple[float, float]:
    """Fit lines of one slope to all runs of stamps. Returns the slope and its relative doubt."""
    sizes = np.maximum(np.bincount(runs), 1)
    x = slots - (np.bincount(runs, slots) / sizes)[runs]
    y_s = t_s - (np.bincount(runs, t_s) / sizes)[runs]
    if not x @ y_s > 0:
        raise ClockError("are too uneven to give a rate")
    period_s = float(x @ y_s / (x @ x))
    stray_s = y_s - period_s * x
    spread_s = _DOUBT_SIGMAS * stray_s.std()
    random_doubt = spread_s / np.sqrt(x @ x) / period_s
    # Rounding does not average out as noise does, so each end may be off by the whole scatter.
    rounding_doubt = min(_MOST_ROUNDING_DOUBT, spread_s / np.ptp(x) / period_s)
    return period_s, float(random_doubt + rounding_doubt)


def _from_zero(steps: Integers | Mask) -> Integers:
    """Add up steps into places, the first of which is 0."""
    return np.concatenate([[0], np.cumsum(steps)])
