"""Opening the index, and putting runs into it."""

import os
import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from rig.errors import InputError
from rig.history.entries import Entry, entry_of
from rig.history.location import FILE, HistoryError, HistoryLocation
from rig.history.tables import REVISION, details, instruments, layouts, runs
from rig.results import folder

_MIGRATION_LOCK = 0x726967  # any number that every station agrees on
_RUNS_PER_TRANSACTION = 200  # few enough that a long sync does not lock other stations out
_SQLITE_SETTINGS = {"timeout": 20}  # seconds to wait for another writer
#: A server that is down, or a station that dies in a transaction, must hold nobody up for long.
_POSTGRES_SETTINGS = {
    "connect_timeout": 2,  # s
    "tcp_user_timeout": 10_000,  # ms
    "keepalives_idle": 10,  # s
}
_POSTGRES_OPTIONS = "-c statement_timeout=60s -c idle_in_transaction_session_timeout=60s"


class SyncResult(NamedTuple):
    """How many runs a sync indexed, and what is wrong with those that it could not."""

    indexed: int
    problems: list[str]


class Store:
    """The database behind a history. It is created, or brought up to date, on first use."""

    def __init__(self, location: HistoryLocation) -> None:
        self.location = location
        self.root = f"{socket.gethostname()}:{location.out}"
        try:
            self._engine = _engine(location)
        except ImportError:
            raise HistoryError("PostgreSQL needs: pip install ecg-rig[postgres]") from None
        except (sa.exc.ArgumentError, ValueError):
            raise InputError("The history's URL is not like postgresql://user@host/name") from None
        self._migrated = False

    @contextmanager
    def connected(self, *, to_write: bool = False) -> Iterator[sa.Connection]:
        """A connection for one transaction. Any database error becomes a HistoryError."""
        try:
            if not self._migrated:
                self._migrate()
            with self._engine.begin() as connection:
                if to_write and _is_sqlite(connection):
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        except sa.exc.SQLAlchemyError as error:
            raise self._unusable(error) from None

    def _unusable(self, error: sa.exc.SQLAlchemyError) -> HistoryError:
        text = str(error)
        if isinstance(error, sa.exc.StatementError):
            text = str(error.orig)  # the driver's own words, without the SQL
        cause = _first_line(text.strip())
        where = str(self.location.out / FILE)
        if self.location.url:
            where = str(self._engine.url.set(query={}))  # printed without its password
        return HistoryError(f"The history ({where}) cannot be used: {cause}")

    def _migrate(self) -> None:
        with self._engine.begin() as connection:
            has_details = sa.inspect(connection).has_table(details.name)
            if _revision(connection) != REVISION or not has_details:
                _upgrade(connection)
        self._migrated = True

    def put(self, entries: Sequence[Entry]) -> None:
        """Store runs. One that is there already is replaced, but never by an unfinished copy."""
        if not entries:
            return
        entries = _one_of_each_run(entries)
        quantities_by_layout = {entry.run["layout"]: entry.quantities for entry in entries}
        layout_rows = [
            {"id": layout, "quantities": quantities}
            for layout, quantities in sorted(quantities_by_layout.items())
        ]
        instrument_rows = [
            {"run_id": entry.run["id"], "role": role, "serial": serial}
            for entry in entries
            for role, serial in entry.instruments.items()
        ]
        with self.connected(to_write=True) as connection:
            connection.execute(_insert(connection, layouts).on_conflict_do_nothing(), layout_rows)
            new = _insert(connection, runs)
            insert_or_replace = new.on_conflict_do_update(
                index_elements=[runs.c.id],
                set_=dict(new.excluded),
                where=new.excluded.finished | ~runs.c.finished,
            )
            connection.execute(insert_or_replace, [entry.run for entry in entries])
            _put_details(connection, entries)
            if instrument_rows:
                insert_if_new = _insert(connection, instruments).on_conflict_do_nothing()
                connection.execute(insert_if_new, instrument_rows)

    def index(self, folders: Sequence[Path]) -> list[str]:
        """Store the runs in these folders. Returns what is wrong with those that cannot be read."""
        problems = []
        for start in range(0, len(folders), _RUNS_PER_TRANSACTION):
            entries = []
            for path in folders[start : start + _RUNS_PER_TRANSACTION]:
                try:
                    entries.append(self._read_entry(path))
                except (InputError, OSError, ValueError) as error:
                    problems.append(_first_line(str(error)))
            self.put(entries)
        return problems

    def _read_entry(self, path: Path) -> Entry:
        # Before the record is read, so that a run which ends meanwhile is read again later.
        stamp = _stamp(path)
        finished = (path / folder.CHECKSUMS).exists()
        run = folder.load_run(path)
        return entry_of(run, root=self.root, folder=str(path), stamp=stamp, finished=finished)

    def is_empty(self) -> bool:
        with self.connected() as connection:
            return connection.scalar(sa.select(runs.c.id).limit(1)) is None

    def sync(self, *, rebuild: bool = False) -> SyncResult:
        """Index new and changed folders. `rebuild` reads them all, and forgets deleted runs."""
        # A run that an earlier release indexed has no details, so it counts as changed.
        stamp = sa.case((details.c.run_id.is_(None), ""), else_=runs.c.stamp).label("stamp")
        query = (
            sa.select(runs.c.folder, stamp, runs.c.id)
            .outerjoin(details, details.c.run_id == runs.c.id)
            .where(runs.c.root == self.root)
        )
        with self.connected() as connection:
            known = {row.folder: row for row in connection.execute(query)}
        found = folder.runs_under(self.location.out)
        if rebuild:
            present = {str(path) for path in found}
            self._forget([row.id for row in known.values() if row.folder not in present])
            stale = found
        else:
            stale = [
                path
                for path in found
                if str(path) not in known or known[str(path)].stamp != _stamp(path)
            ]
        problems = self.index(stale)
        return SyncResult(len(stale) - len(problems), problems)

    def _forget(self, run_ids: list[str]) -> None:
        if not run_ids:
            return
        gone = sa.bindparam("gone", type_=sa.Text)
        rows = [{"gone": run_id} for run_id in run_ids]
        with self.connected(to_write=True) as connection:
            connection.execute(sa.delete(instruments).where(instruments.c.run_id == gone), rows)
            connection.execute(sa.delete(details).where(details.c.run_id == gone), rows)
            connection.execute(sa.delete(runs).where(runs.c.id == gone), rows)


def _put_details(connection: sa.Connection, entries: Sequence[Entry]) -> None:
    """Store the details. As with the runs, those of an unfinished copy replace nothing."""
    new = _insert(connection, details)
    insert_or_replace = new.on_conflict_do_update(
        index_elements=[details.c.run_id], set_=dict(new.excluded)
    )
    for finished, statement in ((True, insert_or_replace), (False, new.on_conflict_do_nothing())):
        chosen = [entry for entry in entries if entry.run["finished"] == finished]
        if rows := [{"run_id": entry.run["id"], **entry.details} for entry in chosen]:
            connection.execute(statement, rows)


def _one_of_each_run(entries: Sequence[Entry]) -> list[Entry]:
    """The last copy of each run, a finished one if there is one.

    They are in order of id, so that stations that write at once take their locks in one order.
    """
    finished_last = sorted(entries, key=lambda entry: entry.run["finished"])
    by_id = {entry.run["id"]: entry for entry in finished_last}
    return [by_id[run_id] for run_id in sorted(by_id)]


def _stamp(path: Path) -> str:
    """Text that changes whenever the folder's run record does."""
    status = (path / folder.RUN).stat()
    return f"{status.st_mtime_ns}/{status.st_size}"


def _first_line(text: str) -> str:
    return text.split("\n")[0]


def _is_sqlite(connection: sa.Connection) -> bool:
    return connection.dialect.name == "sqlite"


def _insert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT in the database's own dialect, which can say what to do on a conflict."""
    if _is_sqlite(connection):
        return sqlite.insert(table)
    return postgresql.insert(table)


def _revision(connection: sa.Connection) -> str:
    """The revision of the database's tables, or "" if it has none yet."""
    if not sa.inspect(connection).has_table("rig_version"):
        return ""
    return connection.scalar(sa.text("SELECT version_num FROM rig_version")) or ""


def _upgrade(connection: sa.Connection) -> None:
    """Run the migrations that the database has not had."""
    from alembic import command, config

    # Stations that start together take turns, and the later ones find it done.
    if _is_sqlite(connection):
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    if _revision(connection) > REVISION:
        raise HistoryError(
            "The history was written by a newer release of ecg-rig. "
            "Upgrade ecg-rig on this computer."
        )
    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", "rig.history:migrations")
    command.upgrade(settings, "head")
    details.create(connection, checkfirst=True)


def _engine(location: HistoryLocation) -> sa.Engine:
    if location.url:
        url = sa.make_url(location.url)
    else:
        url = sa.URL.create("sqlite", database=str(location.out / FILE))
    if url.drivername.startswith("sqlite"):
        settings = _not_in(url, _SQLITE_SETTINGS)
    else:
        url = url.set(drivername="postgresql+psycopg")
        settings = _not_in(url, _POSTGRES_SETTINGS)
        # Of two values for one option the server takes the later, so the user's come last.
        own_options = url.normalized_query.get("options", [os.environ.get("PGOPTIONS", "")])
        settings["options"] = " ".join([_POSTGRES_OPTIONS, *own_options]).strip()
    return sa.create_engine(url, poolclass=sa.NullPool, connect_args=settings)


def _not_in(url: sa.URL, defaults: Mapping[str, object]) -> dict[str, object]:
    """Those of the rig's settings for which the URL has no value of its own."""
    return {key: value for key, value in defaults.items() if key not in url.query}
