"""Commands that use a simulated bench: their output and their exit codes."""

import json
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.helpers import RIG, edit, rig, rig_process


def test_json_is_the_only_output_and_a_serial_stays_text(tmp_path):
    serial = "../[red]<b>&"
    done = rig_process(
        "run", "production", "--sim", "--json", "--no-report", "--serial", serial, cwd=tmp_path
    )
    result = json.loads(done.stdout)
    assert done.returncode == 0
    assert result["verdict"] == "pass"
    assert Path(result["run_dir"]).parent.parent == tmp_path.resolve() / "reports"
    calibration = json.loads(Path(result["calibration"]).read_text("utf-8"))
    assert calibration["simulated"] is True
    assert calibration["unit"]["serial"] == serial
    assert serial in done.stderr
    keys = {"name", "channel", "value", "unit", "uncertainty", "low", "high", "verdict"}
    for measurement in result["measurements"]:
        assert keys.issubset(measurement)


def test_a_failed_unit_exits_with_1(tmp_path):
    done = rig_process(
        "run", "production", "--sim", "--fault", "gain-error", "--no-report", cwd=tmp_path
    )
    assert done.returncode == 1
    assert " FAIL " in done.stdout
    assert not list(tmp_path.rglob("calibration.json"))


def test_a_separate_simulator_serves_one_client_after_another(tmp_path):
    command = [*RIG, "sim", "--dir", tmp_path, "--speed", "inf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline() == "ready\n"
            port = json.loads((tmp_path / "truth.json").read_text())["unit_port"]
            for where in (["production", "--bench", "bench.toml"], ["selftest", "--port", port]):
                done = rig("run", *where, "--no-report", cwd=tmp_path)
                assert done.returncode == 0, done.stdout
                assert "SIMULATED" in done.stdout
        finally:
            server.terminate()


def test_bench_calibrate_measures_the_divider_by_relay(sim):
    edit(sim.file, "[divider]", "[divider] # keep me")
    before = sim.file.read_text()
    rig_process("bench", "calibrate", sim.file, input="\n\n")
    assert not sim.output.on
    after = sim.file.read_text()
    assert after != before
    assert "# keep me" in after
    divider = tomllib.loads(after)["divider"]
    assert divider["ratio"] == pytest.approx(sim.truth["divider_ratio"], abs=divider["uncertainty"])
    assert divider["uncertainty"] / divider["ratio"] < 5.5e-4
    meter = [divider[f"meter_{key}"] for key in ("model", "serial", "certificate")]
    assert meter == ["Agilent Technologies 34461A", "SIM00002", "SIMULATED"]


def test_bench_calibrate_changes_nothing_if_the_meters_lead_never_moved(sim):
    edit(sim.file, "[divider]", "[divider] # keep me")
    edit(sim.file, "meter_tap = 13\n", "")
    edit(sim.file, "simulated = true", "simulated = false")  # or its person would move it
    before = sim.file.read_text()
    done = rig_process("bench", "calibrate", sim.file, input="\n\n")
    assert not sim.output.on
    assert done.returncode == 3
    assert sim.file.read_text() == before
    assert "Check that its lead is on the output" in done.stderr
