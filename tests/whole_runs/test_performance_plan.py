"""The performance plan on a Shimmer, with a healthy bench and with a faulty one."""

import pytest

from tests.helpers import edit, exhaustive, plan_file, run_on, run_once


def performance_plan(folder, procedures, settings=""):
    """A plan file that runs only these procedures of the performance plan."""
    return plan_file(folder, f"procedures = {procedures}\n[settings]\n{settings}", "performance")


def failures(run):
    return [m for m in run.measurements if m.verdict == "fail"]


@pytest.mark.long
def test_a_healthy_shimmer_passes(tmp_path):
    session, _ = run_once(tmp_path, "performance", seed=1)
    run = session.run
    assert run.verdict == "pass", run.causes
    assert "not a conformity assessment" in run.notes[0]
    assert {test.outcome for test in run.tests} == {"pass"}
    found = {(m.name, m.channel, m.condition): m.value for m in run.measurements}
    assert found["response_150_hz", "LL-RA", "1000 SPS"] == pytest.approx(-14, abs=1.5)
    driven_db = found["common_mode_rejection", "LL-RA", "drive as used"]
    undriven_db = found["common_mode_rejection", "LL-RA", "drive off"]
    assert driven_db > undriven_db + 3
    for name, limit in run.plan.limits.items():
        if name.startswith("response"):
            assert limit.standing, name


@pytest.mark.long
def test_the_shimmers_real_weaknesses_are_found(tmp_path):
    plan = performance_plan(
        tmp_path,
        ["offset_range", "frequency_response"],
        "gains = [8, 6]\ndata_rates_sps = [500]",
    )
    session, _ = run_once(tmp_path, plan)
    found = {(m.name, m.condition) for m in failures(session.run)}
    offsets = {("offset_change", f"gain 8, {sign}300 mV") for sign in "+-"}
    assert found == {*offsets, ("response_150_hz", "500 SPS"), ("response_high", "500 SPS")}


def test_a_jig_without_a_network_does_not_run_that_test(sim, tmp_path):
    edit(sim.file, "impedance = 16\n", "")
    plan = performance_plan(tmp_path, ["offset", "input_impedance"])
    run = run_on(sim, plan).run
    assert [test.outcome for test in run.tests] == ["pass", "skipped", "skipped", "skipped"]
    assert run.verdict == "pass"
    assert run.notes[-1] == "input_impedance: Not run: the jig has no impedance network."
    edit(plan, "[settings]", "optional = []\n[settings]")
    assert run_on(sim, plan).run.verdict == "error"


@pytest.mark.parametrize(
    ("procedure", "fault"),
    [
        ("offset_range", "relay-stuck=14"),
        ("input_impedance", "relay-stuck=16"),
        ("input_impedance", "relay-welded=12"),
        ("input_impedance", "relay-welded=19"),
        ("skin_noise", "relay-stuck=19"),
        ("skin_noise", "relay-stuck=21"),
        ("common_mode", "relay-stuck=17"),
        ("common_mode", "relay-stuck=20"),
        ("common_mode", "relay-stuck=22"),
        ("leakage", "relay-stuck=11"),
        ("leakage", "relay-welded=1"),
        ("leakage", "relay-welded=9"),
    ],
)
@pytest.mark.long
def test_a_bad_relay_is_neither_a_pass_nor_a_fail(tmp_path, procedure, fault):
    session, _ = run_once(tmp_path, performance_plan(tmp_path, [procedure]), faults=[fault])
    assert session.run.verdict == "error"
    assert "either the jig" in session.run.causes[0]


@pytest.mark.parametrize(
    "jig",
    [[], exhaustive(["ungrounded-direct", "contact-capacitance=2", "contact-leakage=3000"])],
    ids=["changeover", "plain"],
)
@pytest.mark.long
def test_a_leaky_input_is_measured_and_fails(tmp_path, jig):
    plan = performance_plan(tmp_path, ["input_impedance"])
    session, sim = run_once(tmp_path, plan, faults=["leaky-input=4", "respiration=0", *jig])
    (failed,) = failures(session.run)
    assert session.run.verdict == "fail"
    assert (failed.name, failed.channel) == ("input_impedance", "LA-RA")
    board = sim.truth["board"]  # whose resistors lie between the jacks too
    true_mohm = 4 + (board["series_ohm"] + board["rl_ohm"]) / 1e6
    assert failed.value == pytest.approx(true_mohm, abs=failed.uncertainty)


@pytest.mark.exhaustive
def test_the_respiration_network_reads_its_true_impedance_on_a_leaky_jig(tmp_path):
    plan = performance_plan(tmp_path, ["input_impedance"])
    faults = ["respiration=2.2", "rl-resistor=10", "contact-leakage=100"]
    # On a slow host an unpaced clock puts 9 s between the captures whose phases are compared.
    session, _ = run_once(tmp_path, plan, faults=faults, speed=2)
    least_mohm = min(m.value for m in session.run.measurements if m.name == "input_impedance")
    # Runs scatter by 0.35 Mohm. The size of the loss alone would say 17.
    assert least_mohm == pytest.approx(8.4, abs=1.5)


@pytest.mark.exhaustive
def test_stray_capacitance_does_not_change_the_common_mode_rejection(tmp_path):
    plan = performance_plan(tmp_path, ["common_mode"])
    found = []
    for strays in (
        ["common-mode-stray=500", "unit-to-plane=6"],
        ["common-mode-stray=100", "unit-to-plane=100"],
    ):
        session, _ = run_once(tmp_path / strays[0], plan, faults=strays)
        measurements = session.run.measurements
        rejections = [m for m in measurements if m.name == "common_mode_rejection"]
        found.append([m.value for m in rejections if m.condition == "drive off"])
        # With the drive on, the weaker coupling leaves less than the noise, so only a floor shows.
        assert min(m.value for m in rejections if m.condition == "drive as used") > 120
    assert len(found[0]) == 2
    assert found[0] == pytest.approx(found[1], abs=2)  # the voltage differs by 30 dB
