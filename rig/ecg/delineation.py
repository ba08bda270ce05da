"""From one lead's samples to its beats and their waves' boundaries."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats
from rig.ecg import waves
from rig.ecg.filters import clean, moving_average, resample
from rig.ecg.network import RATE_HZ
from rig.ecg.qrs import find_qrs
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
_QRS_WITHIN_S = 0.08  # of where the detector put it

# How sure the network must be.
_LEAST_P_CHANCE = 0.45
_LEAST_T_CHANCE = 0.25

# Lengths in samples at the network's rate.
_SMOOTHING_SAMPLES = 0.04 * RATE_HZ
_WAVE_MIDDLE_REACH = 4  # a P or T wave's chance is averaged this far to either side
_LEAST_WAVE_SAMPLES = 4
_EDGE_PEAK_REACH = 10  # a wave's edges are at half of the highest chance within this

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
        # Not by vars(), which would leave each of a long recording's beats with a dict.
        points = {field.name: getattr(self, field.name) for field in fields(self)}
        moved = {point: move(at) for point, at in points.items() if at is not None}
        return replace(self, **moved)


class _Span(NamedTuple):
    """A wave's onset and offset, in samples at the network's rate, and between those."""

    on: float
    off: float


@dataclass(frozen=True)
class Piece:
    """A minute of a signal, and the beats in it."""

    start: int  # the index of its first sample
    is_lost: NDArray[np.bool_]  # for each of its samples
    beats: list[Beat]  # by their indexes in the whole signal
    are_sure: list[bool]  # whether each is clearly a QRS complex


def find_beats(
    mv: Floats, rate_hz: float, high_pass_hz: float = 0.5, mains_hz: float | None = None
) -> list[Beat]:
    """Find the beats in an evenly sampled lead, in which NaN is a lost sample."""
    pieces = find_beats_by_piece([mv], rate_hz, high_pass_hz, mains_hz)
    return [beat for piece in pieces for beat in piece.beats]


def find_beats_by_piece(
    blocks: Iterable[Floats], rate_hz: float, high_pass_hz: float, mains_hz: float | None
) -> Iterator[Piece]:
    """Find the beats in a lead that comes in blocks of any size, holding little of it at once."""
    size = round(_PIECE_S * rate_hz)
    last_r = -np.inf
    for first, start, values in _overlapping_pieces(blocks, rate_hz):
        known = np.isfinite(values)
        piece = Piece(start, ~known[start - first : start - first + size], [], [])
        if known.sum() > 1 and np.ptp(values[known]):
            values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
            # Only the shape counts, and squares of huge values would overflow.
            cleaned = clean(values / np.abs(values).max(), rate_hz, high_pass_hz, mains_hz)
            for beat, is_sure in _beats_in_piece(cleaned, rate_hz):
                # A beat on the seam may fall a sample to either side, so both pieces may offer it.
                at = first + beat.r
                is_new = at - last_r > _SAME_BEAT_WITHIN_S * rate_hz
                if is_new and start - _SEAM_SLACK_S * rate_hz <= at < start + size:
                    piece.beats.append(beat.shifted(first))
                    piece.are_sure.append(is_sure)
                    last_r = at
        yield piece


def _overlapping_pieces(
    blocks: Iterable[Floats], rate_hz: float
) -> Iterator[tuple[int, int, Floats]]:
    """Yield the index of each piece's first sample, that of its own part, and its samples."""
    if rate_hz < LOWEST_RATE_HZ:
        raise ValueError(f"its rate is {rate_hz:g} Hz, and {LOWEST_RATE_HZ} Hz or more are needed")
    size = round(_PIECE_S * rate_hz)
    overlap = round(_OVERLAP_S * rate_hz)
    first = 0
    start = 0
    waiting: Floats = np.empty(0)  # the samples from `first` on
    for block in blocks:
        for at in range(0, len(block), size):
            waiting = np.concatenate([waiting, np.asarray(block[at : at + size], float)])
            if first + len(waiting) >= start + size + overlap:
                yield first, start, waiting[: start + size + overlap - first]
                start += size
                waiting = waiting[start - overlap - first :]
                first = start - overlap
    if len(waiting) < SHORTEST_S * rate_hz:
        raise ValueError(f"at least {SHORTEST_S:g} s are needed")
    yield first, start, waiting
    if first + len(waiting) > start + size:
        yield start + size - overlap, start + size, waiting[start + size - overlap - first :]


def _beats_in_piece(mv: Floats, rate_hz: float) -> list[tuple[Beat, bool]]:
    """Return each beat with whether it is clearly one.

    The waves are found at the networks' rate, and each R peak in the cleaned samples themselves.
    """
    resampled, resampled_hz = resample(mv, rate_hz, RATE_HZ)
    detected = find_qrs(resampled)
    if not detected:
        return []
    chance = waves.wave_probabilities(resampled, [qrs.at for qrs in detected])
    complexes: list[_Span] = []
    are_sure = []
    for found in detected:
        span = _complex_near(chance[Wave.QRS], found.at)
        if not complexes or span.on > complexes[-1].off:
            complexes.append(span)
            are_sure.append(found.is_sure)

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
    return list(zip(_without_stray_p(beats), are_sure, strict=True))


def _complex_near(chance: Floats, at: int) -> _Span:
    """The edges of the likeliest QRS complex near a sample."""
    reach = round(_QRS_WITHIN_S * RATE_HZ)
    first = max(0, at - reach)
    return _edges(chance, first + int(chance[first : at + reach + 1].argmax()))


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
        side = side[:RATE_HZ]  # a second at most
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
