"""From one lead's samples to its beats and their waves' boundaries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg import waves
from rig.ecg.filters import butterworth, clean, moving_average, resample
from rig.ecg.qrs import find_qrs, qrs_energy
from rig.ecg.waves import Wave

LOWEST_RATE_HZ = 50
SHORTEST_S = 1.0

# A long signal is worked on in pieces that overlap.
_PIECE_S = 60
_OVERLAP_S = 5
_SEAM_SLACK_S = 0.05  # two pieces may place one beat a little differently
_SAME_BEAT_WITHIN_S = 0.15

# Where waves are looked for.
_LONGEST_PR_S = 0.45
_LONGEST_ST_T_S = 0.6
_SHORTEST_RR_S = 0.2
_DETECTOR_AGREES_WITHIN_S = 0.12

# How sure the network must be.
_LEAST_P_CHANCE = 0.45
_LEAST_T_CHANCE = 0.25
_LEAST_QRS_CHANCE = 0.2  # where the detector agrees
_SURE_QRS_CHANCE = 0.85  # where it does not

# Lengths in samples at the network's rate.
_SMOOTHING_SAMPLES = 0.04 * waves.RATE_HZ
_QRS_PEAK_REACH = 5  # from the peak of the smoothed chance to that of the chance itself
_WAVE_MIDDLE_REACH = 4  # a P or T wave's chance is averaged this far to either side
_LEAST_WAVE_SAMPLES = 4
_EDGE_PEAK_REACH = 10  # a wave's edges are at half of the highest chance within this

# What tells beats from noise.
_QRS_BAND_HZ = (5, 30)
_LEAST_BEATS_KURTOSIS = 4.5  # Gaussian noise gives 3
_BEAT_SHAPE_REACH_S = 0.15
_LEAST_BEATS_TO_COMPARE = 3
_LEAST_BEAT_CORRELATION = 0.8

_P_NEIGHBOURS = 5  # beats to either side that vote on whether there are P waves


@dataclass(frozen=True)
class Beat:
    """One beat's R peak and the boundaries of its waves, as sample indexes.

    A boundary is None where the wave was not found, or is cut off.
    """

    p_on: int | None
    p_off: int | None
    qrs_on: int | None
    r: int
    qrs_off: int | None
    t_on: int | None
    t_off: int | None

    def shifted(self, samples: int) -> "Beat":
        return self.mapped(lambda at: at + samples)

    def mapped(self, move: Callable[[int], int]) -> "Beat":
        """Return the beat with `move` applied to each index that it has."""
        moved = {point: move(at) for point, at in vars(self).items() if at is not None}
        return replace(self, **moved)


class _Span(NamedTuple):
    """A wave's onset and offset, in samples at the network's rate, and between those."""

    on: float
    off: float


def find_beats(
    mv: Floats, rate_hz: float, high_pass_hz: float = 0.5, mains_hz: float | None = None
) -> list[Beat]:
    """Find the beats in an evenly sampled lead, in which NaN is a lost sample.

    It works a minute at a time, so the signal's size may change along the way.
    """
    if rate_hz < LOWEST_RATE_HZ or len(mv) < SHORTEST_S * rate_hz:
        raise ValueError(f"at least {SHORTEST_S:g} s at {LOWEST_RATE_HZ} Hz or more are needed")
    piece = round(_PIECE_S * rate_hz)
    overlap = round(_OVERLAP_S * rate_hz)
    beats: list[Beat] = []
    for start in range(0, len(mv), piece):
        first = max(0, start - overlap)
        values = np.array(mv[first : start + piece + overlap], float)
        known = np.isfinite(values)
        if known.sum() < 2 or not np.ptp(values[known]):
            continue
        values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
        for beat in _beats_in_piece(clean(values, rate_hz, high_pass_hz, mains_hz), rate_hz):
            # A beat on the seam may fall a sample to either side, so both pieces may offer it.
            at = first + beat.r
            is_new = not beats or at - beats[-1].r > _SAME_BEAT_WITHIN_S * rate_hz
            if is_new and start - _SEAM_SLACK_S * rate_hz <= at < start + piece:
                beats.append(beat.shifted(first))
    return beats


def _beats_in_piece(mv: Floats, rate_hz: float) -> list[Beat]:
    """Find the waves at the network's rate, and each R peak in the cleaned samples themselves."""
    resampled, resampled_hz = resample(mv, rate_hz, waves.RATE_HZ)
    energy = qrs_energy(resampled, resampled_hz)
    detected = find_qrs(resampled, energy, resampled_hz)
    if _is_noise(resampled, detected):
        return []
    chance = waves.wave_probabilities(waves.features(resampled, energy, detected))
    complexes = _complexes(chance[Wave.QRS], detected)

    def in_original(at: float) -> float:
        return at * rate_hz / resampled_hz

    def index(at: float) -> int | None:
        if 0 < at < len(resampled) - 1:
            return round(in_original(at))
        return None  # the wave is cut off

    def indexes(span: _Span | None) -> tuple[int | None, int | None]:
        if span is None:
            return None, None
        return index(span.on), index(span.off)

    beats = []
    previous_end = 0.0
    next_onsets = [*(qrs.on for qrs in complexes[1:]), len(resampled)]
    for qrs, next_onset in zip(complexes, next_onsets, strict=False):
        earliest_p = max(previous_end, qrs.on - _LONGEST_PR_S * resampled_hz)
        latest_t = min(next_onset, qrs.off + _LONGEST_ST_T_S * resampled_hz)
        p = _likeliest_wave(chance[Wave.P], earliest_p, qrs.on, _LEAST_P_CHANCE)
        t = _likeliest_wave(chance[Wave.T], qrs.off, latest_t, _LEAST_T_CHANCE)
        r = _r_peak(mv, in_original(qrs.on), in_original(qrs.off))
        p_on, p_off = indexes(p)
        qrs_on, qrs_off = indexes(qrs)
        t_on, t_off = indexes(t)
        beats.append(Beat(p_on, p_off, qrs_on, r, qrs_off, t_on, t_off))
        previous_end = (t or qrs).off
    return _without_stray_p(beats)


def _complexes(chance: Floats, detected: list[int]) -> list[_Span]:
    """The detector's beats that look like a QRS, and any sure QRS that its threshold missed."""
    from scipy.signal import find_peaks

    smooth = moving_average(chance, _SMOOTHING_SAMPLES)
    # Padded, so that a peak on the first or the last sample counts.
    padded_peaks, _ = find_peaks(
        np.pad(smooth, 1), height=_LEAST_QRS_CHANCE, distance=_SHORTEST_RR_S * waves.RATE_HZ
    )
    detector_beats = np.array(detected)
    spans: list[_Span] = []
    for at in padded_peaks - 1:
        agreed = np.any(np.abs(detector_beats - at) < _DETECTOR_AGREES_WITHIN_S * waves.RATE_HZ)
        if agreed or smooth[at] > _SURE_QRS_CHANCE:
            around = np.pad(chance, _QRS_PEAK_REACH)[at : at + 2 * _QRS_PEAK_REACH + 1]
            span = _edges(chance, at - _QRS_PEAK_REACH + int(around.argmax()))
            if not spans or span.on > spans[-1].off:
                spans.append(span)
    return spans


def _likeliest_wave(chance: Floats, start: float, end: float, least: float) -> _Span | None:
    """The likeliest wave between two samples, if its chance reaches `least`."""
    first = int(np.ceil(max(start, 0)))
    last = int(end)
    if last - first < _LEAST_WAVE_SAMPLES:
        return None
    at = first + int(moving_average(chance[first:last], _SMOOTHING_SAMPLES).argmax())
    middle = chance[max(first, at - _WAVE_MIDDLE_REACH) : at + _WAVE_MIDDLE_REACH + 1]
    if middle.mean() < least:
        return None
    span = _edges(chance, at)
    return _Span(max(span.on, start), min(span.off, end))


def _edges(chance: Floats, at: int) -> _Span:
    """Where the chance falls to half of its peak either side of `at`, between samples."""
    half = chance[max(0, at - _EDGE_PEAK_REACH) : at + _EDGE_PEAK_REACH + 1].max() / 2

    def reach(side: Floats) -> float:
        side = side[: waves.RATE_HZ]  # a second at most
        below = np.flatnonzero(side[1:] < half)
        if not len(below):
            return len(side) - 1
        inner, outer = side[below[0] : below[0] + 2]
        fall = (inner - outer) or 1
        return float(below[0] + np.clip((inner - half) / fall, 0, 1))

    return _Span(at - reach(chance[at::-1]), at + reach(chance[at:]))


def _r_peak(mv: Floats, on: float, off: float) -> int:
    """The highest point; in a complex that mostly points down, the chief rise before its trough."""
    from scipy.signal import find_peaks

    first = min(max(0, int(on)), len(mv) - 1)
    qrs_mv = mv[first : int(off) + 2]
    baseline_mv = qrs_mv[0]
    if first == 0:  # its onset is cut off
        baseline_mv = qrs_mv[-1]
    level = qrs_mv - baseline_mv
    if level.max() > -level.min():
        return first + int(level.argmax())
    trough = int(level.argmin())
    rises, properties = find_peaks(level[: trough + 1], prominence=0)
    if not len(rises):  # a QS complex
        return first + trough
    return first + int(rises[properties["prominences"].argmax()])


def _is_noise(mv: Floats, detected: list[int]) -> bool:
    """Whether what was detected neither stands out nor looks alike, as beats would.

    The detector cannot tell, because its thresholds adapt to anything.
    """
    band = butterworth(mv, waves.RATE_HZ, "bandpass", *_QRS_BAND_HZ)
    if np.mean(band**4) > _LEAST_BEATS_KURTOSIS * np.mean(band**2) ** 2:
        return False
    reach = round(_BEAT_SHAPE_REACH_S * waves.RATE_HZ)
    shapes = [mv[at - reach : at + reach] for at in detected if reach <= at <= len(mv) - reach]
    if len(shapes) < _LEAST_BEATS_TO_COMPARE:
        return True
    likeness_to_others = np.abs(np.corrcoef(shapes)) - np.eye(len(shapes))
    return bool(np.median(likeness_to_others.max(axis=1)) < _LEAST_BEAT_CORRELATION)


def _without_stray_p(beats: list[Beat]) -> list[Beat]:
    """Drop a P wave where most neighbours have none. In fibrillation, a ripple passes for one."""
    has_p = [beat.p_off is not None for beat in beats]
    kept = []
    for at, beat in enumerate(beats):
        neighbours_have_p = has_p[max(0, at - _P_NEIGHBOURS) : at + _P_NEIGHBOURS + 1]
        if np.mean(neighbours_have_p) >= 0.5:
            kept.append(beat)
        else:
            kept.append(replace(beat, p_on=None, p_off=None))
    return kept
