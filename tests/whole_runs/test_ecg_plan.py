"""The ECG plan and `rig waveform`, on the simulated bench."""

import numpy as np
import pytest

from rig.ecg import Heartbeat
from rig.unit.shimmer import ShimmerUnit
from tests.helpers import assert_safe, plan_file, rig, run_on, run_once, serving


def test_the_ecg_plan_passes(tmp_path):
    run = run_once(tmp_path, "ecg", seed=1)[0].run
    assert run.verdict == "pass", run.causes
    variation = [m.value for m in run.measurements if m.name.startswith("r_variation")]
    assert variation == sorted(variation, reverse=True)


@pytest.mark.parametrize(
    ("fault", "verdict"),
    [("compression=0.2", "fail"), ("relay-stuck=4", "error")],
)
def test_the_ecg_plan_tells_unit_from_bench(tmp_path, fault, verdict):
    one_tall_beat = 'procedures = ["beats"]\n[settings]\nbeats = [{qrs_uv = 10000}]'
    plan = plan_file(tmp_path, one_tall_beat, "ecg")
    assert run_once(tmp_path, plan, faults=[fault])[0].run.verdict == verdict


def test_a_recording_is_played_as_it_was_saved(tmp_path):
    options = ["--bpm", 80, "--qrs-uv", 1500, "--seconds", 3]
    saved = rig("waveform", *options, "-o", "a.csv", cwd=tmp_path)
    assert saved.returncode == 0, saved.stderr
    with serving(tmp_path) as sim:
        settings = bytes(sim.firmware.infomem)
        options = ["--from", "a.csv", "--seconds", 3, "--bench", sim.file, "--play-s", 0]
        played = rig("waveform", *options, cwd=tmp_path)
        assert played.returncode == 0, played.stderr
        assert_safe(sim, settings)
        volts = sim.output.table * sim.output.volts_pp / 2 + sim.output.offset_v
        assert sim.output.table_hz == pytest.approx(1 / 3)
        expected_mv = Heartbeat(80, 1500).mv(np.arange(15000) / 5000)
        assert volts / 1.001 == pytest.approx(expected_mv, abs=0.02)
        assert run_on(sim).run.verdict == "pass"


def test_a_beat_out_of_range_is_refused():
    refused = rig("waveform", "--bpm", 200)
    assert refused.returncode == 2
    assert "45 to 185" in refused.stderr


def test_one_small_click_on_an_r_peak_does_not_fail_the_unit(tmp_path, monkeypatch):
    take = ShimmerUnit._take
    taken = []

    def take_with_one_click(unit, *arguments):
        capture = take(unit, *arguments)
        if capture.rate_hz == 512 and not taken:
            taken.append(capture)
            peak = 1000 + capture.counts[1000:1500, 0].argmax()
            capture.counts[peak, 0] += round(0.1 * capture.counts_per_mv("LL-RA"))
        return capture

    monkeypatch.setattr(ShimmerUnit, "_take", take_with_one_click)
    plan = plan_file(tmp_path, 'procedures = ["r_height_variation"]', "ecg")
    run = run_once(tmp_path, plan)[0].run
    assert run.verdict == "error"
    assert "r_variation missed its limit but did not repeat" in run.causes[0]
