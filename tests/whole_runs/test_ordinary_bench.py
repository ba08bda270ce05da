"""Right verdicts on a real board and an ordinary bench. Each run has only what its case needs."""

import re
from dataclasses import replace

import pytest

from rig.fixtures.runner import replay
from rig.results.tape import Tape
from tests.helpers import edit, errors_against_truth, rig, run_on, run_only, serving
from tests.records import values_of

WORST_BOARD = ["series-resistor=51", "rl-resistor=330", "respiration=4.4"]


def values(run, name):
    return {m.channel: m.value for m in run.measurements if m.name == name}


def test_a_drop_out_at_an_edge_of_the_square_wave_is_taken_again(tmp_path):
    session, _ = run_only(tmp_path, ["square_wave"], faults=["dropout-at-edge=100"])
    run = session.run
    assert run.verdict == "pass", run.causes
    assert re.match(r"The link lost \d+ ms", run.notes[-1])
    assert len(run.tests[0].retakes) == 1
    labels = [label for label, _ in Tape.load(session.folder).captures]
    assert labels == [f"set aside: {labels[1]}", labels[1]]
    assert values_of(replay(session.folder).run) == values_of(run)


def test_a_contact_that_opens_for_2_ms_is_not_blamed_on_the_unit(tmp_path):
    session, _ = run_only(tmp_path, ["offset"], "capture_s = 2", faults=["click=2"])
    assert session.run.verdict == "pass", session.run.causes
    assert "LL-RA had 1 click" in session.run.notes[-1]


def test_spikes_that_only_the_electrodes_capture_has_met_still_fail_the_unit(tmp_path):
    session, _ = run_only(tmp_path, ["offset"], "capture_s = 2", faults=["random-spikes=8"])
    assert session.run.verdict == "fail"
    assert "inside its chip" in session.run.causes[0]


@pytest.mark.parametrize(
    ("faults", "verdict", "says"),
    [
        (["hum-harmonics", "chest-hum=1500"], "pass", ""),
        (["chest-hum=2500"], "error", "Check the shield. chest_hum (Vx-RL"),
        (["chest-hum=1500", "noisy-channel=4"], "fail", "Noise wrong. noise (Vx-RL"),
    ],
)
def test_hum_is_the_benchs_and_noise_under_it_is_the_units(tmp_path, faults, verdict, says):
    session, _ = run_only(tmp_path, ["offset"], faults=faults)
    assert session.run.verdict == verdict, session.run.causes
    assert "".join(session.run.causes).startswith(says)


def test_the_offset_limit_goes_by_gain(tmp_path):
    session, _ = run_only(tmp_path, ["offset"], "gains = [1, 12]", faults=["offset=800"])
    assert [test.outcome for test in session.run.tests] == ["pass", "fail"]


def test_the_rig_waits_for_a_slow_lead_off_bit_and_records_its_time(tmp_path):
    session, _ = run_only(tmp_path, ["open_and_connected"], faults=WORST_BOARD)
    assert session.run.verdict == "pass", session.run.causes
    found_ms = values(session.run, "trip_time")
    for electrode in ("RA", "LA"):
        assert 200 < found_ms[electrode] < 400  # 270 ms, but currents and leakage vary
    assert found_ms["LL"] < 20


def test_an_open_wire_that_leaks_is_not_a_dead_comparator(tmp_path):
    session, _ = run_only(tmp_path, ["open_and_connected"], faults=["leaky-input=40"])
    assert session.run.verdict == "error"
    assert session.run.causes[0].startswith("Check relays 2, 3 and 18. LA leaks")


def test_a_leak_across_the_jigs_contacts_does_not_fail_the_unit(sim, tmp_path):
    parts = sim.circuit.built.branches
    for relay in ("ll_common", "ll_skin"):
        parts[relay] = replace(parts[relay], open_ohm=100e6)
    (tmp_path / "open.toml").write_text('extends = "limits"\nprocedures = ["open_and_connected"]')
    run = run_on(sim, tmp_path / "open.toml").run
    assert run.verdict == "pass", run.causes
    assert run.notes[0].startswith("The jig leaks at LL")


@pytest.mark.parametrize(
    ("faults", "judged_at_22_ua"),
    [
        (["series-resistor=10", "rl-resistor=30"], 4),
        ([*WORST_BOARD, "contact-leakage=100"], 0),
    ],
    ids=["with room", "with none"],
)
def test_currents_do_not_depend_on_the_board_or_the_jig(tmp_path, faults, judged_at_22_ua):
    settings = "currents_na = [22, 6000, 22000]"
    session, sim = run_only(tmp_path, ["lead_off_current"], settings, faults=faults)
    run = session.run
    assert run.verdict == "pass", run.causes
    errors = [m for m in run.measurements if m.name == "current_error"]
    assert len(errors) == 8 + judged_at_22_ua
    for m in errors:
        true_pct = sim.truth["board"]["current_error_pct"][m.channel]
        assert m.value == pytest.approx(true_pct, abs=2), m.label
    assert any("22 µA current is not judged" in note for note in run.notes) == (not judged_at_22_ua)


def test_the_resistor_in_rl_does_not_move_the_trip_points(tmp_path):
    found = []
    for kohm in (10, 330):
        faults = [f"rl-resistor={kohm}"]
        settings = "sweep_resolution_mv = 1"
        session, _ = run_only(tmp_path / str(kohm), ["trip_points"], settings, faults=faults)
        found.append(values(session.run, "trip_error"))
    assert found[1] == pytest.approx(found[0], abs=5)  # it drops 14 mV


def test_a_sag_cannot_pass_a_unit_that_is_off(tmp_path):
    faults = ["generator-sags=1.5", "gain-shift=1.9"]
    session, _ = run_only(tmp_path, ["offset", "gain"], calibrates=True, faults=faults)
    assert session.run.verdict == "error"
    assert session.run.causes[0].startswith("Check the generator")
    assert not (session.folder / "calibration.json").exists()


def test_a_small_step_of_the_generator_goes_into_the_budget(tmp_path):
    faults = ["loose-plug=0.13"]
    session, sim = run_only(tmp_path, ["offset", "gain"], calibrates=True, faults=faults)
    gain_error = next(m for m in session.run.measurements if m.name == "gain_error")
    assert gain_error.budget["generator drift"] == pytest.approx(0.065 / 3**0.5, abs=0.012)
    assert len(errors_against_truth(session.folder, sim.truth)) == 3


def test_a_dip_that_the_meter_does_not_see_cannot_pass_a_unit_that_is_off(tmp_path):
    def dipping(t_s):
        is_seen_by_unit = len(t_s) > 1  # the meter asks about one moment
        return 1 - 0.03 * is_seen_by_unit * (t_s % 0.7 < 0.2)

    with serving(tmp_path, faults=["gain-shift=1.2"]) as sim:
        sim.circuit.wave_gain = dipping
        (tmp_path / "gain.toml").write_text('extends = "limits"\nprocedures = ["gain"]')
        run = run_on(sim, tmp_path / "gain.toml").run
    assert run.verdict == "error"
    assert "changed its size" in run.causes[0]


def test_a_miss_that_does_not_repeat_is_an_error_and_never_a_pass(sim, tmp_path):
    la_ra = sim.board.chips[0].amplifiers[1]
    la_ra.scale = 1.03

    def recover_once_the_chest_lead_is_driven(closed):
        if "v_drive" in closed:
            la_ra.scale = 1.0

    sim.circuit.on_contacts = recover_once_the_chest_lead_is_driven
    (tmp_path / "gain.toml").write_text('extends = "limits"\nprocedures = ["gain"]')
    run = run_on(sim, tmp_path / "gain.toml").run
    assert run.verdict == "error"
    assert "did not repeat" in run.causes[0]


def test_a_ratio_that_the_resistors_cannot_have_is_refused(sim):
    text = sim.file.read_text()
    sim.file.write_text(re.sub(r"\nratio = .*", "\nratio = 0.001019", text))
    run = run_on(sim).run
    assert run.verdict == "error"
    assert run.causes[0].startswith("Check the divider. Its ratio, 1/981.4, is +2.00 %")
    assert sim.generator.replies == 0


def test_a_divider_that_has_changed_is_found_by_check_and_not_written_down(tmp_path):
    with serving(tmp_path, faults=["divider-drift=2", "wrong-load=30"]) as sim:
        checked = rig("bench", "check", sim.file, cwd=tmp_path)
        before = sim.file.read_text()
        calibrated = rig("bench", "calibrate", sim.file)
    assert checked.returncode == 3
    assert re.search(r"FIX +A sine arrives at 10[12]", checked.stdout)
    assert re.search(r"FIX +load_1m reads 1[1-4]", checked.stdout)
    assert calibrated.returncode == 3
    assert "Check the divider" in calibrated.stderr
    assert sim.file.read_text() == before


def test_a_bench_file_from_before_the_changeover_works_and_says_what_it_cannot_show(tmp_path):
    faults = ["ungrounded-direct", "contact-leakage=100"]
    session, sim = run_only(tmp_path, ["offset", "gain"], calibrates=True, faults=faults)
    assert "direct_grounded" not in sim.file.read_text()
    assert session.run.verdict == "pass"
    assert "cannot show that nothing leaks" in (session.folder / "calibration.json").read_text()
    for error in errors_against_truth(session.folder, sim.truth):
        assert error.gain_uncertainty > 0.0017


def test_a_chip_at_twice_its_rate_fails(tmp_path):
    session, _ = run_only(tmp_path, ["gain"], faults=["wrong-rate=2000"])
    assert values(session.run, "oscillator_error")["LL-RA"] == pytest.approx(100, abs=1.5)
    assert session.run.verdict == "fail"


def test_an_overdue_meter_is_not_let_through_by_a_clock_that_is_behind(sim):
    edit(sim.file, "\nmeasured = 20", "\nmeasured = 21")
    run = run_on(sim).run
    assert run.verdict == "error"
    assert "clock" in run.causes[0].split(".")[0]
