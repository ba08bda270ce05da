"""Whole runs on front ends other than the Shimmer."""

import json

import pytest

from rig.fixtures.runner import replay
from rig.frontend.profile import FOLDER
from rig.recordings import Hints, read_millivolts
from tests.helpers import ROOT, edit, plan_file, rig, run_on, run_once, save_examples, serving

#: The measurements that each built-in front end fails by its design.
WEAKNESSES = {
    "epic": {"response_low", "impulse_shift", "impulse_slope"},
    "wireless": {"clipped", "offset_change", "response_high", "response_150_hz", "triangle_loss"},
}


@pytest.fixture
def board(tmp_path):
    """The example profile in docs/front-ends.md."""
    save_examples(tmp_path, ROOT / "docs/front-ends.md")
    return tmp_path / "board.toml"


@pytest.mark.parametrize("name", WEAKNESSES)
@pytest.mark.long
def test_a_front_ends_chain_is_recovered_from_its_bytes(tmp_path, name):
    with serving(tmp_path, seed=2, models=[name]) as sim:
        production = run_on(sim)
        performance = run_on(sim, "performance").run
    (truth,) = sim.truth["channels"]

    assert production.run.verdict == "pass", production.run.causes
    assert "square_wave: Not applicable" in production.run.notes[0]
    assert replay(production.folder).run.verdict == "pass"
    (channel,) = json.loads((production.folder / "calibration.json").read_text("utf-8"))["channels"]
    assert channel["gain"] == pytest.approx(truth["gain"], rel=0.005)
    assert channel["offset_counts"] == pytest.approx(
        truth["offset_counts"], abs=channel["offset_uncertainty"] * 1.5
    )

    filter_endings = ("corner", "frequency", "_q")
    filters = {m.name: m.value for m in performance.measurements if m.name.endswith(filter_endings)}
    true_filters = {key: value for key, value in truth.items() if key not in channel}
    assert filters == pytest.approx(true_filters, rel=0.03)
    assert performance.verdict == "fail"
    failed = {m.name for m in performance.measurements if m.verdict == "fail"}
    assert failed >= WEAKNESSES[name]


def test_ecg_runs_on_a_front_end(tmp_path):
    plan = plan_file(tmp_path, "[settings]\nbeats = [{bpm = 75}]", "ecg")
    session, _ = run_once(tmp_path, plan, models=["wireless"])
    assert session.run.verdict == "pass", session.run.causes


def test_the_docs_example_calibrates(tmp_path, board):
    options = ["--sim", "--model", "serial-lines", "--profile", board.name]
    done = rig("run", "production", *options, "--json", "--no-report", cwd=tmp_path)
    calibration = tmp_path / json.loads(done.stdout)["calibration"]
    edit(calibration, '"simulated": true', '"simulated": false')
    (tmp_path / "raw.csv").write_text("II\n2048\n2172\n")
    mv = read_millivolts(tmp_path / "raw.csv", calibration, Hints(500, "counts")).mv["II"]
    assert mv == pytest.approx([0, 1], abs=0.08)


@pytest.mark.exhaustive
def test_many_tones_agree_with_single_ones(tmp_path, board):
    def frequency_response(sim, setting):
        text = f'procedures = ["frequency_response"]\n[settings]\n{setting}'
        run = run_on(sim, plan_file(tmp_path, text, "performance"), profile=str(board)).run
        return {m.name: m.value for m in run.measurements}

    with serving(tmp_path, models=["serial-lines"]) as sim:
        runs = [frequency_response(sim, "multi_tone = true") for _ in range(5)]
        single = frequency_response(sim, "multi_tone = false")
    # One run's high corner scatters by 0.4 Hz, and it is the methods that are compared.
    many = {name: sum(run[name] for run in runs) / len(runs) for name in runs[0]}
    assert many == pytest.approx(single, abs=1.5)
    assert many["high_corner"] == pytest.approx(100, rel=0.03)


def test_a_meter_as_the_digitizer(tmp_path):
    profile = tmp_path / "meter.toml"
    epic = (FOLDER / "epic.toml").read_text("utf-8")
    profile.write_text(epic.replace('"binary"', '"meter"'), "utf-8")
    with serving(tmp_path, models=["epic-on-meter"]) as sim:
        run = run_on(sim, profile=str(profile)).run
    gain = next(m.value for m in run.measurements if m.name == "gain")
    assert run.verdict == "pass"
    assert gain == pytest.approx(sim.truth["channels"][0]["gain"], rel=0.005)


def test_a_stream_that_does_not_fit_its_profile_is_a_bench_error(tmp_path, board):
    with serving(tmp_path, models=["epic"]) as sim:
        run = run_on(sim, profile=str(board)).run
    assert run.verdict == "error"
    assert "profile" in run.causes[0]
