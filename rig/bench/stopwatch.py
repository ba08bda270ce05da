"""Where a run's time went."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum

from rig.results.record import Timing


class Activity(StrEnum):
    """What a run can spend its time on."""

    CONNECTING = "connecting"
    INSTRUMENTS = "instruments"
    METER = "waiting for the meter"
    PERSON = "waiting for a person"
    RESTARTING = "restarting the stream"
    CAPTURING = "capturing"
    PROBING = "probing the firmware"
    MAKING_SAFE = "making safe"
    COMPUTING = "computing"  # whatever is left over


class Stopwatch:
    """Adds up the time that a run spends on each activity."""

    def __init__(self) -> None:
        self._zero_s = time.monotonic()
        self._spent_s: dict[str, float] = defaultdict(float)
        #: The time that no rig could save: the unit's start delays and the samples used.
        self.floor_s = 0.0

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._zero_s

    @contextmanager
    def on(self, activity: Activity) -> Iterator[None]:
        """Count the time that the block takes towards `activity`, less any block inside it."""
        began_s = time.monotonic()
        counted_before_s = sum(self._spent_s.values())
        try:
            yield
        finally:
            inner_s = sum(self._spent_s.values()) - counted_before_s
            self._spent_s[activity] += time.monotonic() - began_s - inner_s

    def timing(self) -> Timing:
        """The times so far, for the record."""
        total_s = self.elapsed_s
        spent_s = dict(self._spent_s)
        spent_s[Activity.COMPUTING] = max(0.0, total_s - sum(self._spent_s.values()))
        return Timing(
            total_s=round(total_s, 3),
            spent_s={activity: round(seconds, 3) for activity, seconds in spent_s.items()},
            floor_s=round(self.floor_s, 3),
        )
