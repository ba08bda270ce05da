"""The bench of a stored run."""

from pydantic import TypeAdapter

from rig.bench.bench import Bench
from rig.bench.jig import Route
from rig.bench.metrology import BENCH_LABEL, Metrology, ReadMeter, meter_label
from rig.bench.stimulus import Stimulus
from rig.instruments.meter import Reading
from rig.results.playback import Playback


class ReplayedBench(Bench):
    """Keeps track of what would be connected, and takes the meter's readings from the tape."""

    def __init__(self, playback: Playback) -> None:
        self._readings = playback.readings
        facts = self._readings.take(BENCH_LABEL)
        self._readings.use_up(self._readings.end_test())
        super().__init__(TypeAdapter(Metrology).validate_python(facts, extra="ignore"))

    def _rewire(self, before: Route | None, after: Route) -> None:
        """There is nothing to move."""

    def _start(self, stimulus: Stimulus, measured: bool) -> ReadMeter | None:
        if not measured:
            return None

        def read_meter() -> Reading:
            volts, limit_v, *_ = self._readings.take(meter_label(stimulus))
            return Reading(volts, limit_v)

        return read_meter

    def _switch_output_off(self) -> None:
        """There is nothing to switch."""
