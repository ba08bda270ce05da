"""A front end with a profile as the `unit`."""

import math

import numpy as np

from rig.analysis.trace import Capture
from rig.bench.bench import Bench
from rig.bench.jig import Route
from rig.bench.stimulus import Sine, Stimulus, Waveform
from rig.bench.stopwatch import Stopwatch
from rig.frontend.profile import Profile
from rig.frontend.sources import Digitizer
from rig.results.tape import Tape
from rig.shimmer.setups import Setup
from rig.unit.traits import Traits
from rig.unit.unit import Unit, Watch

_SETTLED_MV, _FLOATING_MV = 0.002, 1000.0

Inputs = tuple[Route, Stimulus | None] | None  # None while they are not known


class FrontEndUnit(Unit):
    advice = "Check the link, and the profile's [source]."

    def __init__(
        self,
        digitizer: Digitizer | None,
        profile: Profile,
        bench: Bench,
        tape: Tape,
        stopwatch: Stopwatch,
        watch: Watch = None,
    ) -> None:
        super().__init__(Traits.of(profile), bench, tape, stopwatch, watch)
        self._digitizer, self._profile = digitizer, profile
        self._inputs: Inputs = None

    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        assert self._digitizer
        profile, before, self._inputs = self._profile, self._inputs, self._bench.inputs
        if before != self._inputs:  # its filters must forget what came before
            step_mv = max(_SETTLED_MV, self._step_mv(before) + self._step_mv(self._inputs))
            slowest_s = max((one.slowest_s for one in profile.filters), default=0)
            settle_s += slowest_s * (1 + math.log(step_mv / _SETTLED_MV))
        with self._stopwatch.on("capturing"):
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
        if self._watch:
            self._watch(capture)
        return capture

    def _step_mv(self, inputs: Inputs) -> float:
        """The most that starting or ending these inputs disturbs the slowest filter."""
        if inputs is None or inputs[0].open or inputs[0].feed not in (None, "divided", "impedance"):
            return _FLOATING_MV
        route, stimulus = inputs
        if isinstance(stimulus, Sine) and route.feed == "divided":
            return stimulus.mv_pp * min(1, (self._profile.high_pass_hz or math.inf) / stimulus.hz)
        if isinstance(stimulus, Sine | Waveform):
            return stimulus.mv_pp
        return 1.0 if route.skin else 0.0
