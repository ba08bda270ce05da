"""How likely each sample is to lie in a P wave, a QRS complex or a T wave.

Two moving averages mark where P and T may be (Elgendi et al., 2016). That alone misplaces the
boundaries and finds P waves that are not there, so a small convolutional network weighs it
together with the signal and the QRS detector's output. benchmarks/train_waves.py makes its weights.
"""

from enum import IntEnum
from functools import cache
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.filters import butterworth, moving_average
from rig.ecg.qrs import typical_peak

WEIGHTS = Path(__file__).with_name("waves.npz")

# The weights were trained with every number in this file. A change needs new weights.
RATE_HZ = 250
DILATIONS = (1, 2, 4, 8, 16, 32, 64, 16, 4, 1)
_QRS_BEFORE_S = 0.06  # how far a complex is taken to reach from where it was detected
_QRS_AFTER_S = 0.07
_P_AND_T_BELOW_HZ = 30
_WAVE_PEAK_S = 0.055
_WHOLE_WAVE_S = 0.11


class Wave(IntEnum):
    """What a sample can be part of. Each value is a row of the network's output."""

    NONE = 0
    P = 1
    QRS = 2
    T = 3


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


def features(mv: Floats, energy: Floats, beats: list[int]) -> Floats:
    """Return the network's inputs as rows. They do not depend on the signal's size."""
    centred = mv - np.median(mv)
    level = centred / (typical_peak(np.abs(centred), RATE_HZ) or 1)
    relative_energy = np.maximum(energy, 0) / (typical_peak(energy, RATE_HZ) or 1)
    # Each row is scaled and compressed, so that small waves show beside the QRS.
    rows = [
        np.arcsinh(3 * level),
        np.arcsinh(40 * np.gradient(level)) / 2,
        np.arcsinh(60 * two_moving_averages(level, beats)),
        np.tanh(np.sqrt(relative_energy)),
    ]
    return np.array(rows, np.float32)


def wave_probabilities(inputs: Floats) -> Floats:
    """Run the network on `features`. The result has a row for each `Wave`."""
    values = np.maximum(_convolve("first", inputs), 0)
    for number, dilation in enumerate(DILATIONS):
        values = values + np.maximum(_convolve(f"block{number}", values, dilation), 0)
    scores = _convolve("last", values)
    odds = np.exp(scores - scores.max(axis=0))
    probabilities: Floats = odds / odds.sum(axis=0)
    return probabilities


def _convolve(layer: str, values: Floats, dilation: int = 1) -> Floats:
    """Apply one of the network's layers, keeping the number of samples."""
    kernel = _weights()[layer]  # (outputs, inputs, taps)
    bias = _weights()[f"{layer}_bias"]
    taps = kernel.shape[2]
    size = values.shape[1]
    reach = dilation * (taps // 2)
    padded = np.pad(values, ((0, 0), (reach, reach)))
    products = (
        np.ascontiguousarray(kernel[:, :, tap]) @ padded[:, tap * dilation : tap * dilation + size]
        for tap in range(taps)
    )
    outputs: Floats = bias[:, None] + sum(products)
    return outputs


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
