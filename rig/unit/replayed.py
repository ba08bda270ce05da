"""The unit of a stored run."""

from collections.abc import Callable

from rig.analysis.trace import Capture
from rig.bench.bench import Bench
from rig.bench.jig import Route
from rig.results.playback import Playback
from rig.unit.conformance import Conformance, ReplayedConformance
from rig.unit.traits import Traits
from rig.unit.unit import EDGE_SAMPLES, Unit, lost_too_much

#: How far a stored capture's span may be from the one asked for. Lost packets shorten it.
_LENGTH_TOLERANCE = 0.1


class ReplayedUnit(Unit):
    """Gives the captures that the tape holds."""

    def __init__(self, traits: Traits, bench: Bench, playback: Playback) -> None:
        super().__init__(traits, bench)
        self._playback = playback

    @property
    def conformance(self) -> Conformance:
        return ReplayedConformance(self._playback)

    def _observe(self, label: str, seconds: float, settle_s: float, whole: bool) -> Capture:
        return self._playback.captures.take(label, lambda capture: _lasts(capture, seconds))

    def _observe_extra(
        self, label: str, seconds: float, settle_s: float, whole: bool
    ) -> Capture | None:
        return self._playback.take_extra(label)

    def _observe_switching(
        self, label: str, route: Route, until: Callable[[Capture], bool], most_s: float
    ) -> Capture | None:
        return self._playback.take_extra(label)


def _lasts(capture: Capture, seconds: float) -> bool:
    """Whether a capture is one of that length, which its label does not say."""
    if lost_too_much(capture, seconds):
        return False
    wanted = seconds * capture.rate_hz
    spanned = len(capture) + capture.lost
    return abs(spanned - wanted) <= _LENGTH_TOLERANCE * wanted + EDGE_SAMPLES
