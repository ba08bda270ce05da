"""A lead's rate and durations, set against the papers' normal ranges. No diagnosis."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.delineation import Beat, find_beats


class NormalRange(NamedTuple):
    """The shortest and the longest that a duration normally is."""

    low_ms: int
    high_ms: int


class Duration(NamedTuple):
    """A stretch of a beat, from one field of `Beat` to another."""

    start: str
    end: str
    normal: NormalRange | None


#: The normal ranges are those of the EPIC sensor paper, which gives none for QT.
DURATIONS = {
    "qrs": Duration("qrs_on", "qrs_off", NormalRange(0, 110)),
    "p": Duration("p_on", "p_off", NormalRange(0, 110)),
    "t": Duration("t_on", "t_off", NormalRange(100, 250)),
    "pr": Duration("p_on", "qrs_on", NormalRange(120, 200)),
    "qt": Duration("qrs_on", "t_off", None),
}
FAST_BPM = 100
_GAP_S = 0.1  # a gap this long could hide a QRS


@dataclass(frozen=True)
class Description:
    """What was found in one lead. A rate or a duration is None if it could not be measured."""

    heart_rate_bpm: float | None
    beats: list[Beat]
    durations_ms: dict[str, float | None]  # medians

    def outside_normal(self) -> list[str]:
        """Return the names of the durations that lie outside their normal ranges."""
        names = []
        for name, duration in DURATIONS.items():
            if duration.normal is None:
                continue
            ms = self.durations_ms[name]
            if ms and not duration.normal.low_ms <= ms <= duration.normal.high_ms:
                names.append(name)
        return names

    def tachycardia_signs(self) -> list[str]:
        """Return the signs of tachycardia in words. There are none unless the rate is fast."""
        if self.heart_rate_bpm is None or self.heart_rate_bpm <= FAST_BPM:
            return []
        signs = ["fast rate"]
        if "qrs" in self.outside_normal():
            signs.append("wide QRS")
        elif self.durations_ms["qrs"]:
            signs.append("narrow QRS")
        p_is_clear = [_has_clear_p(beat, previous) for previous, beat in pairwise(self.beats)]
        if p_is_clear.count(True) < p_is_clear.count(False):
            signs.append("hidden P")
        return signs


def describe(
    mv: Floats, rate_hz: float, high_pass_hz: float = 0.5, mains_hz: float | None = None
) -> Description:
    """Find one lead's beats, heart rate and median durations.

    `mv` is evenly sampled, with NaN for lost samples.
    """
    beats = find_beats(mv, rate_hz, high_pass_hz, mains_hz)
    durations_ms = {
        name: _median_ms(beats, duration, rate_hz) for name, duration in DURATIONS.items()
    }
    return Description(_heart_rate_bpm(mv, beats, rate_hz), beats, durations_ms)


def _has_clear_p(beat: Beat, previous: Beat) -> bool:
    """Whether the beat has a P wave that has not merged with the T wave before it."""
    if beat.p_on is None:
        return False
    return beat.p_on > (previous.t_off or 0) + 1


def _heart_rate_bpm(mv: Floats, beats: list[Beat], rate_hz: float) -> float | None:
    """The guide's formula, 60 x intervals / their time, over the intervals with no gap."""
    # A complex that is cut off at either end may have lost its R.
    peaks = [beat.r for beat in beats if beat.qrs_on is not None and beat.qrs_off is not None]
    if len(peaks) < 2:
        peaks = [beat.r for beat in beats]
    intervals = []
    for start, end in pairwise(peaks):
        lost_samples = np.isnan(mv[start:end]).sum()
        if lost_samples < _GAP_S * rate_hz:
            intervals.append(end - start)
    if not intervals:
        return None
    return 60 * rate_hz * len(intervals) / sum(intervals)


def _median_ms(beats: list[Beat], duration: Duration, rate_hz: float) -> float | None:
    lengths = []
    for beat in beats:
        points = vars(beat)
        start, end = points[duration.start], points[duration.end]
        if start is not None and end is not None:
            lengths.append(end - start)
    if not lengths:
        return None
    return 1000 * float(np.median(lengths)) / rate_hz
