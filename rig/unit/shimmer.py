"""A Shimmer as the `unit`."""

from rig.analysis.trace import Capture
from rig.bench.bench import Bench
from rig.bench.stopwatch import Stopwatch
from rig.errors import UnitFault
from rig.results.tape import Tape
from rig.shimmer.driver import Shimmer
from rig.shimmer.link import ADVICE
from rig.shimmer.packets import CONVERTED, Samples
from rig.shimmer.registers import FULL_SCALE_COUNTS, MV_PER_STEP, Inputs
from rig.shimmer.setups import CHANNELS, TICKS_PER_S, Setup
from rig.unit.conformance import Conformance
from rig.unit.traits import Traits
from rig.unit.unit import Unit, Watch

#: RA feeds two inputs, and sources disagree on which bit reports it, so either counts.
LEAD_OFF_BITS = {
    "LL": (0, int(Inputs.IN1P)),
    "RA": (0, int(Inputs.IN1N | Inputs.IN2N)),
    "LA": (0, int(Inputs.IN2P)),
    "V": (1, int(Inputs.IN2P)),
    "RL": (0, 0x10),
}
_START_SETTLE_S = 0.1


class ShimmerUnit(Unit):
    advice = ADVICE

    def __init__(
        self,
        shimmer: Shimmer | None,
        bench: Bench,
        tape: Tape,
        stopwatch: Stopwatch,
        watch: Watch = None,
    ) -> None:
        super().__init__(Traits.of(None), bench, tape, stopwatch, watch)
        self._shimmer = shimmer
        self.conformance = Conformance(shimmer, tape, stopwatch)

    def capture(self, seconds: float, settle_s: float = 0.0) -> Capture:
        capture = super().capture(seconds, settle_s)
        for chip in (0, 1):
            if not (capture.status[:, chip] & CONVERTED).all():
                raise UnitFault(
                    f"Chip {chip + 1} ({' and '.join(CHANNELS[2 * chip : 2 * chip + 2])}) delivers "
                    "no conversions. Likely cause: its supply, its clock or its SPI lines."
                )
        return capture

    def _take(self, setup: Setup, seconds: float, settle_s: float) -> Capture:
        driver, watch = self._shimmer, self._watch
        assert driver
        if driver.setup != setup:
            with self._stopwatch.on("restarting the stream"):
                self._stopwatch.floor_s += driver.start(setup)
            settle_s = max(settle_s, _START_SETTLE_S)
        show = (lambda samples: watch(_as_capture(samples, setup))) if watch else None
        with self._stopwatch.on("capturing"):
            samples = driver.capture(seconds, settle_s, show)
        self._stopwatch.floor_s += seconds
        return _as_capture(samples, setup)


def _as_capture(samples: Samples, setup: Setup) -> Capture:
    top = FULL_SCALE_COUNTS if setup.bits == 24 else 2**15 - 1
    return Capture(
        t_s=samples.ticks / TICKS_PER_S,
        counts=samples.counts,
        status=samples.status,
        channels=CHANNELS,
        mv_per_count=tuple(MV_PER_STEP[setup.bits] / gain for gain in setup.gains),
        rate_hz=setup.rate_hz,
        converter_sps=setup.chips[0].rate_sps,
        lead_off_bits=LEAD_OFF_BITS,
        count_range=(-top - 1, top),
    )
