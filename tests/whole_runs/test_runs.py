"""Whole runs on the simulated bench, judged against its true values."""

import json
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


@pytest.mark.parametrize("seed", range(20))
def test_a_healthy_unit_passes_and_is_calibrated_right(tmp_path, seed):
    session, sim = run_once(tmp_path, seed=seed)
    assert session.run.verdict == "pass", session.run.causes
    errors = errors_against_truth(session.folder, sim.truth)
    assert len(errors) == 3
    for gain_error, gain_uncertainty, offset_error_uv, _ in errors:
        assert abs(gain_error) < 0.002
        assert gain_uncertainty <= 0.0015
        assert abs(offset_error_uv) < 5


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


@pytest.mark.parametrize(
    "name", [n for n, fault in CATALOGUE.items() if fault.plan == "production"]
)
def test_every_fault_gets_its_verdict(tmp_path, name):
    with serving(tmp_path, seed=3, faults=[name]) as sim:
        settings = bytes(sim.firmware.infomem)
        session = run_on(sim)
        assert_safe(sim, settings)
    run = session.run
    assert run.verdict == CATALOGUE[name].verdict, run.causes
    assert (session.folder / "calibration.json").exists() == (run.verdict == "pass")
    write_results(run, session.folder, plots=False)
    assert_allure_agrees(run, session.folder)
    if run.verdict == "pass":
        for gain_error, _, offset_error_uv, _ in errors_against_truth(session.folder, sim.truth):
            assert abs(gain_error) < 0.002
            assert abs(offset_error_uv) < 5
        return
    assert re.search(SAYS[name], "\n".join(run.causes))
    if run.verdict == "error":
        assert len(run.causes) == 1
        assert "fail" not in [m.verdict for m in run.measurements]


def test_compression_too_slight_for_the_test_signals_still_fails_the_unit(tmp_path):
    run = run_once(tmp_path, seed=12, faults=["compression"])[0].run
    assert {test.outcome for test in run.tests if not test.uses_bench} == {"pass"}
    assert run.verdict == "fail"
    assert re.search(SAYS["compression"], "\n".join(run.causes))


# A welded rl_common is harmless, and production does not use load_10k.
@pytest.mark.parametrize(
    "fault",
    [f"relay-stuck={n}" for n in (0, 1, 4, 7, 8, 9, 10, 12)]
    + [f"relay-welded={n}" for n in (0, 1, 9, 10, 11, 12, 13)],
)
def test_a_bad_relay_never_passes_and_never_fails_the_unit(tmp_path, fault):
    run = run_once(tmp_path, faults=[fault])[0].run
    assert run.verdict == "error"
    assert "fail" not in [m.verdict for m in run.measurements]


def test_calibration_covers_every_setting_in_few_restarts(tmp_path):
    session, sim = run_once(tmp_path, "calibration", seed=5)
    assert session.run.verdict == "pass", session.run.causes
    errors = errors_against_truth(session.folder, sim.truth)
    assert len(errors) == 21
    assert all(abs(gain) < 0.002 and abs(offset) < 5 for gain, _, offset, _ in errors)
    names = [m.name for m in session.run.measurements]
    assert (names.count("trip_error"), names.count("current_error")) == (8 * 4, 4 * 4)
    assert (session.folder / "raw/wire.log").read_text().count("(start streaming)") == 2 + 7 + 11


def test_selftest_touches_only_the_unit(sim):
    session = run_on(sim, "selftest")
    assert session.run.verdict == "pass", session.run.causes
    assert not (session.folder / "calibration.json").exists()
    assert sim.generator.replies == sim.meter.replies == 0


@pytest.mark.parametrize("speed", [8, 1000])
def test_speed_does_not_change_the_verdict(tmp_path, speed):
    assert run_once(tmp_path, speed=speed)[0].run.verdict == "pass"


def test_budgets_name_their_sources(passed):
    by_name = {m.name: m for m in passed.run.measurements}
    gain, offset = by_name["gain"], by_name["offset_counts"]
    assert set(gain.budget) == {"meter", "divider", "source loading", "fit", "droop correction"}
    assert set(offset.budget) == {"thermal EMF", "fit"}
    assert 2 * sum(u**2 for u in gain.budget.values()) ** 0.5 == pytest.approx(gain.uncertainty)
    assert by_name["gain_error"].tur == pytest.approx(1 / by_name["gain_error"].uncertainty)


def test_without_a_meter_the_run_says_what_it_cannot_claim(sim):
    drop_table(sim.file, "meter")
    session = run_on(sim)
    assert session.run.verdict == "pass"
    assert "not that they are within their limits" in session.run.notes[0]
    assert "No meter" in (session.folder / "calibration.json").read_text()
    for gain_error, uncertainty, *_ in errors_against_truth(session.folder, sim.truth):
        assert abs(gain_error) < uncertainty
        assert uncertainty > 0.015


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
