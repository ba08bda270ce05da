"""The meter's readings of one stimulus, before and after the captures that rely on it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future

from rig.instruments.meter import Reading


class StimulusReadings(ABC):
    """Where the readings of a stimulus come from: the meter, or a tape."""

    @abstractmethod
    def wait_for_first(self) -> Reading | None:
        """Return once the stimulus has been read, with the reading if that is known yet."""

    @abstractmethod
    def begin_next(self) -> None:
        """Start the reading that is to follow the captures, as it takes longer than they will."""

    @abstractmethod
    def capture_ended(self) -> None:
        """Note that any reading which has ended by now is too early to be the last."""

    @abstractmethod
    def bracket(self) -> list[Reading]:
        """The readings from before the latest captures until after them. With none, just one."""


class LiveReadings(StimulusReadings):
    """Works the meter in the background, one reading at a time."""

    def __init__(
        self,
        start: Callable[[], Future[Reading]],
        wait: Callable[[Future[Reading]], Reading],
        keep: Callable[[list[Reading]], None],
    ) -> None:
        """`start` begins a reading and `wait` waits for it. `keep` is given each bracket."""
        self._start = start
        self._wait = wait
        self._keep = keep
        self._readings: list[Reading] = []
        self._running: Future[Reading] | None = None
        self._captured = False

    def wait_for_first(self) -> Reading:
        if not self._readings:
            self._finish_one()
        return self._readings[0]

    def begin_next(self) -> None:
        if self._running is None:
            self._running = self._start()

    def capture_ended(self) -> None:
        self._captured = True
        if self._running and self._running.done():
            self._finish_one()

    def bracket(self) -> list[Reading]:
        self.wait_for_first()
        if self._captured:
            self._finish_one()
        readings = self._readings
        self._readings = readings[-1:]  # the last one comes before whatever is captured next
        self._captured = False
        self._keep(readings)
        return readings

    def _finish_one(self) -> None:
        running = self._running or self._start()
        self._running = None
        self._readings.append(self._wait(running))
