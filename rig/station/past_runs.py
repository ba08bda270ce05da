"""What the station knows of earlier runs: a unit's last verdict, its history, and the shift."""

import time
from collections import deque
from pathlib import Path

from pydantic import BaseModel

from rig.errors import BenchError
from rig.history.line import catch_up
from rig.history.location import HistoryLocation
from rig.history.queries import History, Selection
from rig.history.rows import IndexedRun
from rig.history.statistics import yield_of
from rig.results.verdicts import Verdict
from rig.station.run_files import RunFiles
from rig.system.threads import in_background, outcome

_LOOK_UP_DEADLINE_S = 2.0  # the operator is waiting for the run to start
_REMEMBERED_RUNS = 100
_SHIFT_RUNS_SHOWN = 20
_SHIFT_RUNS_SEARCHED = 200  # more than are shown, since some may be other stations'


class PastRun(BaseModel):
    """An earlier run, as far as a retest needs to know it."""

    serial: str
    mac: str | None
    verdict: Verdict
    started_s: float
    cause: str


class ListedRun(PastRun):
    """An earlier run from the history, with links to its files."""

    plan: str
    limits: str  # their fingerprint
    station: str
    links: dict[str, str]


class Shift(BaseModel):
    """The yield of the last hours, and their latest runs, newest first."""

    runs: int
    units: int
    first_passes: int
    retests: int
    errors: int
    cycle_s: float | None
    first_pass_pct: float | None
    recent: list[ListedRun]


class PastRuns:
    """The history as one station sees it, together with its own runs that may not be indexed yet.

    A shift counts the runs on `benches`, or on any bench if none is named.
    """

    def __init__(
        self,
        location: HistoryLocation,
        files: RunFiles,
        *,
        benches: list[str],
        simulated: bool,
    ) -> None:
        self._location = location
        self._files = files
        self._benches = benches
        self._simulated = simulated
        self._remembered: deque[PastRun] = deque(maxlen=_REMEMBERED_RUNS)

    def remember(self, run: PastRun) -> None:
        self._remembered.append(run)

    def last_verdict(self, serial: str) -> PastRun | None:
        """The latest run that passed or failed this serial number."""
        for run in reversed(list(self._remembered)):  # a copy, since the slots' threads append
            if run.serial == serial:
                return run
        if not self._location.exists:
            return None
        try:
            listed = outcome(in_background(lambda: self.of_unit(serial)), _LOOK_UP_DEADLINE_S, "")
        except BenchError:  # a history that is down must not stop the line
            return None
        for run in listed:
            if run.serial == serial and run.verdict.judges_unit:
                return run
        return None

    def of_unit(self, serial: str) -> list[ListedRun]:
        """Every indexed run of the unit, newest first."""
        return [self._listed(run) for run in reversed(self._history().of_unit(serial))]

    def shift(self, hours: float, plan: str) -> Shift:
        history = self._history()
        selection = Selection(since_s=time.time() - 3600 * hours, plan=plan)
        attempts = [run for run in history.attempts(selection) if self._is_ours(run.station)]
        latest = history.latest(_SHIFT_RUNS_SEARCHED, selection)
        recent = [run for run in latest if self._is_ours(run.station)]
        figures = yield_of("", attempts)
        return Shift(
            runs=figures.runs,
            units=figures.units,
            first_passes=figures.first_passes,
            retests=figures.retests,
            errors=figures.errors,
            cycle_s=figures.cycle_s,
            first_pass_pct=figures.first_pass_pct,
            recent=[self._listed(run) for run in recent[:_SHIFT_RUNS_SHOWN]],
        )

    def _is_ours(self, bench: str) -> bool:
        return not self._benches or bench in self._benches

    def _history(self) -> History:
        self._location.out.mkdir(parents=True, exist_ok=True)
        return History(catch_up(self._location), self._simulated)

    def _listed(self, run: IndexedRun) -> ListedRun:
        path = Path(run.folder)
        links = {}
        if path.is_relative_to(self._location.out):
            links = self._files.links(path.relative_to(self._location.out).as_posix())
        return ListedRun(
            serial=run.serial,
            mac=run.unit if run.identified else None,
            verdict=run.verdict,
            started_s=run.started_s,
            cause=run.cause,
            plan=run.plan,
            limits=run.limits,
            station=run.station,
            links=links,
        )
