"""Files as each release wrote them. They are never edited, and must keep opening."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rig.bench.file import load_bench
from rig.fixtures.runner import replay
from rig.frontend.profile import load_profile
from rig.history.location import FILE, HistoryLocation
from rig.history.queries import History, Selection
from rig.history.store import Store
from rig.results.calibration import load_calibration
from rig.results.folder import load_run
from rig.results.plan import load_plan
from tests.helpers import ROOT

releases = pytest.mark.parametrize(
    "release", sorted((ROOT / "tests/released").iterdir()), ids=lambda path: path.name
)


@releases
def test_a_releases_files_open_whole(release):
    again = replay(release / "run")
    before, after = (
        {m.key: m.value for m in run.measurements} for run in (again.original, again.run)
    )
    assert (again.run.verdict, after) == ("pass", pytest.approx(before, rel=1e-4, abs=1e-3))
    assert len(load_calibration(release / "run/calibration.json").channels) == 3
    assert load_bench(release / "bench.toml").addresses()["jig"] == "COM7"
    assert load_plan(str(release / "plan.toml")).limits["gain_error"].high == 0.8
    assert load_profile(str(release / "profile.toml")).source.block_samples == 4000


@releases
def test_a_releases_history_opens_whole_without_its_run_folders(release, tmp_path):
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.executescript((release / "history.sql").read_text("utf-8"))
    history, run = History(Store(HistoryLocation(tmp_path))), load_run(release / "run")
    (row,) = history.of_unit("SN-1")
    assert (row.id, row.verdict, bool(row.calibration)) == (run.id, "pass", True)
    assert [found.id for found in history.measured_with("SIM00001", 0)] == [run.id]
    (attempt,) = history.attempts(Selection())
    assert list(np.frombuffer(attempt.readings, "<f8")) == [m.value for m in run.measurements]
