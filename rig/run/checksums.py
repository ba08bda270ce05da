"""Writing a run's files under checksums, and checking later that none has changed."""

import hashlib
import re
from pathlib import Path

from rig.results.folder import CHECKSUMS
from rig.run.outputs import Evidence, sealed_files
from rig.system.files import read_text, reading, write_together

_RAW = "raw"
_MAX_CHECKSUMS_BYTES = 2**24
#: As `sha256sum` writes it. No part of the name may lead out of the folder.
_LINE = re.compile(r"(?P<sum>[0-9a-f]{64}) [ *](?P<name>(?:\w[\w.-]*/)*\w[\w.-]*)")


def write_sealed(folder: Path, evidence: Evidence, *, salvage: bool = False) -> None:
    """Write the sealed files, all or none: the raw data, then the checksums, then the rest.

    `salvage` leaves out a file that cannot be made, rather than lose the others with it.
    """
    raw = dict(evidence.attached)
    results: dict[str, bytes] = {}
    for output in sealed_files():
        try:
            data = output.make(evidence)
        except Exception:
            if salvage:
                continue
            raise
        if data is None:
            continue
        if output.name.startswith(f"{_RAW}/"):
            raw[output.name] = data
        else:
            results[output.name] = data
    lines = [
        f"{hashlib.sha256(data).hexdigest()}  {name}\n" for name, data in (raw | results).items()
    ]
    in_order = {**raw, CHECKSUMS: "".join(lines).encode(), **results}
    write_together({folder / name: data for name, data in in_order.items()})


def verify(folder: Path) -> list[str]:
    """What is missing, changed or added. Reports are left out, as they can be built again."""
    if not (folder / CHECKSUMS).is_file():
        return [f"{CHECKSUMS}: missing, so the run was cut off or the file was removed"]
    problems = []
    listed = set()
    lines = read_text(folder / CHECKSUMS, _MAX_CHECKSUMS_BYTES).splitlines()
    for number, line in enumerate(lines, 1):
        entry = _LINE.fullmatch(line)
        if not entry:
            problems.append(f"{CHECKSUMS}, line {number}: not a checksum of a file of this run")
            continue
        name = entry["name"]
        listed.add(name)
        if not (folder / name).is_file():
            problems.append(f"{name}: missing")
        elif _sha256(folder / name) != entry["sum"]:
            problems.append(f"{name}: changed")
    for name in _names_to_seal(folder):
        if name not in listed:
            problems.append(f"{name}: not in {CHECKSUMS}")
    return problems


def _names_to_seal(folder: Path) -> list[str]:
    """The files that are there and must have a checksum: the sealed ones, and all raw data."""
    raw = sorted(f"{_RAW}/{path.name}" for path in folder.glob(f"{_RAW}/[!.]*"))
    sealed = [output.name for output in sealed_files() if (folder / output.name).exists()]
    return [name for name in sealed if name not in raw] + raw


def _sha256(path: Path) -> str:
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
