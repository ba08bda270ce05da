"""What a run asks of the history and leaves in it. Nothing here can stop or fail a run."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.errors import InputError
from rig.history.location import HistoryLocation
from rig.results import folder
from rig.results.calibration import channels_of, load_calibration
from rig.results.recalibration import Earlier, as_found
from rig.results.record import Run
from rig.system.files import safe_name, write_whole
from rig.system.threads import in_background, outcome

if TYPE_CHECKING:
    from rig.history.store import Store

WAITING = ".unindexed"
_LOOK_UP_DEADLINE_S, _INDEX_DEADLINE_S = 1.0, 5.0
_TREND_RUNS = 20


class PreviousRuns:
    """Looks the unit up while it is being tested."""

    def __init__(self, place: HistoryLocation, run: Run) -> None:
        self._place, self._run = place, run
        self._rows = in_background(self._look_up if place.exists else list)

    def _look_up(self) -> list[Any]:
        from rig.history.queries import History
        from rig.history.store import Store

        unit = self._run.unit
        rows = History(Store(self._place), self._run.simulated).of_unit(unit.serial, unit.key)
        return [row for row in rows if row.id != self._run.id]

    def add_to_run(self) -> None:
        run, rows = self._run, []
        try:
            rows = outcome(self._rows, _LOOK_UP_DEADLINE_S, "The history did not answer in time.")
        except Exception as error:
            run.notes.append(f"Earlier runs were looked for only in this unit's folder. {error}")
        mac, serial = run.unit.mac, run.unit.serial
        found = [
            Earlier.indexed(row.id, row.started_s, row.calibration)
            for row in rows
            if row.unit == run.unit.key and row.calibration
        ]
        others = {row.unit for row in rows if row.serial == serial and row.unit != serial} - {mac}
        for path in sorted((self._place.out / safe_name(serial)).glob(f"*/{folder.CALIBRATION}"))[
            -5:
        ]:
            with suppress(InputError):
                old = load_calibration(path)
                if old.simulated == run.simulated and old.unit.mac == mac:
                    found.append(Earlier(old.run_id or "", old.issued, old.channels))
                elif old.simulated == run.simulated and old.unit.serial == serial:
                    others.add(old.unit.mac)
        if mac and (others := set(filter(None, others))):
            run.notes.append(
                f"Serial number {serial} has been seen on another unit: "
                f"{', '.join(sorted(others))}."
            )
        # With neither a MAC nor a serial number, nothing says that it is the same unit.
        if found and (mac or serial != "unknown") and run.verdict in ("pass", "fail"):
            run.recalibration = as_found(channels_of(run), found)


def leave_waiting(place: HistoryLocation, run: Run, path: Path) -> None:
    with suppress(OSError):  # `rig history sync` finds it all the same
        write_whole(place.out / WAITING / run.id, str(path.relative_to(place.out)))


def catch_up(place: HistoryLocation, *folders: Path) -> "Store":
    """Index the runs that are waiting, or all of them if there is no index yet."""
    from rig.history.store import Store

    store, waiting = Store(place), set(folders)
    if not place.exists:
        store.sync()
    marks = list((place.out / WAITING).glob("[!.]*"))
    for mark in marks:
        with suppress(OSError):  # another station may have just taken it
            waiting.add(place.out / mark.read_text("utf-8"))
    store.index(sorted(waiting))
    for mark in marks:
        mark.unlink(missing_ok=True)
    return store


def index(place: HistoryLocation, run: Run, path: Path) -> tuple[list[Any], str | None]:
    """Returns the runs before this one, and a warning if the history cannot be reached."""

    def work() -> list[Any]:
        return runs_before(catch_up(place, path), run)

    try:
        return outcome(in_background(work), _INDEX_DEADLINE_S, "The history did not answer."), None
    except Exception as error:
        return [], f"{str(error).rstrip('.')}. The run stands, and the next one will index it."


def runs_before(store: "Store", run: Run) -> list[Any]:
    """Newest first, of the same plan on the same bench."""
    from rig.history.queries import History, Selection

    same = Selection(until_s=run.started.timestamp(), station=run.bench.name, plan=run.plan.name)
    return list(History(store, run.simulated).latest(_TREND_RUNS, same))
