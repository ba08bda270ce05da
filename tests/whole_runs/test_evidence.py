"""Checksums, replay and the report."""

import json
import re
import shutil

import pytest

from rig.errors import InputError
from rig.fixtures.runner import replay
from rig.reporting.page import allure_installed
from rig.results import folder
from tests.helpers import allure_results, plan_file, rig, run_once


@pytest.fixture
def copy(passed, tmp_path):
    return shutil.copytree(passed.folder, tmp_path / "run [1]")


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    "name", ["run.json", "calibration.json", "raw/samples.npz", "raw/wire.log"]
)
def test_verify_finds_a_change(copy, name):
    assert folder.verify(copy) == []
    (copy / name).write_bytes((copy / name).read_bytes() + b" ")
    assert folder.verify(copy) == [f"{name}: changed"]
    with pytest.raises(InputError, match="cannot be replayed"):
        replay(copy)


def test_verify_finds_what_is_missing_or_added(copy):
    (copy / "raw/wire.log").rename(copy / "raw/other.log")
    done = rig("verify", copy)
    assert done.returncode == 1
    assert done.stdout.splitlines() == ["raw/wire.log: missing", "raw/other.log: not in SHA256SUMS"]


def test_replay_recomputes_every_value_and_touches_nothing(passed, copy):
    before = contents(copy)
    again = replay(copy).run
    assert again.verdict == "pass"
    for new, old in zip(again.measurements, passed.run.measurements, strict=True):
        assert new.key == old.key
        assert (new.value, new.uncertainty) == pytest.approx((old.value, old.uncertainty))
    assert contents(copy) == before


def test_replay_works_from_the_samples(copy, monkeypatch):
    import numpy as np

    with np.load(copy / "raw/samples.npz") as stored:
        arrays = {k: v * 2 if k.endswith("counts") else v for k, v in stored.items()}
    np.savez(copy / "raw/samples.npz", **arrays)
    monkeypatch.setattr(folder, "verify", lambda _: [])
    assert replay(copy).run.measurements[0].value == pytest.approx(2, rel=0.04)


def test_replay_under_new_limits(copy, tmp_path):
    plan = plan_file(tmp_path, "[limits.noise]\nhigh = {4 = 1.0}")
    done = rig("replay", copy, "--plan", plan, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"], result["calibration"]) == (1, "fail", None)
    assert {m["name"] for m in result["measurements"] if m["verdict"] == "fail"} == {"noise"}


def test_no_limit_turns_a_bench_error_into_a_pass(tmp_path):
    session, _ = run_once(tmp_path, faults=["link-drop"])
    again = replay(session.folder).run
    assert (again.verdict, again.causes) == ("error", session.run.causes)


@pytest.mark.skipif(not allure_installed(), reason="Allure is not installed; `make setup` does it")
def test_the_page_is_one_offline_file(copy):
    assert rig("report", copy).returncode == 0
    page = (copy / "report.html").read_text("utf-8")
    assert not re.search(r"""(src|href)=["']?(https?:)?//""", page)
    assert "googletagmanager" not in page
    results = allure_results(copy)
    plots = [item["name"] for result in results for item in result.get("attachments", [])]
    assert {"Sine fit on LA-RA", "Internal square wave", "Comparator trip points"} < set(plots)
    assert folder.verify(copy) == []


def test_a_run_stands_without_its_page(tmp_path, monkeypatch):
    (tmp_path / "tried").touch()  # as after a failed download
    monkeypatch.setenv("RIG_ALLURE_HOME", str(tmp_path))
    done = rig("run", "selftest", "--sim", "--out", tmp_path)
    assert done.returncode == 0
    assert "rig report" in done.stderr
    assert allure_results(next(tmp_path.glob("*/*-selftest")))
