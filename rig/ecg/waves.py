"""How likely each sample is to lie in a P wave, a QRS complex or a T wave.

Two moving averages mark where P and T may be (Elgendi et al., 2016). That alone misplaces the
boundaries and finds P waves that are not there, so a small convolutional network weighs it
together with the signal and the complexes found. benchmarks/training/waves.py makes its
weights.
"""

from enum import IntEnum
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.filters import butterworth, moving_average
from rig.ecg.network import RATE_HZ, Network
from rig.ecg.qrs import qrs_envelope, relative

# The weights were trained with every number in this file. A change needs new weights.
_DILATIONS = (1, 2, 4, 8, 16, 32, 64, 16, 4, 1)
#: Two that were trained alike. Their mean is steadier than either one.
NETWORKS = [Network(Path(__file__).with_name(f"waves-{n}.npz"), _DILATIONS) for n in (0, 1)]
_QRS_BEFORE_S = 0.06  # how far a complex is taken to reach from where it was detected
_QRS_AFTER_S = 0.07
_P_AND_T_BELOW_HZ = 30
_WAVE_PEAK_S = 0.055
_WHOLE_WAVE_S = 0.11
_BEAT_MARK_S = 0.2


class Wave(IntEnum):
    """What a sample can be part of. Each value is a row of the network's output."""

    NONE = 0
    P = 1
    QRS = 2
    T = 3


def wave_probabilities(mv: Floats, beats: list[int]) -> Floats:
    """Return a row for each `Wave`, given a cleaned signal at the network's rate and its beats."""
    inputs = features(mv, beats)
    return np.asarray(np.mean([network.probabilities(inputs) for network in NETWORKS], axis=0))


def two_moving_averages(mv: Floats, beats: list[int]) -> Floats:
    """Return an average as short as a wave's peak, less one as long as the whole wave.

    The QRS complexes are bridged by straight lines first, so that P and T stand out.
    """
    before = round(_QRS_BEFORE_S * RATE_HZ)
    after = round(_QRS_AFTER_S * RATE_HZ)
    keep = np.ones(len(mv), bool)
    for at in beats:
        keep[max(0, at - before) : at + after] = False
    if keep.sum() < 2:
        return np.zeros_like(mv)
    bridged = np.interp(np.arange(len(mv)), np.flatnonzero(keep), mv[keep])
    smooth = butterworth(bridged, RATE_HZ, "lowpass", _P_AND_T_BELOW_HZ)
    peak_average = moving_average(smooth, _WAVE_PEAK_S * RATE_HZ)
    wave_average = moving_average(smooth, _WHOLE_WAVE_S * RATE_HZ)
    return peak_average - wave_average


def features(mv: Floats, beats: list[int]) -> Floats:
    """Return the network's inputs as rows. They do not depend on the signal's size."""
    level = relative(mv - np.median(mv))
    marks = np.zeros(len(mv))
    marks[beats] = 1
    # Each row is scaled and compressed, so that small waves show beside the QRS.
    rows = [
        np.arcsinh(3 * level),
        np.arcsinh(40 * np.gradient(level)) / 2,
        np.arcsinh(60 * two_moving_averages(level, beats)),
        np.tanh(relative(qrs_envelope(mv))),
        np.convolve(marks, np.hanning(round(_BEAT_MARK_S * RATE_HZ)), "same"),
    ]
    return np.array(rows, np.float32)
