"""The bench of a stored run."""

from typing import Any

import numpy as np
from pydantic import TypeAdapter

from rig.bench.bench import Bench
from rig.bench.jig import Route
from rig.bench.metrology import BENCH_LABEL, Metrology, meter_label
from rig.bench.readings import StimulusReadings
from rig.bench.stimulus import Stimulus, Waveform
from rig.instruments.meter import Reading
from rig.results.playback import Playback, Track

_SAME_SHAPE_WITHIN = 1e-5
#: Release 0.1.0 taped no fingerprints. These are of what its own procedures played.
_FIRST_RELEASE: dict[str, list[list[float]]] = {
    "impulse": [[8.0, 3.0, 0.333307, 67.0841, 0.34975]],
    "triangles": [[0.7014, 1.5, 0.424157, 26.5694, 0.373632]],
    "4 tones from 0.05 Hz": [[20.0, 1.88049, 0.353553, 11.3433, 10.033]],
    "16 tones from 0.02 Hz": [[100.0, 2.81832, 0.353553, 5.68665, 53.4327]],
    "29 tones from 5 Hz": [[1.0, 2.11696, 0.353553, 166.583, 0.52069]],
    "34 tones from 5 Hz": [[1.0, 2.28528, 0.353553, 284.507, 0.535175]],
}


class _TapedReadings(StimulusReadings):
    """The readings of one stimulus, as the run stored them. There is nothing to wait for."""

    def __init__(self, track: Track[Any], label: str) -> None:
        self._track = track
        self._label = label

    def wait_for_first(self) -> None:
        """It comes with its bracket."""

    def begin_next(self) -> None:
        """It is on the tape."""

    def capture_ended(self) -> None:
        """The tape has only readings that counted."""

    def bracket(self) -> list[Reading]:
        first_v, limit_v, *later_v = self._track.take(self._label)
        return [Reading(volts, limit_v) for volts in (first_v, *later_v)]


class ReplayedBench(Bench):
    """Keeps track of what would be connected, and takes the meter's readings from the tape."""

    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        self._readings = playback.readings
        facts = self._readings.take(BENCH_LABEL)
        self._readings.use_up(self._readings.end_test())
        super().__init__(TypeAdapter(Metrology).validate_python(facts, extra="ignore"))

    def _rewire(self, before: Route | None, after: Route) -> None:
        """There is nothing to move."""

    def _start(self, stimulus: Stimulus, measured: bool) -> StimulusReadings | None:
        if isinstance(stimulus, Waveform):
            self._require_same_shape(stimulus)
        if not measured:
            return None
        return _TapedReadings(self._readings, meter_label(stimulus))

    def _switch_output_off(self) -> None:
        """There is nothing to switch."""

    def _require_same_shape(self, wave: Waveform) -> None:
        """Refuse a waveform that has kept its name and changed its shape."""
        played = (self._playback.waveforms or _FIRST_RELEASE).get(wave.name)
        if played is None:
            return
        now = wave.fingerprint()
        if not any(np.allclose(now, then[: len(now)], rtol=_SAME_SHAPE_WITHIN) for then in played):
            raise self._playback.captures.miss(f"{wave.name}, in today's shape")
