"""Taking samples from a running stream, and telling new ones from those that were on the way."""

import time
from collections.abc import Callable
from itertools import cycle

from rig.errors import BenchError
from rig.shimmer import protocol
from rig.shimmer.link import ADVICE, MOVE_CLOSER, Link
from rig.shimmer.packets import Layout, Samples, Timeline
from rig.shimmer.registers import REGISTER_COUNT
from rig.shimmer.setups import TICKS_PER_S

_SILENCE_DEADLINE_S = 4.0
# A capture is given up after so many times its length, and the grace on top.
_CAPTURE_SLOWDOWN = 3
_CAPTURE_GRACE_S = 10
_WATCH_UPDATES_PER_S = 10
#: One for each try. Most are short, because old firmware loses an answer in five.
_MARKER_TIMEOUTS_S = (0.25,) * 8 + (1.0,) * 3

Watch = Callable[[Samples], None]
#: Says whether a capture may end, given its latest samples.
Enough = Callable[[Samples], bool]


class StreamStopped(BenchError):
    """Packets have stopped coming, whether the link or the unit is at fault."""


class Receiver:
    """Collects a link's packets. It keeps calling `check`, which may raise to end a capture."""

    def __init__(self, link: Link, check: Callable[[], None]) -> None:
        self._link = link
        self._check = check
        self._marker_lengths = cycle(range(1, REGISTER_COUNT + 1))

    def skip_buffered(self) -> None:
        """Drop every packet that the unit has sent by now, wherever on the way it is waiting.

        The unit answers in line with its packets, so whatever follows an answer was sent after the
        question. Each question asks for another length, so a late answer cannot pass for this one.
        """
        for timeout_s in _MARKER_TIMEOUTS_S:
            marker = protocol.get_registers(chip=0, count=next(self._marker_lengths))
            if self._link.try_once(marker, timeout_s) is not None:
                return
        raise BenchError(f"unit: it stopped answering. {ADVICE}", headline=MOVE_CLOSER)

    def collect(
        self,
        layout: Layout,
        step_ticks: int,
        span_ticks: int,
        watch: Watch | None = None,
        until: Enough | None = None,
    ) -> Timeline:
        """Take packets until their timestamps cover `span_ticks`, or `until` has enough."""
        timeline = Timeline(step_ticks)
        samples_per_update = TICKS_PER_S / step_ticks / _WATCH_UPDATES_PER_S
        last_heard_s = time.monotonic()
        deadline_s = last_heard_s + _CAPTURE_SLOWDOWN * span_ticks / TICKS_PER_S + _CAPTURE_GRACE_S
        shown = 0
        while True:
            self._check()
            kept_before = len(timeline.ticks)
            while self._link.packets:
                timeline.add(self._link.packets.popleft())
            kept = len(timeline.ticks)
            now_s = time.monotonic()
            if kept > kept_before:
                last_heard_s = now_s
                if watch and kept - shown >= samples_per_update:
                    watch(timeline.samples(layout, start=shown))
                    shown = kept
                if timeline.ticks[-1] - timeline.ticks[0] >= span_ticks:
                    return timeline
                if until and until(timeline.samples(layout, start=kept_before)):
                    return timeline
            if now_s - last_heard_s > _SILENCE_DEADLINE_S or now_s > deadline_s:
                raise StreamStopped(
                    f"unit: its stream stopped in mid-capture. {ADVICE}", headline=MOVE_CLOSER
                )
            self._link.listen()
