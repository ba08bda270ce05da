"""Replaying stored runs: under new limits, and after their procedures have changed."""

import json
import shutil

import pytest

from rig.errors import InputError
from rig.fixtures.runner import replay
from rig.results.folder import load_run
from tests.helpers import RELEASED, plan_file, rig, run_once
from tests.records import editing, relabel, scale_counts, values_of

STORED = "Judged by the stored values, not recomputed, since"


@pytest.fixture
def stored(passed, tmp_path):
    """A copy of a passing production run of this release."""
    return shutil.copytree(passed.folder, tmp_path / "run [1]")


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def assert_same_result(again, original):
    assert again.verdict == original.verdict
    assert [m.key for m in again.measurements] == [m.key for m in original.measurements]
    for new, old in zip(again.measurements, original.measurements, strict=True):
        assert new.value == pytest.approx(old.value, rel=1e-4, abs=1e-3)
        assert (new.uncertainty or 0) == pytest.approx(old.uncertainty or 0, rel=1e-4)
        assert new.budget == pytest.approx(old.budget, rel=1e-4)
        assert new.verdict == old.verdict


def judged_from_store(run):
    """The names that the notes give as not recomputed."""
    notes = [note for note in run.notes if note.startswith(STORED)]
    return [name for note in notes for name in note.split(": ")[1].rstrip(".").split(", ")]


def test_replay_recomputes_every_value_and_touches_nothing(passed):
    before = contents(passed.folder)
    again = replay(passed.folder).run
    assert values_of(again) == values_of(passed.run)
    assert again.notes == ["Replayed; the original verdict was 'pass'. No value differs."]
    assert again.verdict == "pass"
    assert contents(passed.folder) == before


def test_a_run_that_has_been_changed_is_not_replayed(stored):
    (stored / "raw/wire.log").write_text("")
    with pytest.raises(InputError, match=r"cannot be replayed: raw/wire\.log: changed"):
        replay(stored)


def test_replay_works_from_the_samples(stored):
    scale_counts(stored, 2)
    again = replay(stored).run
    assert again.measurements[0].value == pytest.approx(2, rel=0.04)
    assert again.verdict == "fail"
    assert "These values differ: square_amplitude (LL-RA)" in again.notes[-1]


def test_replay_under_new_limits(stored, tmp_path):
    plan = plan_file(tmp_path, "[limits.noise]\nhigh = {4 = 1.0}")
    done = rig("replay", stored, "--plan", plan, "--json")
    result = json.loads(done.stdout)
    assert done.returncode == 1
    assert result["verdict"] == "fail"
    assert result["calibration"] is None
    assert {m["name"] for m in result["measurements"] if m["verdict"] == "fail"} == {"noise"}


def test_no_limit_turns_a_bench_error_into_a_pass(tmp_path):
    session, _ = run_once(tmp_path, faults=["link-drop"])
    again = replay(session.folder).run
    assert again.verdict == "error"
    assert again.causes == session.run.causes
    assert judged_from_store(again) == []


@pytest.mark.parametrize("plan", [None, "production"])
@pytest.mark.parametrize(
    ("label", "procedures"),
    [
        ("square wave", ["square_wave"]),  # dc_level builds on its offsets
        ("gain 4; shorted", ["offset"]),  # and gain on these
        ("LA on divided", ["wiring", "gain"]),
        ("meter: sine", ["gain"]),
        ("RA on direct", ["trip_points"]),
    ],
)
def test_a_procedure_that_captures_something_else_has_its_stored_values_judged(
    stored, plan, label, procedures
):
    relabel(stored, label, "as it once was")
    again = replay(stored, plan).run
    assert_same_result(again, load_run(stored))
    assert judged_from_store(again) == procedures


def test_the_neighbours_of_a_changed_procedure_are_still_recomputed(stored):
    relabel(stored, "gain 4; shorted", "as it once was")
    scale_counts(stored, 1.03, only="LA on divided")
    again = replay(stored).run
    assert judged_from_store(again) == ["offset"]
    assert again.verdict == "fail"
    assert again.causes[-1].startswith("Gain wrong. gain_error (LA-RA")


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [("[limits.noise]\nhigh = {4 = 1.0}", "fail"), ("[limits.hum]\nhigh = 0.001", "error")],
)
def test_stored_values_are_judged_by_the_new_limits(stored, tmp_path, limits, verdict):
    relabel(stored, "gain 4; shorted", "as it once was")
    again = replay(stored, str(plan_file(tmp_path, limits))).run
    assert judged_from_store(again) == ["offset"]
    assert again.verdict == verdict


def test_a_stored_value_is_not_judged_by_a_limit_in_another_unit(stored, tmp_path):
    relabel(stored, "gain 4; shorted", "as it once was")
    with editing(stored, "run.json") as record:
        noise = next(m for m in record["tests"][1]["measurements"] if m["name"] == "noise")
        noise["value"] = 9
    plan = plan_file(tmp_path, '[limits.noise]\nunit = "nV rms"\nlow = 0\nhigh = 3000')
    again = replay(stored, str(plan)).run
    assert again.verdict == "fail"
    assert "Judged by the run's own limits, as the plan's have another unit: noise." in again.notes


def test_a_procedure_that_only_the_new_plan_has_is_named(stored):
    again = replay(stored, "calibration").run
    missing = "dc_transfer, input_current, right_leg_off, respiration"
    assert f"Not judged, since the run did not include them: {missing}." in again.notes


def test_a_test_that_a_new_limit_cuts_short_keeps_its_values(stored, tmp_path):
    plan = plan_file(tmp_path, "[limits.supply]\nhigh = 2.8")
    again = replay(stored, str(plan)).run
    assert again.verdict == "fail"
    assert [m.key for m in again.measurements] == [m.key for m in load_run(stored).measurements]
    assert judged_from_store(again) == ["trip_points"]


def test_a_procedure_that_is_gone_has_its_stored_values_judged(stored):
    with editing(stored, "run.json") as record:
        record["plan"]["procedures"][1] = "zero"
        record["tests"][1] |= {"id": "zero[4]", "procedure": "zero"}
    again = replay(stored).run
    assert_same_result(again, load_run(stored))
    assert f"{STORED} no procedure that was found has such a test: zero." in again.notes


def test_a_quantity_that_is_newer_than_the_run_is_left_out(stored):
    with editing(stored, "run.json") as record:
        del record["plan"]["limits"]["spikes"]
        offset = record["tests"][1]
        offset["measurements"] = [m for m in offset["measurements"] if m["name"] != "spikes"]
    again = replay(stored).run
    assert_same_result(again, load_run(stored))
    assert again.notes[0] == "Left out, since the run did not record them: spikes."


@pytest.mark.parametrize("label", [None, "on divided", "; "])
@pytest.mark.parametrize("name", ["run-swapped-leads", "run-stuck-relay"])
def test_a_fail_and_an_error_outlive_changes_too(tmp_path, name, label):
    folder = shutil.copytree(RELEASED / name, tmp_path / "run")
    if label:
        relabel(folder, label, " as it once was ")
    again = replay(folder).run
    original = load_run(folder)
    assert (again.verdict, again.cause_kind) == (original.verdict, original.cause_kind)
    assert {m.key: m.verdict for m in again.measurements} == {
        m.key: m.verdict for m in original.measurements
    }


@pytest.mark.parametrize("label", [None, "on divided"])
def test_looser_limits_do_not_pass_a_test_that_a_failure_cut_short(tmp_path, label):
    folder = shutil.copytree(RELEASED / "run-swapped-leads", tmp_path / "run")
    if label:
        relabel(folder, label, "as it once was")
    failed = {m.name for m in load_run(folder).measurements if m.verdict == "fail"}
    limits = "".join(f"[limits.{name}]\nlow = -1e9\nhigh = 1e9\n" for name in failed)
    again = replay(folder, str(plan_file(tmp_path, limits))).run
    assert again.verdict != "pass"
    if label:
        assert any("cut this test short" in test.message for test in again.tests)


OWN = """
import numpy as np
import pytest
from rig.fixtures import SHORTED

def level_uv(unit, captures, seconds=0.1):
    mean_mv = np.mean([unit.capture(seconds)["LL-RA"].mv.mean() for _ in range(captures)])
    return 1000 * mean_mv + captures  # so that fewer captures cannot give the same value by chance

def test_first(bench, unit, record):
    with bench.connect(SHORTED):
        {}

def test_second(bench, unit, record):
    with bench.connect(SHORTED):
        record("offset", level_uv(unit, 2), "second")
"""
AS_RUN = 'record("offset", level_uv(unit, 3)); record("internal_spikes", 1)'


def own_plan(folder, body, limits=""):
    """A plan of two procedures that capture under one label, the first of which is `body`."""
    folder.mkdir()
    (folder / f"test_{folder.parent.name}.py").write_text(OWN.format(body))
    text = f'procedure_folders = ["."]\nprocedures = ["first", "second"]\n{limits}'
    return str(plan_file(folder, text, "limits"))


@pytest.fixture(scope="module")
def own_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    limits = "[limits.internal_spikes]\nhigh = 0.5"
    session, _ = run_once(folder, own_plan(folder / "plan", AS_RUN, limits))
    assert session.run.verdict == "fail"
    return session


@pytest.mark.parametrize(
    "body",
    [
        'record("offset", level_uv(unit, 2)); record("internal_spikes", 1)',
        'record("offset", level_uv(unit, 4)); record("internal_spikes", 1)',
        'record("offset", level_uv(unit, 9)); record("internal_spikes", 1)',
        'record("offset", level_uv(unit, 3, 0.5)); record("internal_spikes", 1)',
        'record("offset", level_uv(unit, 3))',
        'record("offset", level_uv(unit, 3)); record("internal_spikes", 1); level_uv(unit, 1, 0.5)',
        'record("offset", {}["added later"])',
        "pytest.skip()",
    ],
    ids=[
        "fewer",
        "its neighbour's",
        "more",
        "longer",
        "a value less",
        "one after",
        "an error",
        "skip",
    ],
)
def test_no_change_to_a_procedure_mixes_up_a_runs_values(own_run, tmp_path, body):
    again = replay(own_run.folder, own_plan(tmp_path / "plan", body)).run
    assert values_of(again) == values_of(own_run.run)
    assert "first" in judged_from_store(again)
    assert again.verdict == "pass", "this plan has the usual limit for internal_spikes"


def test_a_corrected_calculation_is_applied(own_run, tmp_path):
    body = 'record("offset", level_uv(unit, 3) + 7); record("internal_spikes", 1)'
    again = replay(own_run.folder, own_plan(tmp_path / "plan", body)).run
    assert again.measurements[0].value == pytest.approx(own_run.run.measurements[0].value + 7)
    assert judged_from_store(again) == []


def test_a_run_folder_never_chooses_the_code_that_is_run(own_run):
    again = replay(own_run.folder)
    assert values_of(again.run) == values_of(own_run.run)
    assert again.run.causes == own_run.run.causes
    assert judged_from_store(again.run) == ["first", "second"]
    assert "name their plan with --plan" in again.reminders[0]


@pytest.mark.parametrize(
    ("ended_early", "verdict"), [(False, "pass"), (True, "error"), (None, "error")]
)
def test_looser_limits_pass_a_stored_test_only_if_it_is_known_to_be_whole(
    own_run, tmp_path, ended_early, verdict
):
    folder = shutil.copytree(own_run.folder, tmp_path / "run")
    with editing(folder, "run.json") as record:
        record["tests"][0]["ended_early"] = ended_early
    assert replay(folder, "production").run.verdict == verdict
