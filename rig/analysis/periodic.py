"""Lining a capture up with the periodic wave that was played."""

from functools import partial

import numpy as np

from rig.analysis.hum import fit_hum
from rig.analysis.trace import Floats, Trace

_SLOTS_PER_S = 1000  # the time resolution of the alignment
_HALF_SLOT_S = 0.5 / _SLOTS_PER_S
_PEAK_SLACK_S = 0.004  # how far a peak may lie from where it was played, besides the sampling
_LONGEST_STEP = 1.5  # sample periods; a longer step means that a sample was lost


def aligned(trace: Trace, played_mv: Floats, period_s: float) -> Trace:
    """Return the trace timed from the start of a period, and with mains hum taken out.

    `played_mv` is one period of the wave, evenly sampled.
    """
    played = partial(played_at, played_mv=played_mv, period_s=period_s)

    # Fold the trace into one period, and find where it correlates best with the wave.
    t_s = trace.t_s - trace.t_s[0]
    slots = round(_SLOTS_PER_S * period_s)
    sample_slots = (t_s / period_s * slots).astype(int) % slots
    folded = np.bincount(sample_slots, trace.mv - trace.mv.mean(), slots)
    one_period = played(np.arange(slots) / slots * period_s)
    correlation = np.fft.irfft(np.fft.rfft(folded) * np.fft.rfft(one_period).conj(), slots)
    t_s = t_s - (correlation.argmax() + 0.5) / slots * period_s

    # The wave is part of the fit, or its own harmonics would pass for hum. Its slope takes up
    # what is left of the delay.
    wave = played(t_s)
    slope = played(t_s + _HALF_SLOT_S) - wave
    return without_hum(Trace(t_s, trace.mv, trace.converter_sps), [wave, slope])


def played_at(t_s: Floats, played_mv: Floats, period_s: float) -> Floats:
    """The value of a periodic wave at these times, given one period of it, evenly sampled."""
    grid_s = np.arange(len(played_mv)) / len(played_mv) * period_s
    return np.asarray(np.interp(t_s, grid_s, played_mv, period=period_s))


def without_hum(trace: Trace, known: list[Floats] | None = None) -> Trace:
    """Subtract mains hum. The `known` shapes are fitted too, but left in."""
    return Trace(trace.t_s, trace.mv - fit_hum(trace, known).mv)


def peak_heights_mv(
    trace: Trace, period_s: float, peak_s: float, level_s: tuple[float, float]
) -> Floats:
    """Measure a peak's height above a level stretch, in each period of an aligned trace.

    A period that has lost a sample near its peak is left out. If none remains, the result is
    a single NaN.
    """
    t_s = trace.t_s
    level_from_s, level_to_s = level_s
    longest_step_s = _LONGEST_STEP * float(np.median(np.diff(t_s)))
    reach_s = _PEAK_SLACK_S + longest_step_s
    heights = []
    for start_s in np.arange(0, t_s[-1] - peak_s - reach_s, period_s):
        level = trace.mv[(t_s > start_s + level_from_s) & (t_s < start_s + level_to_s)]
        near_peak = np.abs(t_s - start_s - peak_s) < reach_s
        peak_is_whole = near_peak.sum() > 1 and np.diff(t_s[near_peak]).max() < longest_step_s
        if len(level) and peak_is_whole:
            heights.append(trace.mv[near_peak].max() - np.median(level))
    return np.array(heights or [np.nan])
