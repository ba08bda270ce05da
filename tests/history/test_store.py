"""Making the index, and keeping it in step with the run folders."""

import shutil

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from rig.history.line import catch_up
from rig.history.location import HistoryError, HistoryLocation
from rig.history.store import Store
from rig.history.tables import metadata
from rig.results import folder
from rig.results.verdicts import Verdict
from rig.run.checksums import write_sealed
from rig.run.outputs import Evidence
from tests.helpers import rig
from tests.histories import add_run, stored


def test_the_migrations_make_the_tables_that_the_code_uses(location):
    with Store(location).connected(to_write=True) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "rig_version"})
        assert compare_metadata(context, metadata) == []


def test_a_newer_releases_history_is_refused_with_advice_to_upgrade(location):
    with Store(location).connected(to_write=True) as connection:
        connection.execute(sa.text("UPDATE rig_version SET version_num = '9999'"))
    with pytest.raises(HistoryError, match="newer release") as refused:
        Store(location).sync()
    assert "Upgrade ecg-rig on this computer" in str(refused.value)


def test_sync_catches_up_twice_without_harm_and_rebuilds(location, passed):
    first = add_run(location.out, passed.run, "S0", 0, day=0)
    second = add_run(location.out, passed.run, "S1", 1, day=1)
    broken = add_run(location.out, passed.run, "S2", 2, day=2)
    (broken / "run.json").write_text("{")
    store = Store(location)
    result = store.sync()
    assert result.indexed == 2
    (problem,) = result.problems
    assert "run.json, line 1" in problem
    assert store.sync().indexed == 0

    shutil.copytree(first, location.out / "a copy")
    shutil.rmtree(second)
    store.sync()
    assert stored(location, "serial") == ["S0", "S1"]
    store.sync(rebuild=True)
    assert stored(location, "serial") == ["S0"]


def test_a_run_that_was_indexed_in_mid_flight_is_brought_up_to_date(location, passed):
    unfinished = passed.run.model_copy(update={"verdict": Verdict.ABORTED})
    path = folder.begin(location.out, unfinished)
    stale_copy = location.out / "z stale copy"
    shutil.copytree(path, stale_copy)
    Store(location).index([path])
    assert stored(location, "verdict") == ["aborted"]

    write_sealed(path, Evidence(passed.run))
    Store(location).sync()
    Store(location).index([stale_copy])
    assert stored(location, "verdict") == ["pass"]


def test_sync_replaces_a_damaged_file(tmp_path, passed):
    add_run(tmp_path, passed.run, "A", 1)
    (tmp_path / "history.sqlite").write_bytes(b"rubbish" * 1000)
    assert "Indexed 1" in rig("history", "sync", "--out", tmp_path).stdout


def test_an_empty_index_is_filled_from_the_folders(location, passed):
    add_run(location.out, passed.run, "A", 1)
    (location.out / "history.sqlite").touch()
    catch_up(location)
    assert stored(location, "serial") == ["A"]


def test_a_urls_own_settings_hold_beside_the_rigs(tmp_path, postgres):
    url = postgres.new_database() + "?options=-cstatement_timeout%3D7s&connect_timeout=9"
    with Store(HistoryLocation(tmp_path, url)).connected() as connection:
        assert connection.scalar(sa.text("SHOW statement_timeout")) == "7s"
        assert connection.scalar(sa.text("SHOW idle_in_transaction_session_timeout")) == "1min"
        assert (
            connection.connection.driver_connection.info.get_parameters()["connect_timeout"] == "9"
        )
