"""Gain by DC transfer, and how it and the sine check each other."""

import re

import pytest

from rig.errors import InputError
from rig.fixtures.runner import replay
from rig.results.calibration import load_calibration
from tests.helpers import errors_against_truth, plan_file, run_on, run_only, serving

BOTH_METHODS = ["offset", "wiring", "dc_transfer", "gain"]
MOST_UNCERTAINTY = 0.0006


def calibrate(folder, settings="gains = [1]", **simulator):
    return run_only(folder, BOTH_METHODS, settings, calibrates=True, **simulator)


def assert_right_and_certain(session, sim):
    assert session.run.verdict == "pass", session.run.causes
    for error in errors_against_truth(session.folder, sim.truth):
        assert error.gain_uncertainty <= MOST_UNCERTAINTY
        assert abs(error.gain) < MOST_UNCERTAINTY


def test_the_better_value_is_issued_with_the_chips_temperature(tmp_path):
    session, sim = calibrate(tmp_path, seed=1)
    assert_right_and_certain(session, sim)
    values = {(m.name, m.channel): m.value for m in session.run.measurements}
    assert values["gain", "LA-RA"] == values["gain_by_dc", "LA-RA"]
    assert values["gain", "LA-RA"] != values["gain_by_sine", "LA-RA"]
    temperature = load_calibration(session.folder / "calibration.json").temperature
    assert temperature.chips_c == pytest.approx(sim.truth["board"]["celsius"], abs=1.5)
    assert (temperature.offset_uv_per_c, temperature.gain_ppm_per_c) == (2, 45)

    again = replay(session.folder).run
    assert [m.value for m in again.measurements] == [m.value for m in session.run.measurements]
    assert again.notes == ["Replayed; the original verdict was 'pass'. No value differs."]


@pytest.mark.long
@pytest.mark.parametrize(
    "faults",
    [("ungrounded-direct", "contact-leakage"), ("chest-hum", "hum-harmonics", "rl-resistor")],
    ids=lambda faults: faults[0],
)
def test_a_leaky_or_humming_bench_costs_nothing(tmp_path, faults):
    assert_right_and_certain(*calibrate(tmp_path, faults=faults))


@pytest.mark.long
@pytest.mark.parametrize(
    ("fault", "verdict", "says"),
    [
        ("meter-ac-error", "error", "Check the bench.*method_difference.*AC and DC"),
        ("compression=0.2", "fail", "Gain depends on the signal.*LL-RA"),
        ("compression=1.8", "fail", "(.|\n)*Gain depends on the signal.*LL-RA"),
        ("generator-clamps", "error", "Check the generator"),
    ],
)
def test_each_method_checks_the_other(tmp_path, fault, verdict, says):
    session, _ = calibrate(tmp_path, faults=[fault])
    assert session.run.verdict == verdict
    assert re.match(says, "\n".join(session.run.causes))


@pytest.mark.long
def test_a_dip_through_one_whole_sine_capture_is_an_error(tmp_path):
    with serving(tmp_path) as sim:
        steady = sim.circuit.wave_gain
        dip = {"closings": 0, "share": 1.0}

        def on_contacts(closed):
            on_ll = {"divided", "ll_drive"} <= closed
            dip["closings"] += on_ll
            dip["share"] = 0.994 if on_ll and dip["closings"] == 1 else 1.0

        sim.circuit.on_contacts = on_contacts
        sim.circuit.wave_gain = lambda t_s: steady(t_s) * dip["share"]
        run = run_on(sim, plan_file(tmp_path, f"procedures = {BOTH_METHODS}")).run
    assert run.verdict == "error"
    assert "method_difference missed its limit but did not repeat" in run.causes[0]


@pytest.mark.long
@pytest.mark.parametrize("model", ["no-meter", "manual-generator"])
def test_without_its_instruments_the_sine_stands_alone(tmp_path, model):
    session, _ = calibrate(tmp_path, models=[model])
    assert session.run.verdict == "pass"
    assert any(note.startswith("dc_transfer: Not applicable") for note in session.run.notes)
    assert "gain_by_dc" not in {m.name for m in session.run.measurements}


def test_a_transfer_after_the_gain_is_refused(sim, tmp_path):
    plan = plan_file(tmp_path, 'procedures = ["offset", "gain", "dc_transfer"]')
    with pytest.raises(InputError, match="put 'dc_transfer' before 'gain'"):
        run_on(sim, plan)


def test_all_leads_share_one_error_even_with_a_large_resistor_in_rl(tmp_path):
    session, sim = run_only(tmp_path, ["dc_transfer"], faults=["rl-resistor=330"])
    true = {row["name"]: row["gain"] for row in sim.truth["channels"] if row["pga"] == 4}
    errors = [m.value / true[m.channel] - 1 for m in session.run.measurements]
    assert max(errors) - min(errors) < 1e-4  # what is left is the divider's
