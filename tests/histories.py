"""Made-up run folders, and a PostgreSQL server of the tests' own."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path

import sqlalchemy as sa

from rig.history.store import Store
from rig.history.tables import runs
from rig.results import folder
from rig.results.verdicts import Verdict
from rig.run.checksums import write_sealed
from rig.run.outputs import Evidence
from tests.helpers import rig


def variant(template, serial, number, day=0, gain=1, verdict=Verdict.PASS, simulated=False):
    """A copy of the run `template`, as if it were another unit's, `day` days from now.

    `number` makes the unit's MAC, and `gain` scales its gain. A unit that fails does so on LA-RA.
    """
    run = template.model_copy(deep=True)
    run.id = uuid.uuid4().hex
    run.started = datetime.now(UTC) + timedelta(days=day)
    run.unit.serial = serial
    run.unit.mac = "00:06:66:" + number.to_bytes(3).hex(":").upper()
    run.verdict = verdict
    run.simulated = simulated
    for measurement in run.measurements:
        if measurement.name == "gain":
            measurement.value *= gain
        if measurement.name == "gain_error":
            measurement.value += 100 * (gain - 1)
            measurement.verdict = Verdict.PASS
            if verdict is Verdict.FAIL and measurement.channel == "LA-RA":
                measurement.verdict = Verdict.FAIL
    return run


def add_run(out, *arguments, **options):
    """Write a `variant` as a finished run folder in `out`, and return that folder."""
    run = variant(*arguments, **options)
    path = folder.begin(out, run)
    write_sealed(path, Evidence(run))
    return path


def history_command(location, *words):
    """Run one of the `rig history` commands on this history."""
    arguments = ["history", *words, "--out", location.out]
    if location.url:
        arguments += ["--history", location.url]
    return rig(*arguments)


def stored(location, column):
    """One column of the index's runs, oldest first."""
    with Store(location).connected() as connection:
        return connection.scalars(sa.select(runs.c[column]).order_by(runs.c.started_s)).all()


def postgres_programs():
    """The folder of PostgreSQL's programs, or None if it is not installed."""
    candidates = [shutil.which("initdb")]
    if sys.platform == "linux":  # Debian keeps them off the PATH
        candidates[:0] = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    for initdb in candidates:
        if initdb:
            return Path(initdb).resolve().parent
    return None


class Postgres:
    """A PostgreSQL server on a free loopback port, with its data in a temporary folder."""

    def __init__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="rig-pg-"))
        self._user = None
        if os.name == "posix" and os.geteuid() == 0:  # PostgreSQL refuses to run as root
            self._user = "postgres"
            shutil.chown(self._folder, self._user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self._running = False
        self._run("initdb", "-D", "data", "-U", "rig", "-A", "trust", "-E", "UTF8", "--no-sync")

    def _run(self, program, *arguments):
        command = [postgres_programs() / program, *arguments]
        subprocess.run(
            command,
            cwd=self._folder,
            user=self._user,
            stdout=subprocess.DEVNULL,
            check=True,
            timeout=120,
        )

    def start(self):
        if not self._running:
            options = f"-p {self._port} -h 127.0.0.1 -c unix_socket_directories= -c fsync=off"
            self._run("pg_ctl", "start", "-w", "-D", "data", "-l", "log", "-o", options)
        self._running = True

    def stop(self):
        """Stop at once, as in a crash."""
        if self._running:
            self._run("pg_ctl", "stop", "-w", "-D", "data", "-m", "immediate")
        self._running = False

    def new_database(self):
        """Make an empty database, and return its URL."""
        self.start()
        name = f"rig{uuid.uuid4().hex}"
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self._port), "-U", "rig", name)
        return f"postgresql://rig@127.0.0.1:{self._port}/{name}"

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)
