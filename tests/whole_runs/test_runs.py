"""Whole runs on the simulated bench, judged against its true values."""

import json
import math
import re

import jsonschema
import pytest

from rig.cli.schemas import schema_text
from rig.reporting.allure import write_results
from rig.sim.faults import CATALOGUE
from tests.helpers import (
    assert_allure_agrees,
    assert_safe,
    drop_table,
    edit,
    errors_against_truth,
    plan_file,
    run_on,
    run_once,
    run_only,
    serving,
)

# How close a calibration must come to the simulator's true values.
GAIN_TOLERANCE = 0.002
OFFSET_TOLERANCE_UV = 5

CHANNELS = 3
COVERAGE_FACTOR = 2
GAIN_LIMIT_PCT = 1
PRODUCTION_FAULTS = [name for name, fault in CATALOGUE.items() if fault.plan == "production"]


def assert_close_to_truth(errors):
    """Check that the gain and the offset of every channel are within the tolerances."""
    for error in errors:
        assert abs(error.gain) < GAIN_TOLERANCE
        assert abs(error.offset_uv) < OFFSET_TOLERANCE_UV


@pytest.mark.parametrize("seed", range(3))
def test_a_healthy_unit_passes_and_is_calibrated_right(tmp_path, seed):
    session, sim = run_once(tmp_path, seed=seed)
    assert session.run.verdict == "pass", session.run.causes
    errors = errors_against_truth(session.folder, sim.truth)
    assert len(errors) == CHANNELS
    assert_close_to_truth(errors)
    for error in errors:
        assert error.gain_uncertainty <= 0.0015


SIGNALS = ["square_wave"]
OFFSET = ["offset"]
GAIN = ["gain"]
LEAD_OFF = ["trip_points", "lead_off_current", "open_and_connected"]
#: For each fault, the procedures that meet it, and what the operator must be told first.
CAUGHT = {
    "gain-error": (GAIN, r"Gain wrong. gain_error \(LA-RA.*amplifier"),
    "offset": (OFFSET, r"Offset too large. offset \(LL-RA.*amplifier's offset"),
    "noisy-channel": (OFFSET, r"Noise wrong. noise \(Vx-RL.*noisy"),
    "swapped-leads": (["wiring", "gain"], "Leads swapped.*LL and LA are swapped"),
    "dead-chip": (None, r"Test signal wrong.*RESP.*stopped converting"),
    "stuck-comparator": (["trip_points"], r"Lead-off threshold wrong.*\(LA, .*stuck"),
    "flickering-lead-off": (["lead_off_current"], r"False lead-off.*\(LL.*flickers"),
    "pinned-channel": (None, r"Test signal wrong.*LA-RA.*pinned at full scale"),
    "compression": (GAIN, r"(?s).*Signal distorted. distortion \(LL-RA.*compression"),
    "spikes": (SIGNALS + OFFSET, r"Noise or spikes.*spikes \(LL-RA.*single samples"),
    "random-spikes": (SIGNALS + OFFSET, r".*[sS]pikes.*LL-RA"),
    "wrong-reference": (GAIN, r"Gain wrong.*LL-RA.*chip 1's voltage reference"),
    "fast-oscillator": (GAIN, r"Clock wrong.*LL-RA.*oscillator"),
    "ignored-write": (SIGNALS, r".*chip 2 registers"),
    "wrong-rate": (SIGNALS, r"Samples repeat.*chip 1"),
    "current-error": (None, r"Lead-off current wrong. current_error \(LA"),
    "comparator-error": (["trip_points"], r"Lead-off threshold wrong. trip_error \(LL"),
    "generator-silent": (None, "Check the generator. generator: no reply"),
    "generator-clamps": (None, r"Check the generator. generator: set 2\.002, but"),
    "generator-sags": (GAIN, "Check the generator and its plugs. The stimulus was"),
    "loose-plug": (GAIN, "Check the generator and its plugs. The stimulus was"),
    "generator-distorts": (GAIN, "Check the bench.*distortion.*a generator that distorts"),
    "meter-error": (None, "Check the bench.*gain_error.*the meter"),
    "divider-drift": (GAIN, "Check the bench.*gain_error.*the divider"),
    "wrong-load": (["lead_off_current"], "Check the bench.*current_error.*load resistor"),
    "loose-contact": (OFFSET + GAIN, "Check the leads and their contacts"),
    "intermittent-input": (OFFSET + GAIN, "Check the leads and their contacts.*LL-RA"),
    "meter-overload": (GAIN, "Check the meter. meter: overload"),
    "link-drop": (None, "Check the unit's connection. unit: the link .* dropped"),
    "no-stream": (None, ".*acknowledged the start but sent no data"),
    "late-reply": (None, "Check the generator. generator: no reply"),
    "unplugged-generator": (GAIN, "Check the cables"),
    "no-exg-board": (None, r".*no ExG board \(found: SR48"),
    "low-battery": (None, r"Charge the unit.*battery is low \(3.30 V"),
    "docked": (None, ".*in its dock"),
    "docked-later": (None, ".*docked during the run"),
    "heavy-hum": (OFFSET, "Check the shield.*mains pick-up"),
    "relay-stuck": (GAIN, "Check relays 2 and 3.*either the jig .*la_drive.*`rig bench check`"),
    "relay-welded": (GAIN, "Check relays 2 and 3.*either the jig .* or the unit"),
}
#: The nuisances, which are met several at a time.
NUISANCES = [
    ("packet-loss", "corrupt-byte", "missing-byte", "dropouts", "dropout-at-edge", "left-logging"),
    ("zero-timestamp", "repeated-timestamp", "timestamp-wrap", "status-push", "left-streaming"),
    ("aged", "gain-shift", "derived-channels", "slow-card", "slip", "click", "hum-harmonics"),
    ("series-resistor", "rl-resistor", "respiration", "chest-hum", "contact-leakage"),
    ("ungrounded-direct", "contact-capacitance", "common-mode-stray", "unit-to-plane", "day"),
]


def test_every_fault_is_tried():
    at_random = {"clicks"}  # see tests/unit/test_retakes.py
    nuisances = {name for names in NUISANCES for name in names} | at_random
    assert {*CAUGHT, *nuisances} == set(PRODUCTION_FAULTS)
    assert {CATALOGUE[name].verdict for name in nuisances} == {"pass"}


@pytest.mark.parametrize("name", CAUGHT)
def test_every_fault_gets_its_verdict(tmp_path, name):
    procedures, says = CAUGHT[name]
    plan = "production"
    if procedures:
        plan = plan_file(tmp_path, f"procedures = {procedures}\ncalibrates = false")
    with serving(tmp_path, seed=3, faults=[name]) as sim:
        settings = bytes(sim.firmware.infomem)
        session = run_on(sim, plan)
        assert_safe(sim, settings)
    run = session.run
    assert run.verdict == CATALOGUE[name].verdict, run.causes
    write_results(run, session.folder, plots=False)
    assert_allure_agrees(run, session.folder)
    assert not (session.folder / "calibration.json").exists()
    assert re.match(says, "\n".join(run.causes))
    if run.verdict == "error":
        assert len(run.causes) == 1
        assert "fail" not in [m.verdict for m in run.measurements]


@pytest.mark.parametrize("names", NUISANCES, ids=lambda names: names[0])
def test_nuisances_are_ridden_out(tmp_path, names):
    with serving(tmp_path, seed=1, faults=names) as sim:
        settings = bytes(sim.firmware.infomem)
        session = run_on(sim)
        assert_safe(sim, settings)
    assert session.run.verdict == "pass", session.run.causes
    assert_close_to_truth(errors_against_truth(session.folder, sim.truth))


def test_compression_too_slight_for_the_test_signals_still_fails_the_unit(tmp_path):
    session, _ = run_only(tmp_path, SIGNALS + GAIN, faults=["compression=2.5"])
    run = session.run
    assert run.tests[0].outcome == "pass"
    assert run.verdict == "fail"
    assert re.match(CAUGHT["compression"][1], "\n".join(run.causes))


STUCK_RELAYS = [f"relay-stuck={number}" for number in (0, 1, 4, 7, 8, 9, 10, 12)]
WELDED_RELAYS = [f"relay-welded={number}" for number in (0, 1, 9, 10, 11, 12, 13)]


# A welded rl_common is harmless, and production does not use load_10k.
@pytest.mark.parametrize("fault", STUCK_RELAYS + WELDED_RELAYS)
@pytest.mark.long
def test_a_bad_relay_never_passes_and_never_fails_the_unit(tmp_path, fault):
    session, _ = run_only(tmp_path, OFFSET + GAIN + LEAD_OFF, faults=[fault])
    run = session.run
    assert run.verdict == "error"
    assert "fail" not in [m.verdict for m in run.measurements]


@pytest.mark.long
def test_calibration_covers_every_setting_in_few_restarts(tmp_path):
    gains = 7
    thresholds = 8
    currents = 4
    electrodes = 4
    session, sim = run_once(tmp_path, "calibration", seed=5)
    assert session.run.verdict == "pass", session.run.causes
    errors = errors_against_truth(session.folder, sim.truth)
    assert len(errors) == gains * CHANNELS
    assert_close_to_truth(errors)
    for error in errors:
        assert abs(error.gain) < 1.5 * error.gain_uncertainty
        assert error.gain_uncertainty <= 0.0006
    names = [m.name for m in session.run.measurements]
    assert names.count("trip_error") == thresholds * electrodes
    assert names.count("current_error") >= (currents - 1) * electrodes  # 22 µA may have no room

    internal_signals = 2  # the square wave and the DC level
    pairs = 3  # of sources, for each of the two currents in microamps
    lead_off_setups = thresholds + 1 + 2 * pairs  # the last threshold's serves 6 nA
    starts = (session.folder / "raw/wire.log").read_text().count("(start streaming)")
    right_leg = 1
    respiration = 2  # one proves the jig's resistors
    assert starts == internal_signals + gains + lead_off_setups + right_leg + respiration


def test_selftest_touches_only_the_unit(sim):
    session = run_on(sim, "selftest")
    assert session.run.verdict == "pass", session.run.causes
    assert not (session.folder / "calibration.json").exists()
    assert sim.generator.replies == 0
    assert sim.meter.replies == 0


@pytest.mark.parametrize("speed", [1000])
def test_speed_does_not_change_the_verdict(tmp_path, speed):
    session, _ = run_once(tmp_path, speed=speed)
    assert session.run.verdict == "pass"


def test_budgets_name_their_sources(passed):
    by_name = {m.name: m for m in passed.run.measurements}
    gain = by_name["gain"]
    offset = by_name["offset_counts"]
    gain_error = by_name["gain_error"]
    assert set(gain.budget) == {
        *("meter", "generator drift", "generator stability", "fit", "droop correction"),
        *("divider", "divider temperature", "relay leakage", "source loading"),
    }
    assert set(offset.budget) == {"thermal EMF", "fit"}
    combined = math.hypot(*gain.budget.values())
    assert COVERAGE_FACTOR * combined == pytest.approx(gain.uncertainty)
    assert gain_error.tur == pytest.approx(GAIN_LIMIT_PCT / gain_error.uncertainty)


def test_without_a_meter_the_run_says_what_it_cannot_claim(sim):
    drop_table(sim.file, "meter")
    session = run_on(sim)
    assert session.run.verdict == "pass"
    assert "not that they are within their limits" in session.run.notes[0]
    assert "No meter" in (session.folder / "calibration.json").read_text()
    for error in errors_against_truth(session.folder, sim.truth):
        assert abs(error.gain) < error.gain_uncertainty
        assert error.gain_uncertainty > 0.015


def test_an_overdue_instrument_stops_the_run_unless_overridden(sim):
    text = sim.file.read_text()
    sim.file.write_text(re.sub(r"(\[meter\]\n.*\ncalibration_due = ).*", r"\g<1>2020-02-03", text))
    refused = run_on(sim).run
    assert refused.verdict == "error"
    assert "meter was due for calibration on 2020-02-03" in refused.causes[0]
    assert sim.generator.replies == 0
    allowed = run_on(sim, allow_overdue=True)
    assert allowed.run.verdict == "pass"
    assert "--allow-overdue" in (allowed.folder / "calibration.json").read_text()


def test_a_limit_too_tight_for_the_bench_is_not_the_units_fault(sim, tmp_path):
    plan = plan_file(tmp_path, "[limits.gain_error]\nlow = -0.1\nhigh = 0.1\n")
    edit(sim.file, "uncertainty = 5", "uncertainty = 50")
    run = run_on(sim, plan).run
    assert run.verdict == "error"
    assert "too uncertain" in run.causes[0]


@pytest.mark.parametrize("path", ["run", "calibration", "raw/observations", "raw/figures"])
def test_files_match_their_schemas(passed, path):
    data = json.loads((passed.folder / f"{path}.json").read_text("utf-8"))
    jsonschema.validate(data, json.loads(schema_text(path.removeprefix("raw/"))))
    assert data["format"] == 1
