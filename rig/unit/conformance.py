"""The `firmware` fixture: the checks in rig.shimmer.probes, kept on the tape for a replay."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from rig.bench.stopwatch import Activity, Stopwatch
from rig.results.playback import Playback
from rig.results.tape import Tape
from rig.shimmer import probes
from rig.shimmer.driver import Shimmer
from rig.shimmer.setups import Setup

Counts = dict[str, float]
Probe = Callable[[Shimmer], Counts]


class Conformance(ABC):
    """Direct questions to a Shimmer's firmware. Each answer is a few figures, by name."""

    def battery_mv(self) -> float:
        return self._ask("battery", lambda unit: {"mv": unit.battery_mv()})["mv"]

    def round_trips(self) -> Counts:
        """Write settings, and read them back by every command that reads them."""
        return self._ask("round trips", probes.round_trips)

    def start_and_stop(self, setup: Setup) -> Counts:
        """Start a stream and stop it again."""
        label = f"start and stop; {setup.name}"
        return self._ask(label, lambda unit: probes.start_and_stop(unit, setup))

    def logging_alone(self, setup: Setup) -> Counts:
        """Log to the card without streaming."""
        return self._ask(f"logging; {setup.name}", lambda unit: probes.logging_alone(unit, setup))

    def stream(
        self, setup: Setup, seconds: float, *, crc_bytes: int | None = None, logging: bool = False
    ) -> Counts:
        """Stream for a while. The answer is empty if this unit cannot stream that way."""
        label = f"stream; {setup.name}, CRC {crc_bytes}"
        if logging:
            label += ", logging"
        return self._ask(
            label, lambda unit: probes.stream(unit, setup, seconds, crc_bytes, logging)
        )

    @abstractmethod
    def _ask(self, label: str, probe: Probe) -> Counts:
        """Get the answer to `probe`, which the tape knows by `label`."""


class LiveConformance(Conformance):
    """Asks the unit, and tapes its answers."""

    def __init__(self, shimmer: Shimmer, tape: Tape, stopwatch: Stopwatch) -> None:
        self._shimmer = shimmer
        self._tape = tape
        self._stopwatch = stopwatch

    def _ask(self, label: str, probe: Probe) -> Counts:
        with self._stopwatch.on(Activity.PROBING):
            self._shimmer.finish_start()
            counts = probe(self._shimmer)
        self._tape.add_reading(label, counts)
        return counts


class ReplayedConformance(Conformance):
    """Gives the answers that the tape holds."""

    def __init__(self, playback: Playback) -> None:
        self._playback = playback

    def _ask(self, label: str, probe: Probe) -> Counts:
        counts: Counts = self._playback.readings.take(label)
        return counts
