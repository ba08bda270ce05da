"""Clicks: a few samples far from where the signal should be, as when a contact opens."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.analysis.fitting import least_squares
from rig.analysis.level import fit_level
from rig.analysis.periodic import aligned, played_at
from rig.analysis.sine import fit_streamed_sine
from rig.analysis.trace import Floats, Trace

_LEAST_SIGMAS = 6.5  # which noise alone reaches once in ten thousand million samples
_SIGMAS_PER_MEDIAN = 1.4826  # for a normal distribution
_LONGEST_CLICK_S = 0.06
_SAME_CLICK_WITHIN_S = 0.01
_STANDS_OUT_SIGMAS = 4.5
_MOST_TAKEN_UP = 0.6
_SHARE_OF_PEAK = 0.2
_MOST_TAKEN_OUT = 3

#: A shorter trace gets no fit of its hum, may still be settling, and is read only to millivolts.
_SHORT_TRACE_S = 0.25
_LEAST_CLICK_IF_SHORT_MV = 2.0

#: A played wave may be off by these shares of its whole swing and of its local one. The unit's
#: filter rounds its edges, and the fit of the hum spreads some of that along the trace.
_SHARE_OF_WAVE = 0.2
_SHARE_OF_LOCAL_SWING = 1.0  # a sample can fall on either side of a steep edge
_LOCAL_SAMPLES = 4  # on either side
_LEAST_REPEATS = 3
_LEAST_SHARE_IN_STEP = 0.75  # of the clicks, each with another one period away
_MEDIAN_SAMPLES = 5


@dataclass(frozen=True)
class Click:
    """One short disturbance, on the trace's own clock."""

    start_s: float
    end_s: float
    size_mv: float
    may_be_settling: bool = False  # it is at the very start of a short trace


def clicks_on_level(trace: Trace, least_mv: float) -> list[Click]:
    """The clicks, of more than `least_mv`, on a trace that should be steady."""
    if trace.t_s[-1] - trace.t_s[0] > _SHORT_TRACE_S:
        return _one_by_one(trace, lambda rest: _clicks(rest, _strays_mv(rest), least_mv))
    least_mv = max(least_mv, _LEAST_CLICK_IF_SHORT_MV)
    clicks = _clicks(trace, trace.mv - np.median(trace.mv), least_mv)
    return [replace(click, may_be_settling=click.start_s == trace.t_s[0]) for click in clicks]


def clicks_on_sine(trace: Trace, hz: float, least_mv: float) -> list[Click]:
    """The clicks on a trace that should show a sine of `hz`, or nothing."""

    def find(rest: Trace) -> list[Click]:
        tone = fit_streamed_sine(rest, hz)
        from_hold_mv = 0.0
        if rest.converter_sps:  # a sample may be up to one conversion old
            from_hold_mv = tone.steepest_mv_per_s / rest.converter_sps
        return _clicks(rest, tone.residual_mv, least_mv + from_hold_mv)

    return _unless_periodic(_one_by_one(trace, find), trace, 1 / hz)


def clicks_on_waveform(
    trace: Trace, played_mv: Floats, period_s: float, least_mv: float
) -> list[Click]:
    """The clicks on a trace that should show this waveform, from a unit with no high-pass."""
    steps_s = np.diff(trace.t_s)
    step_s = float(np.median(steps_s))
    is_brief = trace.t_s[-1] - trace.t_s[0] < _LEAST_REPEATS * period_s
    if is_brief and steps_s.max() > _SAME_CLICK_WITHIN_S + step_s:
        return []  # with a part of it missing, the wave may be lined up wrongly
    near_s = step_s * np.linspace(-_LOCAL_SAMPLES, _LOCAL_SAMPLES, 4 * _LOCAL_SAMPLES + 1)

    def find(rest: Trace) -> list[Click]:
        lined_up = aligned(rest, played_mv, period_s)
        wave_mv = played_at(lined_up.t_s, played_mv, period_s)
        residual_mv = least_squares([np.ones_like(wave_mv), wave_mv], lined_up.mv).residual
        nearby_mv = played_at(lined_up.t_s[:, None] + near_s, played_mv, period_s)
        allowed_mv = _SHARE_OF_LOCAL_SWING * np.ptp(nearby_mv, axis=1)
        allowed_mv += _SHARE_OF_WAVE * np.ptp(played_mv)
        return _clicks(rest, residual_mv, least_mv, allowed_mv)

    return _unless_periodic(_one_by_one(trace, find), trace, period_s)


def lone_spikes(trace: Trace, least_mv: float) -> list[Click]:
    """Samples that stand out from their neighbours, on a level or on a square wave."""
    if len(trace.mv) <= _MEDIAN_SAMPLES:
        return []
    padded = np.pad(trace.mv, _MEDIAN_SAMPLES // 2, "edge")
    residual_mv = trace.mv - np.median(sliding_window_view(padded, _MEDIAN_SAMPLES), axis=1)
    noise_mv = _SIGMAS_PER_MEDIAN * float(np.median(np.abs(np.diff(trace.mv))))
    return _clicks(trace, residual_mv, max(least_mv, _LEAST_SIGMAS * noise_mv))


def _strays_mv(trace: Trace) -> Floats:
    """What a level and its hum leave over, with a sample that stands out at its whole size.

    The fit of the hum leans towards such a sample, and near an end it takes up half of it.
    """
    level = fit_level(trace)
    residual_mv = level.residual_mv.copy()
    at = int(np.abs(residual_mv).argmax())
    if level.spike_uv > _STANDS_OUT_SIGMAS * level.noise_uv_rms:
        mended_mv = trace.mv.copy()
        mended_mv[at] -= residual_mv[at]
        taken_up = fit_level(replace(trace, mv=mended_mv)).residual_mv[at] / residual_mv[at]
        residual_mv[at] /= 1 - min(max(taken_up, 0), _MOST_TAKEN_UP)
    return residual_mv


def _one_by_one(trace: Trace, find: Callable[[Trace], list[Click]]) -> list[Click]:
    """Take out the largest click and fit again, since it bends a fit into showing false ones."""
    taken_out: list[Click] = []
    found = find(trace)
    while found and len(taken_out) < _MOST_TAKEN_OUT:
        largest = max(found, key=lambda click: click.size_mv)
        taken_out.append(largest)
        before = trace.t_s < largest.start_s - _SAME_CLICK_WITHIN_S
        kept = before | (trace.t_s > largest.end_s + _SAME_CLICK_WITHIN_S)
        trace = Trace(trace.t_s[kept], trace.mv[kept], trace.converter_sps)
        found = find(trace)
    return taken_out + found


def _clicks(
    trace: Trace, residual_mv: Floats, least_mv: float, allowed_mv: Floats | float = 0.0
) -> list[Click]:
    """The short runs of samples that stray by more than noise, `least_mv` and `allowed_mv`."""
    # The median stands for the noise, since the clicks themselves would swell an rms.
    noise_mv = _SIGMAS_PER_MEDIAN * float(np.median(np.abs(residual_mv)))
    strays = np.abs(residual_mv) > max(least_mv, _LEAST_SIGMAS * noise_mv) + allowed_mv
    if not strays.any():
        return []
    rows = np.flatnonzero(strays)
    t_s = trace.t_s
    clicks = []
    for run in np.split(rows, 1 + np.flatnonzero(np.diff(t_s[rows]) > _SAME_CLICK_WITHIN_S)):
        size_mv = float(np.abs(residual_mv[run]).max())
        peak = run[np.abs(residual_mv[run]) > _SHARE_OF_PEAK * size_mv]
        if t_s[run[-1]] - t_s[run[0]] <= _LONGEST_CLICK_S:
            clicks.append(Click(t_s[run[0]], t_s[run[-1]], size_mv))
        elif t_s[peak[-1]] - t_s[peak[0]] <= _SAME_CLICK_WITHIN_S:  # it has bent the fit around it
            clicks.append(Click(t_s[peak[0]], t_s[peak[-1]], size_mv))
    return clicks


def _unless_periodic(clicks: list[Click], trace: Trace, period_s: float) -> list[Click]:
    """What comes back with nearly every period of the stimulus is the unit's answer to it."""
    periods = float(trace.t_s[-1] - trace.t_s[0]) / period_s
    if len(clicks) < max(_LEAST_REPEATS, periods - 1):
        return clicks
    starts_s = np.array([click.start_s for click in clicks])
    off_period_s = np.abs(np.abs(starts_s[:, None] - starts_s) - period_s)
    if (off_period_s < _SAME_CLICK_WITHIN_S).any(axis=1).mean() >= _LEAST_SHARE_IN_STEP:
        return []
    return clicks
