"""The simulator's own clock, and the one thread that everything in it runs on."""

import heapq
import math
import select
import time
from collections.abc import Callable
from itertools import count
from typing import NamedTuple, Protocol

# In real time.
_POLL_S = 0.01  # the longest wait for a client, and so the time between deliveries
_STREAMING_POLL_S = 0.001  # the same while an unpaced clock streams
_LONGEST_STALL_S = 5.0  # after this, the clock stops waiting for a client that does not read

# In simulated time: the most that the clock moves in one turn of the loop.
_UNPACED_STEP_S = (0.1, 0.4)  # it grows while no client speaks, as in a long capture
_CLIENT_PACED_STEP_S = 0.25
_PACED_STEP_S = 2.0

_SLOW_CLIENT_BYTES = 2**14  # a backlog that a clock faster than real time waits for


class Readable(Protocol):
    """A socket or a pty: something that `select` can watch."""

    def fileno(self) -> int: ...


class Streamer(Protocol):
    """Something that produces data as time passes."""

    #: Its samples carry no time, so a fast clock must not run ahead of whoever reads them.
    paces_the_clock: bool

    def catch_up(self) -> None:
        """Produce whatever has fallen due by the loop's present time."""

    @property
    def streaming(self) -> bool: ...

    @property
    def backlog_bytes(self) -> int:
        """How much it has sent that its client has not yet taken."""


class _Timer(NamedTuple):
    """An action that waits for its time. Timers sort by that, and then by when they were set."""

    due_s: float
    order: int
    action: Callable[[], None]


class Loop:
    """An event loop on simulated time, which runs at `speed` times real time.

    With `speed` None the clock is unpaced: it jumps to whatever happens next, as fast as the client
    reads.
    """

    def __init__(self, speed: float | None) -> None:
        self.speed = speed
        self.now_s = 0.0
        self.stopped = False
        self.readers: dict[Readable, Callable[[], None]] = {}  # what to call when each has input
        self.chores: list[Callable[[], None]] = []  # called on every turn
        self.on_close: list[Callable[[], None]] = []
        self.streamers: list[Streamer] = []
        self._timers: list[_Timer] = []
        self._order = count()
        self._stalled_s = 0.0
        self._last_input_s = 0.0

    def close(self) -> None:
        """Release every port."""
        for release in self.on_close:
            release()

    def after(self, delay_s: float, action: Callable[[], None]) -> None:
        """Do something once `delay_s` of simulated time has passed."""
        heapq.heappush(self._timers, _Timer(self.now_s + delay_s, next(self._order), action))

    def advance_to(self, target_s: float) -> None:
        """Move the clock on, firing each timer on the way at its own time."""
        # Samples are caught up before each action, so none sees a change that came after it.
        while self._timers and self._timers[0].due_s <= target_s:
            timer = heapq.heappop(self._timers)
            self._move_clock(timer.due_s)
            timer.action()
        self._move_clock(target_s)

    def run(self) -> None:
        """Serve clients until `stopped` is set."""
        last_turn_s = time.monotonic()
        while not self.stopped:
            ready, _, _ = select.select(list(self.readers), [], [], self._select_timeout_s())
            this_turn_s = time.monotonic()
            self.advance_to(self._next_time_s(this_turn_s - last_turn_s))
            last_turn_s = this_turn_s
            for source in ready:
                if source in self.readers:  # it may have been closed since
                    self._last_input_s = self.now_s
                    self.readers[source]()
            for chore in list(self.chores):
                chore()

    def _move_clock(self, to_s: float) -> None:
        if to_s > self.now_s:
            self.now_s = to_s
            for streamer in self.streamers:
                streamer.catch_up()

    def _next_timer_s(self) -> float:
        if self._timers:
            return self._timers[0].due_s
        return math.inf

    def _is_streaming(self) -> bool:
        return any(streamer.streaming for streamer in self.streamers)

    def _backlog_bytes(self) -> int:
        return max((streamer.backlog_bytes for streamer in self.streamers), default=0)

    def _select_timeout_s(self) -> float:
        """How long to wait for input, in real time."""
        if self.speed is not None:
            until_timer_s = (self._next_timer_s() - self.now_s) / self.speed
            return min(max(until_timer_s, 0), _POLL_S)
        if self._timers:
            return 0
        if self._is_streaming():
            return _STREAMING_POLL_S
        return _POLL_S

    def _next_time_s(self, elapsed_s: float) -> float:
        """Where the clock goes on this turn, `elapsed_s` of real time after the last."""
        is_fast = self.speed is None or self.speed > 1
        if is_fast and any(each.paces_the_clock and each.streaming for each in self.streamers):
            return self._next_client_paced_s(elapsed_s)
        if self.speed is None:
            return self._next_unpaced_s()
        if is_fast and not self._timers and self._backlog_bytes() > _SLOW_CLIENT_BYTES:
            return self.now_s
        return self.now_s + min(elapsed_s * self.speed, _PACED_STEP_S)

    def _next_client_paced_s(self, elapsed_s: float) -> float:
        """Stand still until the client has read everything, and then take one short step."""
        if self._backlog_bytes():
            self._stalled_s += elapsed_s
        else:
            self._stalled_s = 0
        if 0 < self._stalled_s < _LONGEST_STALL_S:
            return self.now_s
        step_s = _CLIENT_PACED_STEP_S
        if self.speed is not None:
            step_s = min(elapsed_s * self.speed, step_s)
        return min(self.now_s + step_s, self._next_timer_s())

    def _next_unpaced_s(self) -> float:
        if self._timers:
            return self._next_timer_s()
        if self._is_streaming() and not self._backlog_bytes():
            least_s, most_s = _UNPACED_STEP_S
            quiet_s = self.now_s - self._last_input_s
            return self.now_s + min(max(quiet_s / 2, least_s), most_s)
        return self.now_s
