"""What every connected unit does around a capture: settle, prove the inputs, and tape it."""

from abc import abstractmethod
from collections.abc import Callable

from rig.analysis.trace import Capture
from rig.bench.live import LiveBench
from rig.bench.needs import Need
from rig.bench.proof import Prover
from rig.bench.stopwatch import Stopwatch
from rig.errors import BenchError
from rig.results.tape import Tape
from rig.shimmer.setups import Setup
from rig.unit.traits import Traits
from rig.unit.unit import Unit, lost_too_much

_SOURCE_SETTLE_S = 0.015  # the generator's step, and three conversions of the chip's filter
_PROBE_SETTLE_S = 0.15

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
    ) -> None:
        super().__init__(traits, bench)
        self.prover = Prover(self._probe, traits.wires, self.can(Need.LEAD_OFF), traits.response)
        self._live_bench = bench
        self._tape = tape
        self._stopwatch = stopwatch
        self._watcher = watcher
        self._switchings_settled = 0

    def _observe(self, label: str, seconds: float, settle_s: float) -> Capture:
        settle_s += self._bench_settle_s()
        self._live_bench.prove_manual_steps(self.prover)
        capture = self._take(self._setup, seconds, settle_s)
        self._tape.add_capture(label, capture)
        if lost_too_much(capture, seconds):
            lost_pct = 100 * (1 - len(capture) / (seconds * capture.rate_hz))
            raise BenchError(f"unit: the link lost {lost_pct:.0f} % of a capture. {self.advice}")
        return capture

    def _bench_settle_s(self) -> float:
        """How long to wait for the bench: longer if its wiring has changed since the last wait."""
        bench = self._bench
        if bench.inputs is None or bench.switchings == self._switchings_settled:
            return _SOURCE_SETTLE_S
        self._switchings_settled = bench.switchings
        return bench.metrology.settle_s

    def _probe(self, setup: Setup | None, seconds: float) -> Capture:
        """A capture that only proves a connection, and so is not taped."""
        seconds = min(seconds, self.traits.longest_s)
        return self._take(setup or self._setup, seconds, _PROBE_SETTLE_S)

    @abstractmethod
    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        """Take so many seconds of samples, after dropping those of `settle_s`."""
