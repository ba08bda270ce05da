"""A run's folder: writing it whole, reading it back, and checking that nothing has changed."""

import hashlib
import os
import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path, PurePosixPath

from pydantic import BaseModel

from rig.errors import InputError
from rig.results.calibration import calibration_of
from rig.results.record import Figure, Run
from rig.system.config import read_json
from rig.system.files import read_text, reading, safe_name, write_together, write_whole

RUN, CALIBRATION, CHECKSUMS = "run.json", "calibration.json", "SHA256SUMS"
FIGURES, PAGE, ALLURE = "raw/figures.json", "report.html", "allure-results"
CERTIFICATE = "certificate.pdf"


class Figures(BaseModel):
    format: int = 1
    by_test: dict[str, list[Figure]] = {}


def begin(out: Path, run: Run) -> Path:
    """Make the folder, with a record that reads "aborted" until `finish` replaces it."""
    parent = out.resolve() / safe_name(run.unit.serial)
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in count(1):
        again = f".{attempt}" if attempt > 1 else ""
        folder = parent / f"{run.started:%Y%m%dT%H%M%S}{again}Z-{run.plan.name}"
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    write_record(folder, run)
    return folder


def write_record(folder: Path, run: Run) -> None:
    write_whole(folder / RUN, _json(run))


def finish(folder: Path, run: Run, evidence: Mapping[str, bytes]) -> None:
    """The calibration file goes last, so that it never stands beside an unfinished record."""
    closing = {RUN: _json(run)}
    if calibration := calibration_of(run):
        closing[CALIBRATION] = _json(calibration)
    sums = "".join(
        f"{hashlib.sha256(data).hexdigest()}  {name}\n"
        for name, data in {**evidence, **closing}.items()
    )
    files = {**evidence, CHECKSUMS: sums.encode(), **closing}
    write_together({folder / name: data for name, data in files.items()})


def locate(path: Path) -> Path:
    """The run folder, given it or a file in it."""
    folder = path.parent if path.is_file() else path
    if not (folder / RUN).is_file():
        cause = f"it has no {RUN}" if folder.is_dir() else "no such folder"
        raise InputError(f"{path}: not a run folder: {cause}")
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
    return read_json(locate(Path(path)) / RUN, Run, "run record")


def load_figures(folder: Path) -> dict[str, list[Figure]]:
    path = folder / FIGURES
    return read_json(path, Figures, "figure file").by_test if path.exists() else {}


def verify(folder: Path) -> list[str]:
    """What is missing, changed or added. Reports are left out, as they can be built again."""
    if not (folder / CHECKSUMS).is_file():
        return [f"{CHECKSUMS}: missing, so the run was cut off or the file was removed"]
    problems, listed = [], set()
    for number, line in enumerate(read_text(folder / CHECKSUMS, 2**24).splitlines(), 1):
        entry = re.fullmatch(r"([0-9a-f]{64}) [ *]((?:raw/)?\w[\w.-]*)", line)
        if not entry:
            problems.append(f"{CHECKSUMS}, line {number}: not a checksum of a file of this run")
            continue
        listed.add(entry[2])
        if not (path := folder / entry[2]).is_file():
            problems.append(f"{entry[2]}: missing")
        elif _sha256(path) != entry[1]:
            problems.append(f"{entry[2]}: changed")
    present = [folder / RUN, folder / CALIBRATION, *sorted(folder.glob("raw/[!.]*"))]
    names = [str(PurePosixPath(*p.relative_to(folder).parts)) for p in present if p.exists()]
    return problems + [f"{name}: not in {CHECKSUMS}" for name in names if name not in listed]


def _sha256(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _json(model: BaseModel) -> bytes:
    return model.model_dump_json(indent=1).encode() + b"\n"
