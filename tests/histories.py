"""Made-up run folders, and a PostgreSQL server of the tests' own."""

import os
import shutil
import socket
import subprocess
import tempfile
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path

from rig.results import folder
from rig.run.checksums import write_sealed
from rig.run.outputs import Evidence


def variant(template, serial, number, day=0, gain=1, verdict="pass", simulated=False):
    """`template` as if it were another unit's, `day` days from now."""
    run = template.model_copy(deep=True)
    run.id, run.started = uuid.uuid4().hex, datetime.now(UTC) + timedelta(day)
    run.unit.serial, run.unit.mac = serial, "00:06:66:" + number.to_bytes(3).hex(":").upper()
    run.verdict, run.simulated = verdict, simulated
    for m in run.measurements:
        if m.name == "gain":
            m.value *= gain
        if m.name == "gain_error":
            m.value += 100 * (gain - 1)
            m.verdict = "fail" if verdict == "fail" and m.channel == "LA-RA" else "pass"
    return run


def add_run(out, *arguments, **options):
    run = variant(*arguments, **options)
    write_sealed(path := folder.begin(out, run), Evidence(run))
    return path


def postgres_programs():
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    return next((Path(path).resolve().parent for path in found if path), None)


class Postgres:
    """On a free loopback port, with its data in a temporary folder."""

    def __init__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="rig-pg-"))
        self._user = "postgres" if os.name == "posix" and os.geteuid() == 0 else None  # never root
        if self._user:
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
        if self._running:
            self._run("pg_ctl", "stop", "-w", "-D", "data", "-m", "immediate")
        self._running = False

    def new_database(self):
        self.start()
        name = f"rig{uuid.uuid4().hex}"
        self._run("createdb", "-h", "127.0.0.1", "-p", str(self._port), "-U", "rig", name)
        return f"postgresql://rig@127.0.0.1:{self._port}/{name}"

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)
