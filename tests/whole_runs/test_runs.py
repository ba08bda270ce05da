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


@pytest.mark.parametrize("seed", range(20))
def test_a_healthy_unit_passes_and_is_calibrated_right(tmp_path, seed):
    session, sim = run_once(tmp_path, seed=seed)
    assert session.run.verdict == "pass", session.run.causes
    errors = errors_against_truth(session.folder, sim.truth)
    assert len(errors) == CHANNELS
    assert_close_to_truth(errors)
    for error in errors:
        assert error.gain_uncertainty <= 0.0015


#: What the operator must be told.
SAYS = {
    "gain-error": r"gain_error \(LA-RA.*amplifier",
    "offset": r"offset \(LL-RA.*amplifier's offset",
    "noisy-channel": r"noise \(Vx-RL.*noisy",
    "swapped-leads": "LL and LA are swapped",
    "dead-chip": r"Vx-RL.*stopped converting",
    "stuck-comparator": r"\(LA, .*stuck",
    "flickering-lead-off": r"\(LL\).*flickers",
    "pinned-channel": r"LA-RA.*pinned at full scale",
    "compression": r"distortion \(LL-RA.*compression",
    "spikes": r"spikes \(LL-RA.*single samples",
    "wrong-reference": r"LL-RA.*chip 1's voltage reference",
    "fast-oscillator": r"LL-RA.*oscillator",
    "ignored-write": "acknowledged its chip 2 registers",
    "generator-silent": "^generator: no reply",
    "generator-clamps": r"^generator: set 2\.002, but",
    "meter-overload": "^meter: overload",
    "link-drop": "^unit: the link .* dropped",
    "no-stream": "acknowledged the start but sent no data",
    "late-reply": "^generator: no reply",
    "unplugged-generator": "Check the cables",
    "no-exg-board": r"no ExG board \(found: SR48",
    "low-battery": r"battery is low \(3.30 V",
    "docked": "in its dock",
    "heavy-hum": "mains pick-up",
    "relay-stuck": "either the jig .*la_drive.* or the unit",
    "relay-welded": "either the jig .* or the unit",
}


@pytest.mark.parametrize("name", PRODUCTION_FAULTS)
def test_every_fault_gets_its_verdict(tmp_path, name):
    with serving(tmp_path, seed=3, faults=[name]) as sim:
        settings = bytes(sim.firmware.infomem)
        session = run_on(sim)
        assert_safe(sim, settings)
    run = session.run
    assert run.verdict == CATALOGUE[name].verdict, run.causes
    write_results(run, session.folder, plots=False)
    assert_allure_agrees(run, session.folder)
    calibration = session.folder / "calibration.json"
    if run.verdict == "pass":
        assert calibration.exists()
        assert_close_to_truth(errors_against_truth(session.folder, sim.truth))
        return
    assert not calibration.exists()
    assert re.search(SAYS[name], "\n".join(run.causes))
    if run.verdict == "error":
        assert len(run.causes) == 1
        assert "fail" not in [m.verdict for m in run.measurements]


def test_compression_too_slight_for_the_test_signals_still_fails_the_unit(tmp_path):
    session, _ = run_once(tmp_path, seed=12, faults=["compression"])
    run = session.run
    assert {test.outcome for test in run.tests if not test.uses_bench} == {"pass"}
    assert run.verdict == "fail"
    assert re.search(SAYS["compression"], "\n".join(run.causes))


STUCK_RELAYS = [f"relay-stuck={number}" for number in (0, 1, 4, 7, 8, 9, 10, 12)]
WELDED_RELAYS = [f"relay-welded={number}" for number in (0, 1, 9, 10, 11, 12, 13)]


# A welded rl_common is harmless, and production does not use load_10k.
@pytest.mark.parametrize("fault", STUCK_RELAYS + WELDED_RELAYS)
def test_a_bad_relay_never_passes_and_never_fails_the_unit(tmp_path, fault):
    session, _ = run_once(tmp_path, faults=[fault])
    run = session.run
    assert run.verdict == "error"
    assert "fail" not in [m.verdict for m in run.measurements]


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
    names = [m.name for m in session.run.measurements]
    assert names.count("trip_error") == thresholds * electrodes
    assert names.count("current_error") == currents * electrodes

    internal_signals = 2  # the square wave and the DC level
    lead_off_setups = thresholds + currents - 1  # the last threshold's serves the first current
    starts = (session.folder / "raw/wire.log").read_text().count("(start streaming)")
    assert starts == internal_signals + gains + lead_off_setups


def test_selftest_touches_only_the_unit(sim):
    session = run_on(sim, "selftest")
    assert session.run.verdict == "pass", session.run.causes
    assert not (session.folder / "calibration.json").exists()
    assert sim.generator.replies == 0
    assert sim.meter.replies == 0


@pytest.mark.parametrize("speed", [8, 1000])
def test_speed_does_not_change_the_verdict(tmp_path, speed):
    session, _ = run_once(tmp_path, speed=speed)
    assert session.run.verdict == "pass"


def test_budgets_name_their_sources(passed):
    by_name = {m.name: m for m in passed.run.measurements}
    gain = by_name["gain"]
    offset = by_name["offset_counts"]
    gain_error = by_name["gain_error"]
    assert set(gain.budget) == {"meter", "divider", "source loading", "fit", "droop correction"}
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
