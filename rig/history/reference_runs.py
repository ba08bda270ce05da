"""A station's reference runs: what they allow, and when its results were in doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rig.results.record import Run
from rig.results.reference import Control, ReferenceCheck
from rig.results.verdicts import Verdict


@dataclass(frozen=True)
class ReferenceRun:
    """One run of a reference unit."""

    id: str
    station: str
    serial: str
    unit: str  # the MAC, or the serial number if there is none
    plan: str
    started_s: float
    verdict: Verdict
    check: ReferenceCheck

    @classmethod
    def of(cls, run: Run, check: ReferenceCheck) -> Self:
        return cls(
            id=run.id,
            station=run.bench.name,
            serial=run.unit.serial,
            unit=run.unit.key,
            plan=run.plan.name,
            started_s=run.started.timestamp(),
            verdict=run.verdict,
            check=check,
        )

    @property
    def is_good(self) -> bool:
        """Whether it has proved the bench."""
        return self.check.control.is_good and self.verdict == Verdict.PASS

    @property
    def is_out(self) -> bool:
        return self.check.control == Control.OUT_OF_CONTROL


@dataclass(frozen=True)
class Doubt:
    """A stretch of time in which a station's results may be wrong."""

    last_good: ReferenceRun | None  # None if the station had never been proved
    first_out: ReferenceRun
    next_good: ReferenceRun | None  # None if it is still out of control


def last_that_counts(runs: Sequence[ReferenceRun]) -> ReferenceRun | None:
    """Of one station's runs, oldest first, the latest that was either good or out of control."""
    return next((run for run in reversed(runs) if run.is_good or run.is_out), None)


def still_out(runs: Sequence[ReferenceRun]) -> set[str]:
    """The names of the measurements that have been out of control since the last good run."""
    names: set[str] = set()
    for run in reversed(runs):
        if run.is_good:
            break
        names |= {point.name for point in run.check.points if point.is_out}
    return names


def doubts(runs: Sequence[ReferenceRun]) -> list[Doubt]:
    """Each time that one station went out of control, from its runs, oldest first."""
    found = []
    last_good = None
    first_out = None
    for run in runs:
        if first_out is None and (run.is_out or run.check.left_old_baseline):
            first_out = run
        if run.is_good:
            if first_out:
                found.append(Doubt(last_good, first_out, next_good=run))
            last_good = run
            first_out = None
    if first_out:
        found.append(Doubt(last_good, first_out, next_good=None))
    return found


def by_station(runs: Sequence[ReferenceRun]) -> dict[str, list[ReferenceRun]]:
    """The runs of each station, in order of the stations' names."""
    stations: dict[str, list[ReferenceRun]] = {}
    for run in runs:
        stations.setdefault(run.station, []).append(run)
    return dict(sorted(stations.items()))
