"""Finding a station's reference runs: in the index, and by marks that outlast a database outage."""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rig.errors import BenchError, InputError
from rig.history.line import catch_up
from rig.history.location import HistoryLocation
from rig.history.reference_runs import ReferenceRun
from rig.results import folder
from rig.results.record import Run
from rig.system.files import safe_name, write_whole
from rig.system.threads import in_background, outcome

#: The folder, in the output folder, with a mark for each reference run of each station.
_MARKS = ".reference"
_LATEST_MARKS_READ = 12
_LOOK_UP_DEADLINE_S = 10
_CLOCK_SLACK_S = 600  # a run from further in the future was made under a wrong clock


@dataclass(frozen=True)
class EarlierRuns:
    """A station's reference runs, oldest first, and whatever kept the index from adding to them."""

    runs: list[ReferenceRun]
    index_problem: str = ""


def leave_mark(location: HistoryLocation, run: Run, path: Path) -> None:
    """Mark the reference run in folder `path`, so that it is found without the index."""
    with suppress(OSError):  # the index has it all the same
        mark = _marks_of(location, run) / f"{run.started:%Y%m%dT%H%M%S}-{run.id}"
        write_whole(mark, path.relative_to(location.out).as_posix())


def marked_runs(location: HistoryLocation, run: Run) -> list[ReferenceRun]:
    """The latest reference runs of this run's station in the output folder. That is quick."""
    found = []
    for mark in sorted(_marks_of(location, run).glob("[!.]*"))[-_LATEST_MARKS_READ:]:
        with suppress(InputError, OSError, ValueError):
            one = folder.load_run(location.out / mark.read_text("utf-8"))
            if one.reference and (one.bench.name, one.simulated) == (run.bench.name, run.simulated):
                found.append(ReferenceRun.of(one, one.reference))
    return _in_order(found)


def earlier_runs(location: HistoryLocation, run: Run) -> EarlierRuns:
    """All the reference runs of this run's station that can be found in time."""
    indexing = in_background(lambda: _indexed_runs(location, run))
    marked = marked_runs(location, run)
    try:
        indexed = outcome(indexing, _LOOK_UP_DEADLINE_S, "The history did not answer in time.")
    except (BenchError, InputError, OSError) as error:
        return EarlierRuns(marked, str(error))
    return EarlierRuns(_in_order([*indexed, *marked]))


def _indexed_runs(location: HistoryLocation, run: Run) -> list[ReferenceRun]:
    from rig.history.queries import History, Selection

    history = History(catch_up(location), run.simulated)
    return history.reference_runs(Selection(station=run.bench.name))


def _marks_of(location: HistoryLocation, run: Run) -> Path:
    return location.out / _MARKS / safe_name(run.bench.name)


def _in_order(runs: list[ReferenceRun]) -> list[ReferenceRun]:
    """Each run once, as it was given last."""
    latest_s = time.time() + _CLOCK_SLACK_S
    by_id = {run.id: run for run in runs if run.started_s < latest_s}
    return sorted(by_id.values(), key=lambda run: run.started_s)
