"""A front end with a profile as the `unit`."""

import math

import numpy as np

from rig.analysis.trace import Capture
from rig.bench.jig import Feed, Node
from rig.bench.live import LiveBench
from rig.bench.stimulus import DividedDc, Inputs, Sine, Waveform
from rig.bench.stopwatch import Activity, Stopwatch
from rig.frontend.profile import Profile
from rig.frontend.sources import Digitizer
from rig.results.tape import Tape
from rig.shimmer.setups import Setup
from rig.unit.live import LiveUnit, Watcher
from rig.unit.retakes import RetakeRules
from rig.unit.traits import Traits

_SETTLED_MV = 0.002
#: The step to allow for when an input may have been anywhere, and when a skin network is put in.
_FLOATING_MV = 1000.0
_SKIN_STEP_MV = 1.0


class FrontEndUnit(LiveUnit):
    """A connected front end that is not a Shimmer. Each capture waits for its filters to settle."""

    advice = "Check the link, and the profile's [source]."

    def __init__(
        self,
        digitizer: Digitizer,
        profile: Profile,
        bench: LiveBench,
        tape: Tape,
        stopwatch: Stopwatch,
        watcher: Watcher | None = None,
        rules: RetakeRules | None = None,
    ) -> None:
        super().__init__(Traits.of(profile), bench, tape, stopwatch, watcher, rules)
        self._digitizer = digitizer
        self._profile = profile
        self._last_inputs: Inputs | None = None

    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        profile = self._profile
        settle_s += self._filter_settle_s(self._last_inputs, self._bench.inputs)
        self._last_inputs = self._bench.inputs
        with self._stopwatch.on(Activity.CAPTURING):
            readings = self._digitizer.read(
                round(seconds * profile.rate_hz), round(settle_s * profile.rate_hz)
            )
        self._stopwatch.floor_s += seconds + settle_s
        capture = Capture(
            t_s=readings.numbers / profile.rate_hz,
            counts=readings.counts,
            status=np.zeros((len(readings.counts), 0), np.uint8),
            channels=tuple(self.leads),
            mv_per_count=(profile.mv_per_count / profile.gain,) * len(self.leads),
            rate_hz=profile.rate_hz,
            zero_counts=profile.zero_counts,
            count_range=profile.counts,
        )
        if self._watcher:
            self._watcher(capture)
        return capture

    def _filter_settle_s(self, before: Inputs | None, now: Inputs | None) -> float:
        """How long the slowest filter takes to forget a change of inputs."""
        if before == now:
            return 0.0
        step_mv = max(_SETTLED_MV, self._step_mv(before) + self._step_mv(now))
        slowest_s = max((one.slowest_s for one in self._profile.filters), default=0)
        return slowest_s * (1 + math.log(step_mv / _SETTLED_MV))

    def _step_mv(self, inputs: Inputs | None) -> float:
        """The most that starting or ending these inputs disturbs the slowest filter."""
        if inputs is None or inputs.route.open:
            return _FLOATING_MV
        feed = inputs.route.feed
        if feed and (feed.part.to != Node.TAP or feed.part.offset_mv):
            return _FLOATING_MV
        stimulus = inputs.stimulus
        if isinstance(stimulus, Sine) and feed == Feed.DIVIDED:
            high_pass_hz = self._profile.high_pass_hz or math.inf
            return stimulus.mv_pp * min(1, high_pass_hz / stimulus.hz)
        if isinstance(stimulus, Sine | Waveform):
            return stimulus.mv_pp
        if isinstance(stimulus, DividedDc):
            return abs(stimulus.mv)
        if inputs.route.skin:
            return _SKIN_STEP_MV
        return 0.0
