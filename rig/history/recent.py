"""Finding a unit's latest runs in the output folder, where the index may lack them or be down."""

import heapq
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rig.errors import InputError
from rig.results import folder
from rig.results.record import Run

#: The folder, in the output folder, with a mark for each run that is still to be indexed.
WAITING = ".unindexed"
_RECENT_SERIALS = 100
_RUNS_OF_A_SERIAL = 3
_MOST_RECORDS_LOADED = 10
_HEAD_BYTES = 8192  # of a run record; the unit's identity comes well within them
#: Of a folder, so that a huge one costs a run little. What this misses is left to the index.
_MOST_ENTRIES = 10_000


def recent_runs_of(mac: str, out: Path) -> list[Run]:
    """This unit's runs among those that wait to be indexed, and those of the last units tested.

    That includes runs that have only just ended, or are still going on in another slot.
    """
    found = {path for path in _waiting(out) if _mentions(path, mac)}
    found |= {path for path in _latest(out) if _mentions(path, mac)}
    in_order_of_time = sorted(found, key=lambda path: path.name)
    runs = []
    for path in in_order_of_time[-_MOST_RECORDS_LOADED:]:
        with suppress(InputError):
            runs.append(folder.load_run(path))
    return [run for run in runs if run.unit.mac == mac]


def _waiting(out: Path) -> Iterator[Path]:
    for mark in islice((out / WAITING).glob("[!.]*"), _MOST_ENTRIES):
        with suppress(OSError, ValueError):  # another station may have just taken it
            yield out / mark.read_text("utf-8")


def _latest(out: Path) -> Iterator[Path]:
    """The last few runs of each serial number whose folder has changed lately."""
    changed = []
    with suppress(OSError), os.scandir(out) as entries:
        for entry in islice(entries, _MOST_ENTRIES):
            with suppress(OSError):
                if entry.is_dir() and entry.name != WAITING:
                    changed.append((entry.stat().st_mtime, entry.name))
    for _, name in heapq.nlargest(_RECENT_SERIALS, changed):
        with suppress(OSError):
            yield from sorted((out / name).iterdir())[-_RUNS_OF_A_SERIAL:]


def _mentions(run_folder: Path, mac: str) -> bool:
    """A quick test, which saves parsing other units' records."""
    try:
        with (run_folder / folder.RUN).open("rb") as file:
            return mac.encode() in file.read(_HEAD_BYTES)
    except (OSError, ValueError):
        return False
