"""What every connected unit does around a capture: settle, prove the inputs, qualify, tape."""

from abc import abstractmethod
from collections.abc import Callable

from rig.analysis.trace import Capture
from rig.bench.jig import Route
from rig.bench.live import LiveBench
from rig.bench.needs import Need
from rig.bench.proof import Prover
from rig.bench.stopwatch import Stopwatch
from rig.results.tape import Tape
from rig.shimmer.setups import Setup
from rig.unit.retakes import Order, Retaker, RetakeRules
from rig.unit.traits import Traits
from rig.unit.unit import Unit

_SOURCE_SETTLE_S = 0.015  # the generator's step, and three conversions of the chip's filter
#: So much of the relays' settling may be counted on the computer's clock, and not on the unit's.
_MOST_SETTLING_GONE_S = 0.012
_PROBE_SETTLE_S = 0.15
_OPEN_WIRE_SETTLE_S = 0.6  # the lead-off current must charge the respiration network

#: Is shown samples as they arrive.
Watcher = Callable[[Capture], None]


class LiveUnit(Unit):
    """A unit that is connected. Subclasses take the samples."""

    #: What to tell an operator if the link loses samples.
    advice = ""

    def __init__(
        self,
        traits: Traits,
        bench: LiveBench,
        tape: Tape,
        stopwatch: Stopwatch,
        watcher: Watcher | None,
        rules: RetakeRules | None,
    ) -> None:
        super().__init__(traits, bench)
        self.prover = Prover(self._probe, traits.wires, self.can(Need.LEAD_OFF), traits.response)
        self.retaker = Retaker(self._take, traits, tape, rules or RetakeRules(), self.advice)
        self._live_bench = bench
        self._tape = tape
        self._stopwatch = stopwatch
        self._watcher = watcher
        self._switchings_settled = 0

    def _observe(self, label: str, seconds: float, settle_s: float, whole: bool) -> Capture:
        self._live_bench.prove_manual_steps(self.prover)
        self._bench.before_capture()
        settle_s += self._bench_settle_s()
        order = Order(label, self._setup, self._bench.inputs, seconds, settle_s, whole)
        capture = self.retaker.capture(order)
        self._tape.add_capture(label, capture)
        return capture

    def _observe_extra(
        self, label: str, seconds: float, settle_s: float, whole: bool
    ) -> Capture | None:
        return self._observe(label, seconds, settle_s, whole)

    def _observe_switching(
        self, label: str, route: Route, until: Callable[[Capture], bool], most_s: float
    ) -> Capture | None:
        return None  # only a Shimmer can

    def _bench_settle_s(self) -> float:
        """How long to wait for the bench: longer if its wiring has changed since the last wait."""
        bench = self._bench
        if bench.inputs is None or bench.switchings == self._switchings_settled:
            return _SOURCE_SETTLE_S
        self._switchings_settled = bench.switchings
        settle_s = bench.metrology.settle_s
        gone_s = min(self._live_bench.settled_for_s, _MOST_SETTLING_GONE_S)
        return max(settle_s - gone_s, min(settle_s, _SOURCE_SETTLE_S))

    def _probe(self, setup: Setup | None, seconds: float) -> Capture:
        """A capture that only proves a connection, and so is not taped."""
        seconds = min(seconds, self.traits.longest_s)
        inputs = self._bench.inputs
        settle_s = _PROBE_SETTLE_S
        if inputs and inputs.route.open:
            settle_s = _OPEN_WIRE_SETTLE_S
        # A wrong connection is the prover's to name, so its clicks are not looked into.
        return self.retaker.capture(Order("proof", setup or self._setup, None, seconds, settle_s))

    @abstractmethod
    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        """Take so many seconds of samples, after dropping those of `settle_s`."""
