"""Pan and Tompkins' QRS detector (IEEE Trans. Biomed. Eng. 32(3), 1985)."""

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.filters import butterworth, moving_average

_BAND_HZ = (5, 15)
_INTEGRATION_S = 0.15
_REFRACTORY_S = 0.2

# A peak is a T wave if it comes soon after a beat and is much less steep.
_T_WAVE_WITHIN_S = 0.36
_T_WAVE_STEEPNESS = 0.5  # of the beat's
_STEEPNESS_REACH_S = 0.075

# The threshold follows running levels of the beats and of the other peaks.
_THRESHOLD_SHARE = 0.25  # of the way from the noise level up to the signal level
_LEVEL_WEIGHT = 0.125  # of each new peak
_LARGEST_PEAK = 3  # signal levels; a larger peak counts as this large

# When a beat is overdue, the peaks since the last one are searched again at half the threshold.
_MISSED_AFTER = 1.66  # mean RR intervals
_AVERAGED_INTERVALS = 8
_SEARCH_BACK_WEIGHT = 0.25
_SEARCH_BACK_PEAKS = 20  # the most that are kept from one search to the next
_LEVEL_DECAY = 0.8  # after a search in vain, or one artefact would blind the detector for good

_BEAT_WINDOW_S = 2  # long enough to hold a beat


def qrs_energy(mv: Floats, rate_hz: float) -> Floats:
    """Return the detector's input: the signal band-passed, differentiated, squared and averaged."""
    slope = np.gradient(butterworth(mv, rate_hz, "bandpass", *_BAND_HZ))
    return moving_average(slope**2, _INTEGRATION_S * rate_hz)


def find_qrs(mv: Floats, energy: Floats, rate_hz: float) -> list[int]:
    """Find roughly the middle of each complex, by adaptive thresholds with a search back."""
    from scipy.signal import find_peaks

    # Padded, so that a peak on the first or the last sample counts.
    padded_peaks, _ = find_peaks(np.pad(energy, 1), distance=_REFRACTORY_S * rate_hz)
    detector = _Detector(mv, energy, rate_hz)
    for at in padded_peaks - 1:
        detector.take_peak(int(at))
    return detector.beats


def typical_peak(values: Floats, rate_hz: float) -> float:
    """The median of the maxima of windows that each hold a beat."""
    windows = np.array_split(values, max(1, round(len(values) / rate_hz / _BEAT_WINDOW_S)))
    return float(np.median([window.max() for window in windows]))


class _Detector:
    """Sorts the peaks of the energy, in order of time, into beats and noise."""

    def __init__(self, mv: Floats, energy: Floats, rate_hz: float) -> None:
        self.beats: list[int] = []
        self._energy = energy
        self._rate_hz = rate_hz
        self._steepness = np.abs(np.gradient(mv))
        self._signal_level = typical_peak(energy, rate_hz)
        self._noise_level = 0.0
        self._passed_over: list[int] = []  # peaks since the last beat that were too low

    def take_peak(self, at: int) -> None:
        threshold = self._noise_level + _THRESHOLD_SHARE * (self._signal_level - self._noise_level)
        if self._passed_over and self._beat_is_overdue(at):
            self._search_back(threshold / 2)

        height = self._energy[at]
        if self._is_t_wave(at):
            self._learn_noise(height)
        elif height <= threshold:
            self._learn_noise(height)
            self._passed_over.append(at)
        else:
            self.beats.append(at)
            self._learn_signal(min(height, _LARGEST_PEAK * self._signal_level), _LEVEL_WEIGHT)
            self._passed_over = []

    def _beat_is_overdue(self, at: int) -> bool:
        last_beat = 0
        if self.beats:
            last_beat = self.beats[-1]
        usual_rr = self._rate_hz  # a second, until there is an interval to go by
        if len(self.beats) > 1:
            usual_rr = float(np.mean(np.diff(self.beats[-_AVERAGED_INTERVALS - 1 :])))
        return at - last_beat > _MISSED_AFTER * usual_rr

    def _search_back(self, threshold: float) -> None:
        highest = max(self._passed_over, key=lambda peak: self._energy[peak])
        if self._energy[highest] > threshold:
            self.beats.append(highest)
            self._learn_signal(self._energy[highest], _SEARCH_BACK_WEIGHT)
        else:
            self._signal_level *= _LEVEL_DECAY
        recent = self._passed_over[-_SEARCH_BACK_PEAKS:]
        self._passed_over = [peak for peak in recent if peak > highest]

    def _is_t_wave(self, at: int) -> bool:
        if not self.beats or at - self.beats[-1] >= _T_WAVE_WITHIN_S * self._rate_hz:
            return False
        return self._steepest_near(at) < _T_WAVE_STEEPNESS * self._steepest_near(self.beats[-1])

    def _steepest_near(self, at: int) -> float:
        reach = round(_STEEPNESS_REACH_S * self._rate_hz)
        return float(self._steepness[max(0, at - reach) : at + reach].max())

    def _learn_signal(self, height: float, weight: float) -> None:
        self._signal_level += weight * (height - self._signal_level)

    def _learn_noise(self, height: float) -> None:
        self._noise_level += _LEVEL_WEIGHT * (height - self._noise_level)
