"""A lead's rate and durations, set against the papers' normal ranges. No diagnosis."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.delineation import Beat, find_beats_by_piece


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
_LONGEST_INTERVAL_S = 4  # a longer one is taken for a stretch in which no beat could be seen

# When the signal is doubtful.
_LEAST_COVERED = 0.5  # of its time, by beats at the rate found
_LEAST_SURE_BEATS = 0.7
_FASTEST_BPM = 250
_NARROWEST_QRS_MS = 40


@dataclass(frozen=True)
class Description:
    """What was found in one lead. A rate or a duration is None if it could not be measured."""

    heart_rate_bpm: float | None
    beats: list[Beat]
    durations_ms: dict[str, float | None]  # medians
    doubt: str | None = None  # why the signal does not look like an ECG, if it does not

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
        """Return the signs of tachycardia in words. Only a fast, undoubted ECG has any."""
        if self.doubt or self.heart_rate_bpm is None or self.heart_rate_bpm <= FAST_BPM:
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
    return describe_blocks([mv], rate_hz, high_pass_hz, mains_hz)


def describe_blocks(
    blocks: Iterable[Floats], rate_hz: float, high_pass_hz: float, mains_hz: float | None
) -> Description:
    """Do as `describe` does, for a lead that comes a block at a time."""
    beats: list[Beat] = []
    lost_before: list[int] = []  # samples, up to each beat
    lost = 0
    samples = 0
    sure_beats = 0
    for piece in find_beats_by_piece(blocks, rate_hz, high_pass_hz, mains_hz):
        lost_up_to = lost + np.cumsum(piece.is_lost)
        lost_before += [int(lost_up_to[max(0, beat.r - piece.start)]) for beat in piece.beats]
        lost = int(lost_up_to[-1])
        samples += len(piece.is_lost)
        sure_beats += sum(piece.are_sure)
        beats += piece.beats

    durations_ms = {
        name: _median_ms(beats, duration, rate_hz) for name, duration in DURATIONS.items()
    }
    intervals_s = _intervals_s(beats, lost_before, rate_hz)
    if not intervals_s:
        return Description(None, beats, durations_ms, "too few beats were found")
    bpm = 60 * len(intervals_s) / sum(intervals_s)  # the user guide's formula
    covered = len(beats) * 60 / bpm * rate_hz / (samples - lost)
    doubt = _doubt(bpm, durations_ms["qrs"], covered, sure_beats / len(beats))
    return Description(bpm, beats, durations_ms, doubt)


def _doubt(bpm: float, qrs_ms: float | None, covered: float, sure_share: float) -> str | None:
    if covered < _LEAST_COVERED:
        return f"beats were found in only {covered:.0%} of it"
    if sure_share < _LEAST_SURE_BEATS:
        return f"only {sure_share:.0%} of the beats are clearly QRS complexes"
    if bpm > _FASTEST_BPM:
        return f"its rate is over {_FASTEST_BPM} bpm"
    if qrs_ms and qrs_ms < _NARROWEST_QRS_MS:
        return f"its complexes are narrower than {_NARROWEST_QRS_MS} ms"
    return None


def _has_clear_p(beat: Beat, previous: Beat) -> bool:
    """Whether the beat has a P wave that has not merged with the T wave before it."""
    if beat.p_on is None:
        return False
    return beat.p_on > (previous.t_off or 0) + 1


def _intervals_s(beats: list[Beat], lost_before: list[int], rate_hz: float) -> list[float]:
    """The times from beat to beat, but for those in which a beat may have gone unseen."""
    # A complex that is cut off at either end may have lost its R.
    usable = [at for at, beat in enumerate(beats) if None not in (beat.qrs_on, beat.qrs_off)]
    if len(usable) < 2:
        usable = list(range(len(beats)))
    intervals_s = []
    for start, end in pairwise(usable):
        seconds = (beats[end].r - beats[start].r) / rate_hz
        lost_s = (lost_before[end] - lost_before[start]) / rate_hz
        if lost_s < _GAP_S and seconds < _LONGEST_INTERVAL_S:
            intervals_s.append(seconds)
    return intervals_s


def _median_ms(beats: list[Beat], duration: Duration, rate_hz: float) -> float | None:
    lengths = []
    for beat in beats:
        start, end = getattr(beat, duration.start), getattr(beat, duration.end)
        if start is not None and end is not None:
            lengths.append(end - start)
    if not lengths:
        return None
    return 1000 * float(np.median(lengths)) / rate_hz
