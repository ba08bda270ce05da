"""Finding QRS complexes.

Pan and Tompkins' filters (IEEE Trans. Biomed. Eng. 32(3), 1985) bring the complexes out. No
threshold on their output keeps a small beat between large ones and still leaves out a spike, so a
network decides, from that output and the signal for about 3 s to either side.
benchmarks/training/qrs.py makes its weights.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.filters import butterworth, moving_average
from rig.ecg.network import RATE_HZ, Network

# The weights were trained with these numbers. A change needs new weights.
NETWORK = Network(Path(__file__).with_name("qrs.npz"), (1, 2, 4, 8, 16, 32, 16, 4, 2, 1))
FRAME_SAMPLES = 4  # the network takes so many samples at each step
BEAT_REACH_S = 0.05  # frames this near to a complex's main peak count as the beat
_BAND_HZ = (5, 15)
_INTEGRATION_S = 0.15
_BEAT_WINDOW_S = 2  # long enough to hold a beat
_WINDOWS_FOR_SIZE = 7
_LEAST_SIZE = 0.02  # of the large windows' peaks, or a flat stretch's ripple would be blown up

_SMOOTHING_FRAMES = 3
_REFRACTORY_S = 0.2
_LEAST_CHANCE = 0.4

# Noise has peaks that may be beats too, but hardly any that surely are.
_SURE_CHANCE = 0.9
_SPREAD_FRAMES = 13  # over which the chance of a wide complex may be spread
_LEAST_SURE_NEARBY = 0.25
_NEARBY_S = 10
_LEAST_SURE_IF_GAUSSIAN = 0.6  # more is asked where nothing stands out from the signal
_LEAST_PEAKED_KURTOSIS = 3.8  # Gaussian noise gives 3
_KURTOSIS_BAND_HZ = (5, 30)
_SHAPE_REACH_S = 0.15
_LEAST_LIKENESS = 0.9

# Where a beat is overdue, a smaller chance will do.
_OVERDUE_AFTER = 1.5  # usual intervals
_CLEAR_OF_BEATS = 0.55  # usual intervals; nearer to a beat, it would be its P or T wave
_LEAST_OVERDUE_CHANCE = 0.08
_FEWEST_BEATS_FOR_RHYTHM = 4
_NEARBY_INTERVALS = 8  # to either side, whose median is the usual one


@dataclass(frozen=True)
class Complex:
    """A QRS complex that was found."""

    at: int  # a sample near its main peak
    chance: float  # that it is one and lies just there, by the network
    is_sure: bool  # that it is one, wherever exactly it lies


def find_qrs(mv: Floats) -> list[Complex]:
    """Find the complexes in a cleaned signal at the network's rate."""
    from scipy.signal import find_peaks

    by_frame = NETWORK.probabilities(features(mv))[1]
    chance = moving_average(by_frame, _SMOOTHING_FRAMES)
    frames_in_a_beat = 2 * BEAT_REACH_S * RATE_HZ / FRAME_SAMPLES
    gathered = moving_average(by_frame, _SPREAD_FRAMES) * _SPREAD_FRAMES / frames_in_a_beat
    is_sure = np.maximum(chance, gathered) > _SURE_CHANCE
    # Padded, so that a peak on the first or the last frame counts.
    padded_peaks, _ = find_peaks(
        np.pad(chance, 1),
        height=_LEAST_OVERDUE_CHANCE,
        distance=_REFRACTORY_S * RATE_HZ / FRAME_SAMPLES,
    )
    peaks = [
        Complex(
            int(frame) * FRAME_SAMPLES + FRAME_SAMPLES // 2,
            float(chance[frame]),
            bool(is_sure[frame]),
        )
        for frame in padded_peaks - 1
    ]
    beats = _outside_noise(mv, [peak for peak in peaks if peak.chance >= _LEAST_CHANCE])
    if len(beats) < _FEWEST_BEATS_FOR_RHYTHM:
        return beats
    intervals = np.diff([beat.at for beat in beats])
    overdue = []
    for number, (before, after) in enumerate(pairwise(beats)):
        nearby = intervals[max(0, number - _NEARBY_INTERVALS) : number + _NEARBY_INTERVALS + 1]
        overdue += _search_back(peaks, before.at, after.at, float(np.median(nearby)))
    return sorted(beats + overdue, key=lambda beat: beat.at)


def _outside_noise(mv: Floats, beats: list[Complex]) -> list[Complex]:
    """Keep the beats around which enough of the others are sure, or all if they look alike."""
    if _look_alike(mv, beats):
        return beats
    band = butterworth(mv, RATE_HZ, "bandpass", *_KURTOSIS_BAND_HZ)
    least_sure = _LEAST_SURE_NEARBY
    if np.mean(band**4) < _LEAST_PEAKED_KURTOSIS * np.mean(band**2) ** 2:
        least_sure = _LEAST_SURE_IF_GAUSSIAN
    places = np.array([beat.at for beat in beats])
    is_sure = np.array([beat.is_sure for beat in beats])
    kept = []
    for beat in beats:
        is_nearby = np.abs(places - beat.at) < _NEARBY_S * RATE_HZ
        if is_sure[is_nearby].mean() >= least_sure:
            kept.append(beat)
    return kept


def _look_alike(mv: Floats, beats: list[Complex]) -> bool:
    """Whether most of the beats have a near twin, which peaks in noise do not."""
    reach = round(_SHAPE_REACH_S * RATE_HZ)
    shapes = []
    for beat in beats:
        if 2 * reach <= beat.at < len(mv) - 2 * reach:
            near = mv[beat.at - reach // 3 : beat.at + reach // 3]
            peak = beat.at - reach // 3 + int(np.abs(near).argmax())
            shapes.append(mv[peak - reach : peak + reach])
    if len(shapes) < _FEWEST_BEATS_FOR_RHYTHM:
        return False
    likeness = np.corrcoef(shapes) - np.eye(len(shapes))
    return bool(np.median(likeness.max(axis=1)) > _LEAST_LIKENESS)


def _search_back(peaks: list[Complex], start: int, end: int, usual: float) -> list[Complex]:
    """Fill too long an interval with its likeliest peaks, as Pan and Tompkins do."""
    if not _OVERDUE_AFTER * usual <= end - start < _NEARBY_S * RATE_HZ:
        return []
    clearance = _CLEAR_OF_BEATS * usual
    between = [peak for peak in peaks if start + clearance < peak.at < end - clearance]
    if not between:
        return []
    best = max(between, key=lambda peak: peak.chance)
    earlier = _search_back(between, start, best.at, usual)
    return [*earlier, best, *_search_back(between, best.at, end, usual)]


def features(mv: Floats) -> Floats:
    """Return the network's inputs, a column for each frame. The signal's size does not matter."""
    level = relative(mv - np.median(mv))
    # Each row is compressed, so that a small beat shows beside a large one.
    rows = np.array(
        [
            np.arcsinh(4 * level) / 2,
            np.arcsinh(10 * relative(np.gradient(mv))) / 2,
            np.arcsinh(3 * relative(qrs_envelope(mv))),
        ],
        np.float32,
    )
    frames = len(mv) // FRAME_SAMPLES
    framed = rows[:, : frames * FRAME_SAMPLES].reshape(len(rows), frames, FRAME_SAMPLES)
    return framed.transpose(0, 2, 1).reshape(-1, frames)


def qrs_envelope(mv: Floats) -> Floats:
    """Band-pass, differentiate, square and average the signal, and take the root of that."""
    slope = np.gradient(butterworth(mv, RATE_HZ, "bandpass", *_BAND_HZ))
    return np.sqrt(moving_average(slope**2, _INTEGRATION_S * RATE_HZ))


def relative(values: Floats) -> Floats:
    """Divide the values by the usual peak of the seconds around them, which one spike leaves be."""
    windows = np.array_split(np.abs(values), max(1, round(len(values) / RATE_HZ / _BEAT_WINDOW_S)))
    peaks = np.array([window.max() for window in windows])
    reach = _WINDOWS_FOR_SIZE // 2
    usual = [np.median(peaks[max(0, at - reach) : at + reach + 1]) for at in range(len(peaks))]
    least = _LEAST_SIZE * np.percentile(peaks, 75) or 1
    middles = (np.arange(len(peaks)) + 0.5) * len(values) / len(peaks)
    size = np.interp(np.arange(len(values)), middles, np.maximum(usual, least))
    return np.asarray(values / size)
