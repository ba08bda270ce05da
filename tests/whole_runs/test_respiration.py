"""The respiration channel, and RL's lead-off bit."""

import re
from dataclasses import replace

import pytest
from pypdf import PdfReader

from rig.results.calibration import load_calibration
from rig.run.outputs import write_documents
from tests.helpers import plan_file, run_on, run_once, run_only, serving

WITH_RESPIRATION = 'procedures = ["offset", "gain", "respiration"]\noptional = ["respiration"]'


def test_a_line_adds_it_and_gets_the_figure_in_its_calibration(tmp_path):
    session, sim = run_once(tmp_path, plan_file(tmp_path, WITH_RESPIRATION))
    assert session.run.verdict == "pass", session.run.causes
    found = load_calibration(session.folder / "calibration.json").respiration
    true = sim.truth["board"]["respiration_uv_per_ohm"]
    assert found.uv_per_ohm == pytest.approx(true, abs=found.uv_per_ohm_uncertainty)
    assert 10 < found.noise_mohm_pp < 150
    assert -15 < found.step_error_pct < 5
    certificate, dcc = write_documents(session.run, tmp_path)
    assert "µV/Ω" in PdfReader(certificate).pages[0].extract_text()
    assert "rig_respiration" in dcc.read_text("utf-8")


@pytest.mark.long
def test_a_dead_modulator_fails_the_calibration_plan(tmp_path):
    settings = "[settings]\ngains = [4]\nthresholds_pct = [90]\ncurrents_na = [22]"
    plan = plan_file(tmp_path, settings, extends="calibration")
    session, _ = run_once(tmp_path, plan, faults=["dead-modulator"])
    assert session.run.verdict == "fail"
    assert re.match("Respiration wrong.*modulator", session.run.causes[0])
    assert not (session.folder / "calibration.json").exists()


@pytest.mark.long
@pytest.mark.parametrize(
    ("procedure", "fault", "verdict", "says"),
    [
        ("respiration", "noisy-modulator", "fail", "Respiration noisy"),
        ("respiration", "relay-stuck=23", "error", "Check relay 23"),
        ("respiration", "relay-stuck=24", "error", "Check relay 24"),
        ("respiration", "relay-welded=3", "error", "Check relay"),  # LA stays shorted
        ("respiration", "relay-welded=9", "error", "Check relay"),  # the tap shunts the base
        ("respiration", "contact-capacitance=40", "error", "Check the respiration step's relay"),
        ("right_leg_off", "relay-welded=8", "error", "Check relay 8"),
        ("right_leg_off", "stuck-rl-comparator=0", "fail", r"Open lead not detected.*\(RL\)"),
        ("right_leg_off", "stuck-rl-comparator=1", "fail", r"False lead-off.*\(RL\)"),
    ],
)
def test_the_unit_is_blamed_only_for_its_own_faults(tmp_path, procedure, fault, verdict, says):
    run = run_only(tmp_path, [procedure], faults=[fault])[0].run
    assert run.verdict == verdict
    assert re.match(says, run.causes[0])


@pytest.mark.long
@pytest.mark.parametrize("degrees", [-20, 20])
@pytest.mark.parametrize(("source_kohm", "series_kohm"), [(20, 0.01), (20, 4), (80, 4)])
def test_any_board_that_could_work_passes(tmp_path, source_kohm, series_kohm, degrees):
    faults = [
        f"modulator-resistor={source_kohm}",
        f"respiration-series={series_kohm}",
        f"demodulator-phase={degrees}",
        "contact-capacitance",
    ]
    session, sim = run_only(tmp_path, ["respiration"], faults=faults)
    assert session.run.verdict == "pass", session.run.causes
    found = session.run.measurements[0]
    true = sim.truth["board"]["respiration_uv_per_ohm"]
    assert found.value == pytest.approx(true, abs=found.uncertainty)


@pytest.mark.long
@pytest.mark.parametrize("model", ["sr37-1", "daq970a"])
def test_a_board_or_a_jig_without_it_says_that_it_was_not_tested(tmp_path, model):
    session, _ = run_once(tmp_path, plan_file(tmp_path, WITH_RESPIRATION), models=[model])
    assert session.run.verdict == "pass", session.run.causes
    calibration = load_calibration(session.folder / "calibration.json")
    assert calibration.respiration is None
    assert any("respiration" in note and "not tested" in note for note in calibration.notes)


def test_rl_is_judged_both_ways(tmp_path):
    run = run_only(tmp_path, ["right_leg_off"])[0].run
    assert run.verdict == "pass"
    judged = {m.name: m.value for m in run.measurements if m.name.startswith("off_")}
    assert judged == {"off_when_connected": 0, "off_when_open": 100}


def test_rl_is_not_judged_open_on_a_board_that_holds_its_pin(tmp_path):
    with serving(tmp_path) as sim:
        running = sim.board._running_loading
        sim.board._running_loading = lambda: replace(running(), rl_sink_a=0.0)
        plan = plan_file(tmp_path, 'procedures = ["right_leg_off"]\ncalibrates = false')
        run = run_on(sim, plan).run
    assert run.verdict == "pass"
    assert "off_when_open" not in {m.name for m in run.measurements}
    assert "RL's lead-off bit is not judged (RL open)" in run.notes[0]
