"""A Shimmer as the `unit`."""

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
_START_SETTLE_S = 0.1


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

    @property
    def conformance(self) -> Conformance:
        return LiveConformance(self._shimmer, self._tape, self._stopwatch)

    def _observe_switching(
        self, label: str, route: Route, until: Callable[[Capture], bool], most_s: float
    ) -> Capture | None:
        setup = self._setup
        self._stream(setup)

        def switch() -> None:
            with self._bench.connect(route):
                pass

        def enough(latest: Samples) -> bool:
            return until(_as_capture(latest, setup))

        with self._stopwatch.on(Activity.CAPTURING):
            capture = _as_capture(self._shimmer.capture_across(switch, enough, most_s), setup)
        self._switchings_settled = self._bench.switchings
        self._tape.add_capture(label, capture)
        return capture

    def _stream(self, setup: Setup) -> bool:
        """Have the unit stream with `setup`. Returns whether that took a restart."""
        if self._shimmer.setup == setup:
            return False
        with self._stopwatch.on(Activity.RESTARTING):
            self._stopwatch.floor_s += self._shimmer.start(setup)
        return True

    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        if self._stream(setup):
            settle_s = max(settle_s, _START_SETTLE_S)
        show = None
        if self._watcher:
            show = partial(_show, self._watcher, setup)
        with self._stopwatch.on(Activity.CAPTURING):
            samples = self._shimmer.capture(seconds, settle_s, show)
        self._stopwatch.floor_s += seconds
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
