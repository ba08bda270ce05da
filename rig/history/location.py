"""Where a history is. Light to import, unlike the store."""

import os
from dataclasses import dataclass
from pathlib import Path

from rig.errors import BenchError, InputError

FILE = "history.sqlite"


class HistoryError(BenchError):
    """The database cannot be used. No run is lost by it."""


@dataclass(frozen=True)
class HistoryLocation:
    """An output folder, and the database that indexes its runs."""

    out: Path
    url: str | None = None  # None: SQLite, in `out`

    def __post_init__(self) -> None:
        if self.url and not self.url.startswith(("postgresql", "postgres://", "sqlite:///")):
            raise InputError("The history's URL must begin with postgresql:// or sqlite:///")

    @classmethod
    def of(cls, out: Path, url: str | None = None) -> "HistoryLocation":
        """The location of `out`. Without a URL, RIG_HISTORY may name the database."""
        return cls(out.resolve(), url or os.environ.get("RIG_HISTORY") or None)

    @property
    def exists(self) -> bool:
        """Whether there may be an index already. A database with a URL is taken to exist."""
        return bool(self.url) or (self.out / FILE).is_file()
