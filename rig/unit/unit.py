"""The `unit` that procedures use: choose a setup, capture samples."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from rig.analysis.trace import Capture
from rig.bench.bench import Bench
from rig.bench.proof import Prover
from rig.bench.stopwatch import Stopwatch
from rig.errors import BenchError
from rig.results.tape import Tape
from rig.shimmer.setups import Setup
from rig.unit.traits import Traits

_PROBE_SETTLE_S = 0.15
_MOST_LOST_PCT = 25

Watch = Callable[[Capture], None] | None


class Unit(ABC):
    """With no driver, in a replay, it gives what the tape holds."""

    advice = ""

    def __init__(
        self, traits: Traits, bench: Bench, tape: Tape, stopwatch: Stopwatch, watch: Watch
    ) -> None:
        self.traits, self._bench, self._tape, self._stopwatch = traits, bench, tape, stopwatch
        self._watch = watch
        self._setup = Setup.ecg()
        #: Each lead, and the electrode that is driven to test it.
        self.leads = {lead: plus for lead, (plus, _) in traits.wires.items()}
        self.prover = Prover(self._probe, traits.wires, self.can("lead-off"), traits.response)

    def can(self, ability: str) -> bool:
        return ability in self.traits.abilities

    def configure(self, setup: Setup) -> None:
        """From the next capture on. It costs a Shimmer a restart of 1.3 s; others ignore it."""
        if self.can("shimmer"):
            self._setup = setup

    def capture(self, seconds: float, settle_s: float = 0.0) -> Capture:
        """Samples taken after the bench last changed and settled, and `settle_s` more.

        A unit that converts in blocks gives at most one block, so that no capture spans a halt.
        """
        seconds = min(seconds, self.traits.longest_s)
        inputs, bench_settle_s = self._bench.realize()

        def look() -> Capture:
            self._bench.prove(self.prover)
            return self._take(self._setup, seconds, bench_settle_s + settle_s)

        capture = self._tape.observe(
            f"{self._setup.name if self.can('shimmer') else 'unit'}; {inputs}", look
        )
        wanted = seconds * capture.rate_hz
        if len(capture) < wanted * (1 - _MOST_LOST_PCT / 100) - 3:
            lost_pct = 100 * (1 - len(capture) / wanted)
            raise BenchError(f"unit: the link lost {lost_pct:.0f} % of a capture. {self.advice}")
        return capture

    def _probe(self, setup: Setup | None, seconds: float) -> Capture:
        return self._take(
            setup or self._setup, min(seconds, self.traits.longest_s), _PROBE_SETTLE_S
        )

    @abstractmethod
    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture: ...
