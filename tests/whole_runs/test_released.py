"""Files as each release wrote them. They are never edited, and must keep opening."""

import shutil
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
from rig.reporting.allure import write_results
from rig.results.calibration import load_calibration
from rig.results.folder import load_run
from rig.results.plan import built_in_names, load_plan
from rig.run.checksums import verify
from rig.run.outputs import write_documents
from tests.helpers import ROOT, assert_allure_agrees

RELEASES = sorted((ROOT / "tests/released").iterdir())
releases = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
runs = pytest.mark.parametrize(
    "folder",
    [folder for release in RELEASES for folder in sorted(release.glob("run*"))],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)


@runs
@pytest.mark.parametrize("with_plan", [False, True])
def test_a_run_replays_to_its_verdict_and_values(folder, with_plan):
    original = load_run(folder)
    plan = None
    if with_plan and original.plan.name in built_in_names():
        plan = original.plan.name
    elif with_plan:
        plan = "production"
    again = replay(folder, plan).run
    assert again.verdict == original.verdict
    assert [test.outcome for test in again.tests] == [test.outcome for test in original.tests]
    after = {m.key: m for m in again.measurements}
    for old in original.measurements:
        # Hum's harmonics and the board's resistor in RL are now allowed for, which moves a little.
        limits = [abs(bound) for bound in (old.low, old.high) if bound]
        slack = max(old.uncertainty or 0, 0.1 * max(limits, default=0), 1e-3)
        if old.name.startswith("gain"):
            slack = (old.uncertainty or 0.01) / 10
        if old.name == "chest_pickup":  # nothing but noise
            slack = 0.05
        if old.name == "crosstalk":  # now a share of the strongest lead, not of the meter's value
            slack = max(slack, 0.01 * old.value)
        assert after[old.key].value == pytest.approx(old.value, abs=slack), old.label
        assert after[old.key].verdict == old.verdict


@runs
def test_a_run_verifies_reports_and_syncs(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "run")
    run = load_run(copy)
    write_results(run, copy, plots=False)
    assert_allure_agrees(run, copy)
    assert bool(write_documents(run, copy)) == (copy / "calibration.json").exists()
    assert verify(copy) == []
    store = Store(HistoryLocation(tmp_path))
    assert store.sync() == (1, [])
    (row,) = History(store, run.simulated).of_unit(run.unit.serial)
    assert row.verdict == run.verdict


@releases
def test_a_releases_files_open_whole(release):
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
