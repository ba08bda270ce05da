"""What a run asks of the history and leaves in it. Nothing here can stop or fail a run.

The store is slow to import, so it is imported late, and by a run only on a background thread.
"""

import time
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rig.errors import InputError
from rig.history.entries import OTHER_FAILURE, failure_names
from rig.history.labels import Labels, Visit
from rig.history.lapses import Judgement, note_on_failures
from rig.history.location import HistoryLocation
from rig.history.recent import WAITING, recent_runs_of
from rig.history.rows import RunWithOutcomes
from rig.results import folder
from rig.results.calibration import Calibration, calibration_of, channels_of, load_calibration
from rig.results.recalibration import Earlier, as_found
from rig.results.record import EarlierCalibration, Run
from rig.results.verdicts import Verdict
from rig.system.files import safe_name, write_whole
from rig.system.threads import in_background, outcome

if TYPE_CHECKING:
    from rig.history.store import Store

_LOOK_UP_DEADLINE_S = 1.0  # the verdict waits for this
_INDEX_DEADLINE_S = 5.0  # the report waits for this
_CALIBRATION_FILES_READ = 5  # a unit's latest, in case the index lacks them
_MOST_CALIBRATION_FILES = 50  # with those of offsets only, which do not count
_TREND_RUNS = 20

T = TypeVar("T")


class PreviousRuns:
    """A look-up of the unit's earlier runs, which goes on while the unit is being tested."""

    def __init__(self, location: HistoryLocation, run: Run) -> None:
        self._location = location
        self._run = run
        self._may_wait_s = _LOOK_UP_DEADLINE_S
        self._recent = in_background(self._look_in_folders)
        self._indexed = in_background(self._look_in_index)

    def _look_in_folders(self) -> list[Run]:
        run = self._run
        if not run.unit.mac:
            return []
        found = recent_runs_of(run.unit.mac, self._location.out)
        return [one for one in found if one.id != run.id and one.simulated == run.simulated]

    def _look_in_index(self) -> list[RunWithOutcomes]:
        if not self._location.exists:
            return []
        from rig.history.queries import History
        from rig.history.store import Store

        history = History(Store(self._location), self._run.simulated)
        unit = self._run.unit
        return [row for row in history.of_unit(unit.serial, unit.key) if row.id != self._run.id]

    def doubt_about_label(self) -> str | None:
        """What to tell an operator before any test, if the unit last had another serial number."""
        self._wait_for(self._recent, self._indexed)
        return self._labels().doubt()

    def add_to_run(self, *, stopped: bool) -> None:
        """Give the run a note on its serial number and, unless `stopped`, the rest of its past."""
        if stopped:  # whoever has to mend the bench is not kept waiting for a database
            self._wait_for(self._recent)
        else:
            self._wait_for(self._recent, self._indexed)
        if note := self._labels().note():
            self._run.notes.insert(0, note)
        if stopped:
            return
        self._note_missing_index()
        indexed = _so_far(self._indexed)
        on_disk = self._calibration_files()
        self._note_other_units(indexed, on_disk)
        if not self._run.unit.is_anonymous and not self._run.reference:
            self._add_as_found(indexed, on_disk)
            self._note_failures(indexed)

    def _wait_for(self, *look_ups: Future[Any]) -> None:
        """Wait for them, out of the one allowance that a run has for all such waits."""
        began_s = time.monotonic()
        wait(look_ups, max(self._may_wait_s, 0))
        self._may_wait_s -= time.monotonic() - began_s

    def _labels(self) -> Labels:
        visits = {}
        for row in _so_far(self._indexed):
            if row.unit == self._run.unit.mac and row.began_testing:
                visits[row.id] = Visit(row.serial, row.started_s, row.verdict)
        for run in _so_far(self._recent):
            if run.began_testing:
                visits[run.id] = Visit(run.unit.serial, run.started.timestamp(), run.verdict)
        return Labels(self._run, visits.values())

    def _note_missing_index(self) -> None:
        problem: object = "The history did not answer in time."
        if self._indexed.done():
            problem = self._indexed.exception()
        if problem:
            self._run.notes.append(
                f"Earlier runs were looked for only in the output folder. {problem}"
            )

    def _calibration_files(self) -> list[Calibration]:
        """The latest full calibrations in this serial number's folder."""
        serial_folder = self._location.out / safe_name(self._run.unit.serial)
        paths = sorted(serial_folder.glob(f"*/{folder.CALIBRATION}"), reverse=True)
        calibrations = []
        for path in paths[:_MOST_CALIBRATION_FILES]:
            with suppress(InputError):
                found = load_calibration(path)
                if found.simulated == self._run.simulated and not found.offsets_only:
                    calibrations.append(found)
            if len(calibrations) == _CALIBRATION_FILES_READ:
                break
        return calibrations

    def _note_other_units(self, indexed: list[RunWithOutcomes], on_disk: list[Calibration]) -> None:
        unit = self._run.unit
        if not unit.mac:
            return
        macs = set()
        for row in indexed:
            has_mac = row.unit != row.serial
            if row.serial == unit.serial and has_mac and row.began_testing:
                macs.add(row.unit)
        for calibration in on_disk:
            if calibration.unit.serial == unit.serial and calibration.unit.mac:
                macs.add(calibration.unit.mac)
        if others := sorted(macs - {unit.mac}):
            self._run.notes.append(
                f"Serial number {unit.serial} has been seen on another unit: {', '.join(others)}."
            )

    def _add_as_found(self, indexed: list[RunWithOutcomes], on_disk: list[Calibration]) -> None:
        run = self._run
        earlier = [
            Earlier.indexed(row.id, row.started_s, row.calibration)
            for row in indexed
            if row.unit == run.unit.key and row.calibration
        ]
        earlier += [
            Earlier(calibration.run_id or "", calibration.issued, calibration.channels)
            for calibration in on_disk
            if calibration.unit.mac == run.unit.mac
        ]
        if earlier and run.verdict.judges_unit:
            run.recalibration = as_found(channels_of(run), earlier)
            last = max(earlier, key=lambda calibration: calibration.issued)
            run.earlier_calibration = EarlierCalibration(run_id=last.run_id, issued=last.issued)

    def _note_failures(self, indexed: list[RunWithOutcomes]) -> None:
        run = self._run
        if run.verdict != Verdict.PASS:
            return
        earlier = {row.id: _judgement_in(row) for row in indexed if row.unit == run.unit.key}
        earlier |= {one.id: _judgement_of(one) for one in _so_far(self._recent)}
        judged = [one for one in earlier.values() if one.verdict.judges_unit]
        tested = {m.name for m in run.measurements}
        tested |= {test.procedure for test in run.tests if not test.excused}
        if note := note_on_failures(judged, run.plan.name, tested):
            run.notes.append(note)


def _judgement_in(row: RunWithOutcomes) -> Judgement:
    return Judgement(
        started_s=row.started_s,
        plan=row.plan,
        verdict=row.verdict,
        cause=row.cause,
        calibrated=bool(row.calibration),
        failed=_names_in(row.failures.splitlines()),
    )


def _names_in(failures: list[str]) -> set[str]:
    """The measurements or tests that these lines of the Pareto table name."""
    return {line.partition(" ")[0] for line in failures} - {OTHER_FAILURE}


def _judgement_of(run: Run) -> Judgement:
    calibration = calibration_of(run)
    return Judgement(
        started_s=run.started.timestamp(),
        plan=run.plan.name,
        verdict=run.verdict,
        cause=next(iter(run.causes), ""),
        calibrated=calibration is not None and not calibration.offsets_only,
        failed=_names_in(failure_names(run)),
    )


def _so_far(look_up: Future[list[T]]) -> list[T]:
    """What a look-up has found, or nothing if it has failed or is still going on."""
    if look_up.done() and not look_up.exception():
        return look_up.result()
    return []


def leave_waiting(location: HistoryLocation, run: Run, path: Path) -> None:
    """Mark the run in folder `path` as one that the next `catch_up` must index."""
    with suppress(OSError):  # `rig history sync` finds it all the same
        write_whole(location.out / WAITING / run.id, str(path.relative_to(location.out)))


def catch_up(location: HistoryLocation, *folders: Path) -> "Store":
    """Index these folders and the runs that are waiting, or every run if the index has none."""
    from rig.history.store import Store

    store = Store(location)
    if store.is_empty():
        store.sync()
    waiting = set(folders)
    marks = list((location.out / WAITING).glob("[!.]*"))
    for mark in marks:
        with suppress(OSError):  # another station may have just taken it
            waiting.add(location.out / mark.read_text("utf-8"))
    store.index(sorted(waiting))
    for mark in marks:
        with suppress(OSError):  # taken or held open; indexing its run again does no harm
            mark.unlink()
    return store


def index(
    location: HistoryLocation, run: Run, path: Path
) -> tuple[list[RunWithOutcomes], str | None]:
    """Index a run. Returns the runs before it, and a warning if the history cannot be reached."""
    indexing = in_background(lambda: runs_before(catch_up(location, path), run))
    try:
        return outcome(indexing, _INDEX_DEADLINE_S, "The history did not answer."), None
    except Exception as error:
        return [], f"{str(error).rstrip('.')}. The run stands, and the next one will index it."


def runs_before(store: "Store", run: Run) -> list[RunWithOutcomes]:
    """The runs for this one's trend: those of the same plan on the same bench, newest first."""
    from rig.history.queries import History, Selection

    same = Selection(until_s=run.started.timestamp(), station=run.bench.name, plan=run.plan.name)
    return History(store, run.simulated).latest(_TREND_RUNS, same)
