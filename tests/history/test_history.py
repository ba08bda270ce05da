"""The index, on SQLite and on a real PostgreSQL."""

import json
import shutil
import subprocess
import sys
import time
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from rig.history import line
from rig.history.location import HistoryError, HistoryLocation
from rig.history.queries import History, Selection
from rig.history.store import Store
from rig.history.tables import metadata, runs
from rig.results import folder
from tests.helpers import ROOT, rig, run_on, serving, wait_until
from tests.histories import add_run


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if request.param != "sqlite" else None
    return HistoryLocation(tmp_path, url)


def stored(place, *columns):
    with Store(place).connected() as connection:
        return connection.execute(sa.select(*runs.c[columns]).order_by(runs.c.started_s)).all()


def history_command(place, *words):
    return rig("history", *words, "--out", place.out, *["--history", place.url] * bool(place.url))


def test_the_migrations_make_the_tables_that_the_code_uses(place):
    from alembic.autogenerate import compare_metadata
    from alembic.migration import MigrationContext

    with Store(place).connected(to_write=True) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "rig_version"})
        assert compare_metadata(context, metadata) == []
        connection.execute(sa.text("UPDATE rig_version SET version_num = '9999'"))
    with pytest.raises(HistoryError, match="newer release"):
        Store(place).sync()


def test_sync_catches_up_twice_without_harm_and_rebuilds(place, passed):
    first, second, broken = (add_run(place.out, passed.run, f"S{n}", n, day=n) for n in range(3))
    (broken / "run.json").write_text("{")
    store = Store(place)
    count, (problem,) = store.sync()
    assert (count, "run.json, line 1" in problem) == (2, True)
    assert store.sync()[0] == 0
    shutil.copytree(first, place.out / "a copy")
    shutil.rmtree(second)
    store.sync()
    assert stored(place, "serial") == [("S0",), ("S1",)]
    store.sync(rebuild=True)
    assert stored(place, "serial") == [("S0",)]


def test_a_run_that_was_indexed_in_mid_flight_is_brought_up_to_date(place, passed):
    run = passed.run.model_copy(update={"verdict": "aborted"})
    path = folder.begin(place.out, run)
    shutil.copytree(path, place.out / "z stale copy")
    Store(place).index([path])
    assert stored(place, "verdict") == [("aborted",)]
    folder.finish(path, passed.run, {})
    Store(place).sync()
    Store(place).index([place.out / "z stale copy"])
    assert stored(place, "verdict") == [("pass",)]


def test_show_due_and_recall_keep_simulated_runs_apart(place, passed):
    odd = "A'; DROP TABLE rig_runs; --[b]"
    add_run(place.out, passed.run, odd, 1, day=-800)
    add_run(place.out, passed.run, odd, 1, day=-400, gain=1.003)
    add_run(place.out, passed.run, "B", 2, day=-500)
    add_run(place.out, passed.run, "B", 2, day=-10)
    add_run(place.out, passed.run, "B", 3, day=-5, verdict="fail")
    add_run(place.out, passed.run, "PRETEND", 4, day=-900, simulated=True)
    assert "Indexed 6" in history_command(place, "sync").stdout
    shown = history_command(place, "show", odd, "--plot", place.out / "drift.png").stdout
    assert odd in shown
    assert "0.30 ± 0.18" in shown
    assert (place.out / "drift.png").stat().st_size > 10_000
    assert "2 different units" in history_command(place, "show", "B").stderr
    past = History(Store(place))
    assert [row.serial for row in past.due(time.time() - 365 * 86400)] == [odd]
    assert [row.serial for row in past.measured_with("sim00002", time.time() - 450 * 86400)] == [
        odd,
        "B",
        "B",
    ]
    assert len(past.of_unit("000666000001")) == 2
    assert [row.serial for row in History(Store(place), True).latest(9, Selection())] == ["PRETEND"]
    assert "overdue" in history_command(place, "due").stdout
    assert "known: SIM00001" in history_command(place, "recall", "typo").stderr


STATION = """
import sys
from pathlib import Path
from rig.history import line
from rig.history.location import HistoryLocation
from rig.results import folder
from tests.histories import add_run

source, out, url, number = sys.argv[1:]
template, out = folder.load_run(source), Path(out)
place = HistoryLocation(out, url)
for n in range(9):
    if n % 3 == 0:
        print("ready", flush=True)
        input()
    path = add_run(out, template, f"{number}-{n}", int(number) * 100 + n)
    line.leave_waiting(place, run := folder.load_run(path), path)
    line.index(place, run, path)
"""


def test_eight_stations_write_at_once_through_an_outage(place, passed, request):
    url = place.url or f"sqlite:///{place.out / 'shared.sqlite'}"
    stations = [
        subprocess.Popen(
            [sys.executable, "-c", STATION, passed.folder, place.out / str(n), url, str(n)],
            cwd=ROOT,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for n in range(8)
    ]
    server = place.url and request.getfixturevalue("postgres")
    for stage in range(3):
        assert [station.stdout.readline() for station in stations] == ["ready\n"] * 8
        if server and stage == 2:
            assert list(place.out.glob(f"*/{line.WAITING}/*"))
            server.start()
        for station in stations:
            print(file=station.stdin, flush=True)
        if server and stage == 1:
            wait_until(lambda: len(list(place.out.glob("*/*/*/SHA256SUMS"))) > 26)
            server.stop()  # as in a crash, with writes under way
    for station in stations:
        station.communicate(timeout=120)
        assert station.returncode == 0
    for n in range(8):  # on a slow machine a station's last write may have missed its deadline
        line.catch_up(HistoryLocation(place.out / str(n), url))
    serials = sorted(serial for (serial,) in stored(HistoryLocation(place.out, url), "serial"))
    assert serials == sorted(f"{station}-{n}" for station in range(8) for n in range(9))


def test_a_database_that_is_down_costs_a_warning_and_no_password(tmp_path):
    url = "postgresql://line:secret@127.0.0.1:1/rig"
    done = rig("run", "production", "--sim", "--no-report", "--history", url, cwd=tmp_path)
    assert done.returncode == 0
    assert "The run stands, and the next one will index it" in done.stderr
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*.json")).decode()
    assert "secret" not in done.stdout + done.stderr + kept
    assert (
        "1 runs of 1 units (SIMULATED)"
        in rig("history", "show", "020000000000", cwd=tmp_path).stdout
    )


def test_sync_replaces_a_damaged_file(tmp_path, passed):
    add_run(tmp_path, passed.run, "A", 1)
    (tmp_path / "history.sqlite").write_bytes(b"rubbish" * 1000)
    assert "Indexed 1" in history_command(HistoryLocation(tmp_path), "sync").stdout


def test_recalibration_reports_as_found_and_a_serial_on_another_unit(tmp_path):
    def visit(**simulator):
        with serving(tmp_path, **simulator) as sim:
            session = run_on(sim, serial="SN-1")
        line.index(session.history, session.run, session.folder)
        return session.run, {
            row["name"]: row["gain"] for row in sim.truth["channels"] if row["pga"] == 4
        }

    new, then = visit(seed=2)
    assert new.recalibration == []
    assert [found.drift for found in visit(seed=2)[0].recalibration] == ["", "", ""]
    old, now = visit(seed=2, faults=["aged=12", "gain-error=3"])
    assert old.verdict == "fail"
    for found in old.recalibration:
        assert found.gain_error_pct == pytest.approx(
            100 * (now[found.name] / then[found.name] - 1), abs=0.07
        )
        assert "gain" in found.drift
    other = visit(seed=3)[0]
    assert other.recalibration == []
    assert "SN-1 has been seen on another unit: 02:00:00:00:00:02" in other.notes[-1]


def test_allure_trends_carry_over_and_units_stay_apart(tmp_path, passed):
    from rig.reporting.allure import write_results
    from tests.helpers import allure_results

    paths = [
        add_run(tmp_path, passed.run, f"S{n}", n, day=n - 9, verdict=v)
        for n, v in enumerate(("fail", "pass", "pass"))
    ]
    for path in paths:
        run = folder.load_run(path)
        write_results(
            run, path, plots=False, earlier=line.index(HistoryLocation(tmp_path), run, path)[0]
        )
    trend = json.loads((path / "allure-results/history/history-trend.json").read_text())
    assert [(point["reportName"], point["data"].get("failed", 0)) for point in trend] == [
        ("S1", 0),
        ("S0", 1),
    ]
    ids = [result["historyId"] for path in paths for result in allure_results(path)]
    assert len(set(ids)) == len(ids)


@pytest.mark.parametrize("simulated", [False, True])
def test_the_certificate_says_what_it_must(tmp_path, passed, simulated):
    from pypdf import PdfReader

    from rig.reporting.publish import write_certificate

    names = {"operator": "Łucja Žižek <b>&", "customer": "Ελένη Жукова"}
    run = passed.run.model_copy(update={**names, "simulated": simulated})
    pages = [
        " ".join(p.extract_text().split())
        for p in PdfReader(write_certificate(run, tmp_path)).pages
    ]
    text = " ".join(pages)
    gain = next(m for m in run.measurements if m.name == "gain")
    facts = [
        *names.values(),
        gain.value_text(),
        "SIM00002",
        "guard-band",
        "No accreditation",
        "End of",
    ]
    assert [fact for fact in [*facts, f"{datetime.now(UTC):%Y}"] if fact not in text] == []
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of {len(pages)}" in page
        assert ("SIMULATED" in page) == simulated
    assert write_certificate(run.model_copy(update={"verdict": "fail"}), tmp_path) is None
