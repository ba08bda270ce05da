"""Where a history is. Light to import, unlike the store."""

import os
from dataclasses import dataclass
from pathlib import Path

from rig.errors import BenchError, InputError
from rig.system.shares import is_on_a_share

FILE = "history.sqlite"
_SQLITE = "sqlite:///"


class HistoryError(BenchError):
    """The database cannot be used. No run is lost by it."""


@dataclass(frozen=True)
class HistoryLocation:
    """An output folder, and the database that indexes its runs."""

    out: Path
    url: str | None = None  # None: SQLite, in `out`

    def __post_init__(self) -> None:
        if self.url and not self.url.startswith(("postgresql", "postgres://", _SQLITE)):
            raise InputError("The history's URL must begin with postgresql:// or sqlite:///")

    @classmethod
    def of(cls, out: Path, url: str | None = None) -> "HistoryLocation":
        """The location of `out`. Without a URL, RIG_HISTORY may name the database."""
        return cls(out.resolve(), url or os.environ.get("RIG_HISTORY") or None)

    @property
    def exists(self) -> bool:
        """Whether there may be an index already. A database with a URL is taken to exist."""
        return bool(self.url) or (self.out / FILE).is_file()

    def share_warning(self) -> str | None:
        """What to tell the user if the index is an SQLite file on another computer's disk."""
        path = self.out / FILE
        if self.url:
            if not self.url.startswith(_SQLITE):
                return None
            path = Path(self.url.removeprefix(_SQLITE).partition("?")[0])
        if not is_on_a_share(path):
            return None
        return (
            f"The history ({path}) is an SQLite file on a network share, where two stations can "
            "damage it. Keep it on a local disk, or in PostgreSQL, with --history URL."
        )
