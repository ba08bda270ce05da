"""Amplitude, frequency and duty of a square wave."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats, Trace

_NAN = float("nan")
_EDGE_CLEARANCE_S = 0.015  # samples this near to an edge do not count towards the levels
_VOTERS = 5  # neighbouring samples vote on high or low, so that a spike is no edge
_EDGES_IN_A_PERIOD = 3


@dataclass(frozen=True)
class Square:
    """A measured square wave. Frequency and duty are NaN unless there were three edges."""

    low_mv: float
    high_mv: float
    hz: float
    duty_pct: float
    edges_s: Floats
    flat_residual_mv: Floats  # away from the edges

    @property
    def amplitude_mv(self) -> float:
        return (self.high_mv - self.low_mv) / 2

    @property
    def middle_mv(self) -> float:
        return (self.high_mv + self.low_mv) / 2

    @property
    def spike_uv(self) -> float:
        """The furthest that any one sample strays from its level."""
        return 1000 * float(np.abs(self.flat_residual_mv).max(initial=0))


def fit_square(trace: Trace) -> Square:
    """Measure a square wave. A trace that does not have two levels gets an amplitude of 0."""
    t_s, mv = trace.t_s, trace.mv
    middle_mv = float(np.mean(np.percentile(mv, [10, 90])))
    votes = np.convolve(np.pad(mv > middle_mv, _VOTERS // 2, "edge"), np.ones(_VOTERS), "valid")
    high = votes > _VOTERS // 2
    before_edges = np.flatnonzero(high[1:] != high[:-1])
    edges_s = _crossings_s(trace, before_edges, middle_mv)

    flat = np.abs(t_s[:, None] - edges_s).min(axis=1, initial=np.inf) > _EDGE_CLEARANCE_S
    flat &= (t_s > t_s[0] + _EDGE_CLEARANCE_S) & (t_s < t_s[-1] - _EDGE_CLEARANCE_S)
    lows_mv = mv[flat & ~high]
    highs_mv = mv[flat & high]
    if not len(lows_mv) or not len(highs_mv):
        return Square(middle_mv, middle_mv, _NAN, _NAN, edges_s[:0], mv - middle_mv)
    low_mv = float(lows_mv.mean())
    high_mv = float(highs_mv.mean())
    residual_mv = (mv - np.where(high, high_mv, low_mv))[flat]
    if len(edges_s) < _EDGES_IN_A_PERIOD:
        return Square(low_mv, high_mv, _NAN, _NAN, edges_s, residual_mv)

    period_s = float(np.mean(edges_s[2:] - edges_s[:-2]))
    rising = high[before_edges + 1]
    high_s = float(np.diff(edges_s)[rising[:-1]].mean())
    return Square(low_mv, high_mv, 1 / period_s, 100 * high_s / period_s, edges_s, residual_mv)


def _crossings_s(trace: Trace, before: NDArray[np.intp], level_mv: float) -> Floats:
    """Interpolate when the trace crosses a level, between each sample `before` and the next."""
    t_s, mv = trace.t_s, trace.mv
    rise_mv = mv[before + 1] - mv[before]
    part = np.clip((level_mv - mv[before]) / np.where(rise_mv == 0, np.inf, rise_mv), 0, 1)
    crossings_s: Floats = t_s[before] + part * (t_s[before + 1] - t_s[before])
    return crossings_s
