"""The `firmware` fixture: the checks in rig.shimmer.probes, kept on the tape for a replay."""

from collections.abc import Callable

from rig.bench.stopwatch import Stopwatch
from rig.results.tape import Tape
from rig.shimmer import probes
from rig.shimmer.driver import Shimmer
from rig.shimmer.setups import Setup

Counts = dict[str, float]


class Conformance:
    def __init__(self, shimmer: Shimmer | None, tape: Tape, stopwatch: Stopwatch) -> None:
        self._shimmer, self._tape, self._stopwatch = shimmer, tape, stopwatch

    def battery_mv(self) -> float:
        return self._probe("battery", lambda unit: {"mv": unit.battery_mv()})["mv"]

    def round_trips(self) -> Counts:
        return self._probe("round trips", probes.round_trips)

    def start_and_stop(self, setup: Setup) -> Counts:
        return self._probe(
            f"start and stop; {setup.name}", lambda unit: probes.start_and_stop(unit, setup)
        )

    def logging_alone(self, setup: Setup) -> Counts:
        return self._probe(f"logging; {setup.name}", lambda unit: probes.logging_alone(unit, setup))

    def stream(
        self, setup: Setup, seconds: float, *, crc_bytes: int | None = None, logging: bool = False
    ) -> Counts:
        """Empty if this firmware or this unit cannot stream that way."""
        label = f"stream; {setup.name}, CRC {crc_bytes}" + ", logging" * logging
        return self._probe(
            label, lambda unit: probes.stream(unit, setup, seconds, crc_bytes, logging)
        )

    def _probe(self, label: str, probe: Callable[[Shimmer], Counts]) -> Counts:
        def look() -> Counts:
            assert self._shimmer
            with self._stopwatch.on("probing the firmware"):
                return probe(self._shimmer)

        return self._tape.observe(label, look)
