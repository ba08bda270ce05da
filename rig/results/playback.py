"""Handing a stored tape back to procedures, one test at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from rig.analysis.trace import Capture
from rig.errors import BenchError
from rig.results.tape import EXTRA, SET_ASIDE, Tape

T = TypeVar("T")


class NotOnTape(BenchError):
    """A procedure has asked for something that the stored run did not observe."""

    def __init__(self, label: str) -> None:
        super().__init__(f"The run holds no record of '{label}'.")


@dataclass
class Usage:
    """What one test took from a track, by position, and the labels that it asked for in vain."""

    taken: list[int] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)


class Track(Generic[T]):
    """The captures, or the readings, of a tape.

    A tape does not say which test observed what, but it is in order. So a test is given what
    follows the start of the last test that could be worked out again.
    """

    def __init__(self, entries: list[tuple[str, T]]) -> None:
        self.labels = [label for label, _ in entries]
        self._entries = [entry for _, entry in entries]
        self._first_free = 0
        self._used_up: set[int] = set()
        self._usage = Usage()

    def take(self, label: str, fits: Callable[[T], bool] = lambda entry: True) -> T:
        """The next entry under `label` that fits. A test may ask in another order than it did."""
        taken = self._usage.taken
        next_in_order = max(taken, default=self._first_free - 1) + 1
        ahead = range(next_in_order, len(self.labels))
        passed_over = range(self._first_free, next_in_order)
        for position in (*ahead, *passed_over):
            entry: T = self._entries[position]
            is_free = position not in taken and position not in self._used_up
            if is_free and self.labels[position] == label and fits(entry):
                taken.append(position)
                return entry
        raise self.miss(label)

    def miss(self, label: str) -> NotOnTape:
        """Note that the test has asked in vain, and return the error to raise."""
        self._usage.missed.append(label)
        return NotOnTape(label)

    def end_test(self) -> Usage:
        """Return what the test asked for. That is free for the next test until it is used up."""
        usage = self._usage
        self._usage = Usage()
        return usage

    def use_up(self, usage: Usage) -> None:
        """Keep what a test took, and everything before the first of it, from later tests."""
        if usage.taken:
            self._first_free = min(usage.taken) + 1
            self._used_up.update(usage.taken)


class Playback:
    """A tape that is being replayed."""

    def __init__(self, tape: Tape) -> None:
        used = [entry for entry in tape.captures if not entry[0].startswith((SET_ASIDE, EXTRA))]
        self.captures: Track[Capture] = Track(used)
        self._extras = [entry for entry in tape.captures if entry[0].startswith(EXTRA)]
        self.readings: Track[Any] = Track(tape.readings)
        self.waveforms = tape.waveforms

    def take_extra(self, label: str) -> Capture | None:
        """The next extra capture under `label`, if the run took one."""
        for position, (stored_label, capture) in enumerate(self._extras):
            if stored_label == label:
                del self._extras[position]
                return capture
        return None
