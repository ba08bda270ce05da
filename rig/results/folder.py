"""A run's folder: making it, finding it and reading its record back."""

import os
from itertools import count
from pathlib import Path

from pydantic import BaseModel

from rig.errors import InputError
from rig.results.causes_from_text import fill_in_causes
from rig.results.record import Figure, Run
from rig.system.config import read_json
from rig.system.files import safe_name, write_whole

# The files that are read back by name. rig/run/outputs.py lists everything that a run writes.
RUN = "run.json"
CALIBRATION = "calibration.json"
CHECKSUMS = "SHA256SUMS"
FIGURES = "raw/figures.json"
ALLURE = "allure-results"
PAGE = "report.html"


class Figures(BaseModel):
    """Each test's plots, stored as raw/figures.json."""

    format: int = 1
    by_test: dict[str, list[Figure]] = {}


def begin(out: Path, run: Run) -> Path:
    """Make the folder, with a record that reads "aborted" until the run has ended."""
    parent = out.resolve() / safe_name(run.unit.serial)
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in count(1):
        stamp = f"{run.started:%Y%m%dT%H%M%S}"
        if attempt > 1:
            stamp += f".{attempt}"
        folder = parent / f"{stamp}Z-{run.plan.name}"
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    write_record(folder, run)
    return folder


def write_record(folder: Path, run: Run) -> None:
    write_whole(folder / RUN, as_json(run))


def locate(path: Path) -> Path:
    """The run folder, given it or a file in it."""
    folder = path
    if path.is_file():
        folder = path.parent
    if not folder.is_dir():
        raise InputError(f"{path}: not a run folder: no such folder")
    if not (folder / RUN).is_file():
        raise InputError(f"{path}: not a run folder: it has no {RUN}")
    return folder.resolve()


def runs_under(path: Path) -> list[Path]:
    """Every run folder in `path` or below it, or `path` itself."""
    found = []
    for parent, folders, files in os.walk(path):
        if RUN in files:
            found.append(Path(parent))
            folders.clear()
    return sorted(found)


def load_run(path: Path | str) -> Run:
    """Read the record of a run, as any release has stored it."""
    run = read_json(locate(Path(path)) / RUN, Run, "run record")
    fill_in_causes(run)
    return run


def load_figures(folder: Path) -> dict[str, list[Figure]]:
    """Read a run's plots, by the id of their test."""
    path = folder / FIGURES
    if not path.exists():
        return {}
    return read_json(path, Figures, "figure file").by_test


def as_json(model: BaseModel) -> bytes:
    """A record as it is stored."""
    return model.model_dump_json(indent=1).encode() + b"\n"
