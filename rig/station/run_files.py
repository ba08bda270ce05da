"""Which files of a run folder the station links to and serves."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from urllib.parse import quote

from rig.errors import InputError
from rig.history.location import HistoryLocation
from rig.results import folder
from rig.run.outputs import OUTPUTS, Document, documents_due

#: The outputs that are served, by their file's name. The page shows the last of them first.
_SERVED = {output.name: output for output in reversed(OUTPUTS) if output.link}
_BUILD_DEADLINE_S = 300.0
_RECORDS_REMEMBERED = 256


class RunFiles:
    """The served files of the run folders. Paths given as text are relative to the output folder.

    With `on_demand`, a report is linked before it exists, and built when it is first asked for.
    """

    def __init__(self, location: HistoryLocation, *, on_demand: bool) -> None:
        self.on_demand = on_demand
        self._location = location
        self._building = threading.Lock()

    def links(self, run_folder: str | None) -> dict[str, str]:
        """The URL of each file that this run has to offer."""
        if not run_folder:
            return {}
        return {
            output.link: quote(f"/runs/{run_folder}/{name}")
            for name, output in _SERVED.items()
            if self._offered(f"{run_folder}/{name}")
        }

    def file(self, relative_path: str) -> Path | None:
        """The file behind a link, built now if need be, or None if there is no such file."""
        path = self._offered(relative_path)
        if not path:
            return None
        if not path.is_file():
            self._build(path)
        if not path.is_file():
            return None
        return path

    def _build(self, path: Path) -> None:
        environment = {**os.environ, "RIG_HISTORY": self._location.url or ""}
        command = [sys.executable, "-P", "-m", "rig", "report", str(path.parent)]
        with self._building, suppress(subprocess.TimeoutExpired):
            if not path.is_file():  # another request may have built it meanwhile
                subprocess.run(
                    command, env=environment, stdout=subprocess.DEVNULL, timeout=_BUILD_DEADLINE_S
                )

    def _offered(self, relative_path: str) -> Path | None:
        """The full path, if it is a served file that exists or can be built."""
        # A drive or a network share must not even be looked at.
        if "\\" in relative_path or ":" in relative_path or relative_path.startswith("/"):
            return None
        with suppress(OSError, ValueError):
            path = (self._location.out / relative_path).resolve()  # wherever links and dots lead
            if self._is_served(path) and (path.is_file() or self._has_source(path)):
                return path
        return None

    def _is_served(self, path: Path) -> bool:
        return (
            path.is_relative_to(self._location.out)
            and path.name in _SERVED
            and path.with_name(folder.RUN).is_file()
        )

    def _has_source(self, path: Path) -> bool:
        output = _SERVED[path.name]
        if not (self.on_demand and output.built_from):
            return False
        if not path.with_name(output.built_from).exists():
            return False
        if isinstance(output, Document):
            record = path.with_name(folder.RUN)
            return path.name in _documents_of(record, record.stat().st_mtime_ns)
        return True


@lru_cache(maxsize=_RECORDS_REMEMBERED)
def _documents_of(record: Path, _changed_ns: int) -> list[str]:
    """The names of the documents that a run is to have. The page asks several times a second."""
    try:
        return [document.name for document in documents_due(folder.load_run(record))]
    except InputError:
        return []
