"""A Shimmer as the `unit`."""

import time
from collections.abc import Callable
from functools import partial

from rig.analysis.trace import Capture
from rig.bench.jig import Route
from rig.bench.live import LiveBench
from rig.bench.stopwatch import Activity, Stopwatch
from rig.results.tape import Tape
from rig.shimmer.driver import Shimmer
from rig.shimmer.link import ADVICE
from rig.shimmer.packets import Samples
from rig.shimmer.registers import MV_PER_STEP, Inputs
from rig.shimmer.setups import CHANNELS, TICKS_PER_S, Setup
from rig.unit.conformance import Conformance, LiveConformance
from rig.unit.live import LiveUnit, Watcher
from rig.unit.retakes import RetakeRules
from rig.unit.traits import Traits

#: For each wire, the chip and the status bits that report it as off. RA feeds two inputs, and
#: sources disagree on which bit reports it, so either counts.
LEAD_OFF_BITS = {
    "LL": (0, int(Inputs.IN1P)),
    "RA": (0, int(Inputs.IN1N | Inputs.IN2N)),
    "LA": (0, int(Inputs.IN2P)),
    "V": (1, int(Inputs.IN2P)),
    "RL": (0, 0x10),
}
_AT_ONCE_S = 0.03
_BEFORE_SWITCH_S = 0.1  # how much of a capture across a switch may come before it
_START_CONVERSIONS = 12  # are dropped after a start; the chip's filter needs four
#: For inputs that may have floated as the chips woke, and for old firmware, which waits less.
_LONG_START_SETTLE_S = 0.1


class ShimmerUnit(LiveUnit):
    """A connected Shimmer. Its stream runs on between captures, and restarts for a new setup."""

    advice = ADVICE

    def __init__(
        self,
        shimmer: Shimmer,
        bench: LiveBench,
        tape: Tape,
        stopwatch: Stopwatch,
        watcher: Watcher | None = None,
        rules: RetakeRules | None = None,
    ) -> None:
        super().__init__(Traits.of(None), bench, tape, stopwatch, watcher, rules)
        self._shimmer = shimmer
        #: If the samples that were read last showed a switch: how long it has still to settle.
        self._settling_left_s: float | None = None
        # The bench's count of changes at the latest start, and at the latest capture.
        self._changes_before_start = 0
        self._changes_at_capture: int | None = None
        self._captured_s = 0.0

    @property
    def conformance(self) -> Conformance:
        return LiveConformance(self._shimmer, self._tape, self._stopwatch)

    def configure(self, setup: Setup) -> None:
        super().configure(setup)
        # What a person does is proved in another setup first, so there a start would be wasted.
        if self._shimmer.setup != setup and not self._live_bench.by_hand:
            self._live_bench.join_inputs()
            self._begin_start(setup)
            self._live_bench.use_idle_time()

    def _observe_switching(
        self, label: str, route: Route, until: Callable[[Capture], bool], most_s: float
    ) -> Capture | None:
        setup = self._setup
        fresh = not self._reads_on(setup)
        self._stream(setup)
        answers = []

        def switch() -> None:
            with self._bench.connect(route):
                pass

        def enough(latest: Samples) -> bool:
            answers.append(until(_as_capture(latest, setup)))
            return answers[-1]

        with self._stopwatch.on(Activity.CAPTURING):
            samples = self._shimmer.capture_across(switch, enough, most_s, fresh=fresh)
        capture = _as_capture(samples, setup)
        self._switchings_settled = self._bench.switchings
        self._note_reading()
        self._settling_left_s = None
        if len(answers) > 1 and answers[-1]:  # the change itself was seen
            since_switch_s = max(0, float(capture.t_s[-1] - capture.t_s[0]) - _BEFORE_SWITCH_S)
            self._settling_left_s = self._bench.metrology.settle_s - since_switch_s
        self._tape.add_capture(label, capture)
        return capture

    def _begin_start(self, setup: Setup) -> None:
        self._changes_before_start = self._live_bench.changes
        with self._stopwatch.on(Activity.RESTARTING):
            self._shimmer.begin_start(setup)

    def _stream(self, setup: Setup) -> None:
        """Have the unit stream with `setup`."""
        if self._shimmer.setup != setup:
            self._begin_start(setup)
        with self._stopwatch.on(Activity.RESTARTING):
            self._stopwatch.floor_s += self._shimmer.finish_start()

    def _note_reading(self) -> None:
        self._changes_at_capture = self._live_bench.changes
        self._captured_s = time.monotonic()

    def _reads_on(self, setup: Setup) -> bool:
        """Whether a capture would follow the last one at once, with nothing changed in between."""
        same_stream = self._shimmer.setup == setup and not self._shimmer.is_starting
        same_bench = self._changes_at_capture == self._live_bench.changes
        return same_stream and same_bench and time.monotonic() - self._captured_s < _AT_ONCE_S

    def _whole_stream_will_do(self, setup: Setup) -> bool:
        """Whether even the first sample of a starting unit will show what is asked for now."""
        if setup.is_internal:
            return True
        bench_is_as_it_was = self._live_bench.changes == self._changes_before_start
        with self._stopwatch.on(Activity.RESTARTING):
            return bench_is_as_it_was and not self._shimmer.has_sent_samples()

    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        needs_marker = True
        if self._settling_left_s is not None and self._reads_on(setup):
            settle_s = max(settle_s, self._settling_left_s)
            needs_marker = False
        self._settling_left_s = None
        if self._shimmer.setup != setup:
            self._begin_start(setup)
        if self._shimmer.is_starting:
            needs_marker = not self._whole_stream_will_do(setup)
            start_settle_s = _START_CONVERSIONS / setup.chips[0].rate_sps
            if needs_marker or not self._shimmer.identity.firmware.has_crc:
                start_settle_s = max(start_settle_s, _LONG_START_SETTLE_S)
            settle_s = max(settle_s, start_settle_s)
        self._stream(setup)
        show = None
        if self._watcher:
            show = partial(_show, self._watcher, setup)
        with self._stopwatch.on(Activity.CAPTURING):
            samples = self._shimmer.capture(seconds, settle_s, show, fresh=needs_marker)
        self._stopwatch.floor_s += seconds
        self._note_reading()
        return _as_capture(samples, setup)


def _show(watcher: Watcher, setup: Setup, samples: Samples) -> None:
    watcher(_as_capture(samples, setup))


def _as_capture(samples: Samples, setup: Setup) -> Capture:
    top_counts = 2 ** (setup.bits - 1) - 1
    return Capture(
        t_s=samples.ticks / TICKS_PER_S,
        counts=samples.counts,
        status=samples.status,
        channels=CHANNELS,
        mv_per_count=tuple(MV_PER_STEP[setup.bits] / gain for gain in setup.gains),
        rate_hz=setup.rate_hz,
        converter_sps=setup.chips[0].rate_sps,
        lead_off_bits=LEAD_OFF_BITS,
        count_range=(-top_counts - 1, top_counts),
    )
