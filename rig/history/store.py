"""Opening the index, and putting runs into it."""

import hashlib
import json
import socket
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from rig.errors import InputError
from rig.history.location import FILE, HistoryError, HistoryLocation
from rig.history.tables import REVISION, instruments, layouts, runs
from rig.results import folder
from rig.results.calibration import calibration_of
from rig.results.record import Run
from rig.results.verdicts import Verdict

_MIGRATION_LOCK = 0x726967  # any number that every station agrees on
_BATCH = 200


@dataclass(frozen=True)
class Entry:
    """One run, as rows."""

    run: dict[str, Any]
    quantities: list[list[Any]]
    instruments: dict[str, str]


class Store:
    def __init__(self, place: HistoryLocation) -> None:
        self.place = place
        self.root = f"{socket.gethostname()}:{place.out}"
        try:
            self._engine = _engine(place)
        except ImportError:
            raise HistoryError("PostgreSQL needs: pip install ecg-rig[postgres]") from None
        except (sa.exc.ArgumentError, ValueError):
            raise InputError("The history's URL is not like postgresql://user@host/name") from None
        self._current = False

    @contextmanager
    def connected(self, *, to_write: bool = False) -> Iterator[sa.Connection]:
        """One transaction."""
        try:
            if not self._current:
                self._migrate()
            with self._engine.begin() as connection:
                if to_write and connection.dialect.name == "sqlite":
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        except sa.exc.SQLAlchemyError as error:
            cause = str(getattr(error, "orig", error)).strip().split("\n")[0]
            url = self._engine.url.set(query={})  # printed without its password
            where = url if self.place.url else self.place.out / FILE
            raise HistoryError(f"The history ({where}) cannot be used: {cause}") from None

    def _migrate(self) -> None:
        with self._engine.begin() as connection:
            if _revision(connection) != REVISION:
                from alembic import command, config

                # Stations that start together take turns, and the later ones find it done.
                if connection.dialect.name == "sqlite":
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                else:
                    connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
                if _revision(connection) > REVISION:
                    raise HistoryError("The history was written by a newer release of ecg-rig.")
                settings = config.Config(attributes={"connection": connection})
                settings.set_main_option("script_location", "rig.history:migrations")
                command.upgrade(settings, "head")
        self._current = True

    def put(self, entries: Sequence[Entry]) -> None:
        """A run that is there already is replaced, but never by an unfinished copy of itself."""
        if not entries:
            return
        entries = sorted(entries, key=lambda entry: entry.run["finished"])  # the last copy wins
        entries = sorted({e.run["id"]: e for e in entries}.values(), key=lambda e: e.run["id"])
        kinds = sorted({e.run["layout"]: e.quantities for e in entries}.items())
        used = [
            {"run_id": entry.run["id"], "role": role, "serial": serial}
            for entry in entries
            for role, serial in entry.instruments.items()
        ]
        with self.connected(to_write=True) as connection:
            insert: Any = (
                sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
            )
            rows = [{"id": id_, "quantities": quantities} for id_, quantities in kinds]
            connection.execute(insert(layouts).on_conflict_do_nothing(), rows)
            new = insert(runs)
            replace = new.on_conflict_do_update(
                index_elements=[runs.c.id],
                set_=dict(new.excluded),
                where=new.excluded.finished | ~runs.c.finished,
            )
            connection.execute(replace, [entry.run for entry in entries])
            if used:
                connection.execute(insert(instruments).on_conflict_do_nothing(), used)

    def index(self, folders: Sequence[Path]) -> list[str]:
        """Returns what is wrong with those that cannot be read."""
        problems = []
        for start in range(0, len(folders), _BATCH):
            entries = []
            for path in folders[start : start + _BATCH]:
                try:
                    stamp, finished = _stamp(path), (path / folder.CHECKSUMS).exists()
                    place = {"root": self.root, "folder": str(path), "stamp": stamp}
                    entries.append(entry_of(folder.load_run(path), finished=finished, **place))
                except (InputError, OSError, ValueError) as error:
                    problems.append(str(error).split("\n")[0])
            self.put(entries)
        return problems

    def sync(self, *, rebuild: bool = False) -> tuple[int, list[str]]:
        """How many runs were indexed, and what could not be. `rebuild` forgets deleted runs."""
        mine = runs.c.root == self.root
        with self.connected() as connection:
            known = {
                row.folder: row
                for row in connection.execute(
                    sa.select(runs.c.folder, runs.c.stamp, runs.c.id).where(mine)
                )
            }
        found = folder.runs_under(self.place.out)
        stale = [
            p for p in found if rebuild or str(p) not in known or known[str(p)].stamp != _stamp(p)
        ]
        if gone := [known[path].id for path in known.keys() - set(map(str, found)) if rebuild]:
            with self.connected(to_write=True) as connection:
                for column in (instruments.c.run_id, runs.c.id):
                    delete = sa.delete(column.table).where(column == sa.bindparam("gone"))
                    connection.execute(delete, [{"gone": id_} for id_ in gone])
        problems = self.index(stale)
        return len(stale) - len(problems), problems


def entry_of(run: Run, **place: Any) -> Entry:
    measurements = run.measurements
    quantities = [
        [m.name, m.channel or "", m.condition, m.unit, m.low, m.high] for m in measurements
    ]
    failed = [
        " ".join(filter(None, [m.name, m.channel]))
        for m in measurements
        if m.verdict == Verdict.FAIL
    ]
    failed = failed or [test.procedure for test in run.tests if test.outcome == "fail"] or ["other"]
    calibration = calibration_of(run)
    texts = {
        "serial": run.unit.serial,
        "unit": run.unit.key,
        "plan": run.plan.name,
        "station": run.bench.name,
        "firmware": run.unit.firmware or "",
        "operator": run.operator or "",
        "cause": next(iter(run.causes), ""),
        "failures": "\n".join(dict.fromkeys(failed)) if run.verdict == Verdict.FAIL else "",
    }
    row = {
        **place,
        **{column: _storable(text) for column, text in texts.items()},
        "id": run.id,
        "started_s": run.started.timestamp(),
        "simulated": run.simulated,
        "verdict": run.verdict,
        "total_s": run.timing.total_s,
        "outcomes": Counter([run.verdict, *(test.outcome for test in run.tests)]),
        "calibration": calibration and [channel.model_dump() for channel in calibration.channels],
        "layout": hashlib.sha256(json.dumps(quantities).encode()).hexdigest()[:16],
        "readings": np.array([m.value for m in measurements], "<f8").tobytes(),
    }
    used = {one.role: _storable(one.serial or one.model) for one in run.bench.instruments}
    return Entry(row, quantities, used)


def _storable(text: str) -> str:
    return text.replace("\0", "")  # PostgreSQL has no room for it


def _stamp(path: Path) -> str:
    found = (path / folder.RUN).stat()
    return f"{found.st_mtime_ns}/{found.st_size}"


def _revision(connection: sa.Connection) -> str:
    if not sa.inspect(connection).has_table("rig_version"):
        return ""
    return connection.scalar(sa.text("SELECT version_num FROM rig_version")) or ""


def _engine(place: HistoryLocation) -> sa.Engine:
    url = (
        sa.make_url(place.url)
        if place.url
        else sa.URL.create("sqlite", database=str(place.out / FILE))
    )
    patience: dict[str, Any] = {"timeout": 20}
    if not url.drivername.startswith("sqlite"):
        url = url.set(drivername="postgresql+psycopg")
        patience = {"connect_timeout": 2, "tcp_user_timeout": 10_000, "keepalives_idle": 10}
        patience["options"] = "-c statement_timeout=60s -c idle_in_transaction_session_timeout=60s"
    return sa.create_engine(url, poolclass=sa.NullPool, connect_args=patience)
