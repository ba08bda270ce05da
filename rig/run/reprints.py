"""The dates on which a run's documents were issued, which tell a reprint from the first issue."""

from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from rig.errors import InputError
from rig.system.files import read_text

#: A date on each line: that of the first issue, and then that of each reprint.
ISSUED = "issued.txt"
#: The folder that keeps the first issue once it has been reprinted.
FIRST_ISSUE = "first-issue"
_MAX_BYTES = 2**20


def dates_issued(folder: Path, documents: list[Path]) -> list[date]:
    """When these documents of a run folder have been issued so far, oldest first."""
    with suppress(InputError, ValueError):
        words = read_text(folder / ISSUED, _MAX_BYTES).split()
        if words:
            return [date.fromisoformat(word) for word in words]
    # An earlier release kept no dates.
    for path in (*documents, folder / ISSUED):
        if path.is_file():
            return [datetime.fromtimestamp(path.stat().st_mtime, UTC).date()]
    return []


def copies_to_keep(folder: Path, documents: list[Path]) -> dict[Path, bytes]:
    """The contents of each document that is there, by its place among the first issue."""
    places = {path: folder / FIRST_ISSUE / path.name for path in documents}
    return {
        place: path.read_bytes()
        for path, place in places.items()
        if path.is_file() and not place.exists()
    }
