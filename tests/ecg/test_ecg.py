import json

import numpy as np
import pytest

from rig.ecg import Heartbeat, describe
from rig.ecg.delineation import find_beats
from rig.ecg.filters import high_pass, low_pass, notch
from tests import logs
from tests.helpers import DATA, assert_safe, needs_data, plan_file, rig, run_on, run_once, serving


def train(beat, rate_hz=500, seconds=10):
    return beat.mv(np.arange(seconds * rate_hz) / rate_hz - 0.1)


def test_sampled_segments_follow_the_papers_equations_at_every_rate():
    for bpm in range(45, 186):
        rr, t_s = 60 / bpm, np.arange(0, 1.4, 5e-5)
        waves = Heartbeat(bpm)._one_beat(t_s) != 0
        edges_s = t_s[np.flatnonzero(np.diff(waves))]
        terms = [(0.37, -0.22, -0.06), (0.33, -0.18, -0.08), (0.25, -0.16, -0.02)]
        terms += [(-0.09, 0.13, 0.04), (1.06, -0.51, -0.33)]
        assert np.diff(edges_s) == pytest.approx(
            [a * rr**0.5 + b * rr + c for a, b, c in terms], abs=5e-4
        )


def test_the_segments_first_overrun_the_beat_at_163_bpm():
    assert [bpm for bpm in range(45, 186) if Heartbeat(bpm).merges] == list(range(163, 186))


def test_p_and_t_are_summed_where_they_overlap():
    early = np.array([0.002])
    p_only, t_only, both = (
        Heartbeat(185, p_pct=p, t_pct=t).mv(early) for p, t in ((99, 1), (1, 99), (100, 100))
    )
    assert min(p_only, t_only) > 0.05
    assert both == pytest.approx(p_only + t_only)


@pytest.mark.parametrize(("qrs_uv", "upslope_ms"), [(100, 15), (1001, 30), (10000, 45)])
def test_height_and_upslope(qrs_uv, upslope_ms):
    mv = Heartbeat(60, qrs_uv, upslope_ms).mv(np.arange(100_000) / 1e5)
    assert mv.max() == pytest.approx(qrs_uv / 1000, abs=1e-4)
    assert (mv.argmax() - mv[: mv.argmax()].argmin()) / 100 == pytest.approx(upslope_ms, abs=0.05)


@pytest.mark.parametrize(
    "wrong", [{"bpm": 44}, {"bpm": float("nan")}, {"qrs_uv": 100.5}, {"t_pct": 0}]
)
def test_values_out_of_range_are_refused(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Heartbeat(**wrong)


@pytest.mark.parametrize(
    ("apply", "stopped_hz"),
    [
        (lambda mv: high_pass(mv, 1000, 0.5), 0.05),
        (lambda mv: low_pass(mv, 1000), 130),
        (lambda mv: notch(mv, 1000, 50), 50),
        (lambda mv: notch(mv, 1000, 60), 60),
    ],
)
def test_filters_keep_the_band_in_place_and_stop_the_rest(apply, stopped_hz):
    kept, stopped = (np.sin(2 * np.pi * hz * np.arange(40_000) / 1000) for hz in (10, stopped_hz))
    assert np.abs(apply(kept + stopped) - kept)[5000:-5000].max() < 0.01


@pytest.mark.parametrize(("bpm", "rate_hz"), [(45, 250), (72, 1000), (130, 360), (185, 512)])
def test_synthetic_beats_are_found_through_hum_and_wander(bpm, rate_hz):
    beat = Heartbeat(bpm)
    t_s = np.arange(130 * rate_hz) / rate_hz  # across two seams
    found = describe(
        beat.mv(t_s - 0.1) + 0.2 * np.sin(2 * np.pi * 50 * t_s) + np.sin(t_s) + 9, rate_hz
    )
    true_s = np.arange(0.1 + beat.boundaries_s()["r"], 129.9, beat.period_s)
    assert [b.r / rate_hz for b in found.beats][: len(true_s)] == pytest.approx(true_s, abs=0.005)
    assert found.heart_rate_bpm == pytest.approx(bpm, abs=0.05)
    assert found.durations_ms["qrs"] == pytest.approx(1000 * beat.durations_s()["qrs"], abs=15)
    signs = {130: ["fast rate", "narrow QRS"], 185: ["fast rate", "narrow QRS", "hidden P"]}
    assert found.tachycardia_signs() == signs.get(bpm, [])


@pytest.mark.parametrize(
    "mv", [np.zeros(5000), np.full(5000, np.nan), *np.random.default_rng(0).normal(size=(3, 5000))]
)
def test_no_heart_no_rate(mv):
    assert describe(mv, 500).heart_rate_bpm is None


@pytest.mark.parametrize("after_r_ms", [-6, 0, 3, 12])
def test_a_complex_cut_by_the_start_does_not_move_the_rate(after_r_ms):
    beat = Heartbeat(bpm=150)
    t_s = np.arange(8 * 512) / 512 + beat.boundaries_s()["r"] + after_r_ms / 1000
    assert describe(beat.mv(t_s % beat.period_s), 512).heart_rate_bpm == pytest.approx(150, abs=0.1)


def test_r_is_the_notch_of_a_complex_that_never_rises_above_its_baseline():
    t_s = np.arange(5000) / 500 % 1
    mv = np.interp(t_s, [0.46, 0.48, 0.5, 0.53, 0.56], [0, -0.4, -0.1, -1, 0])
    assert [beat.r % 500 for beat in find_beats(mv, 500)] == pytest.approx([250] * 10, abs=1)


def test_analyze_gives_a_line_a_file_and_counts_the_samples_in_it(tmp_path):
    kept = np.delete(np.arange(5120), np.arange(1500, 2600))
    counts = train(Heartbeat(), 512)[kept, None] * [14000, 7000, 0, 0]
    logs.write_log(tmp_path / "000", counts, 64 * kept)
    done = rig("analyze", "000", "none", "--lead", "Ii", "--json", "--plot", "a.png", cwd=tmp_path)
    found, missing = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, missing["error"]) == (2, "none: no such file")
    assert found["heart_rate_bpm"] == pytest.approx(60, abs=0.1)
    assert [counts[beat["r"], 0] > 13500 for beat in found["beats"]] == [True] * 8
    assert list(found["beats"][0]) == ["p_on", "p_off", "qrs_on", "r", "qrs_off", "t_on", "t_off"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@needs_data
def test_real_beats_are_found():
    from benchmarks import ludb

    assert min(ludb.mit_bih(ludb.ours)) >= 0.999
    assert min(f1 for f1, _ in ludb.score(ludb.ours, ludb.HELD_OUT).values()) > 0.9
    found = json.loads(rig("analyze", DATA / "ludb/2.hea", "--lead", "II", "--json").stdout)
    assert found["lead"] == "ii"
    assert len(found["beats"]) > 8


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
    plan = plan_file(
        tmp_path, 'procedures = ["beats"]\n[settings]\nbeats = [{qrs_uv = 10000}]', "ecg"
    )
    assert run_once(tmp_path, plan, faults=[fault])[0].run.verdict == verdict


def test_a_recording_is_played_as_it_was_saved(tmp_path):
    saved = rig(
        "waveform", "--bpm", 80, "--qrs-uv", 1500, "--seconds", 3, "-o", "a.csv", cwd=tmp_path
    )
    assert saved.returncode == 0, saved.stderr
    with serving(tmp_path) as sim:
        settings = bytes(sim.firmware.infomem)
        played = rig(
            "waveform",
            "--from",
            "a.csv",
            "--seconds",
            3,
            "--bench",
            sim.file,
            "--play-s",
            0,
            cwd=tmp_path,
        )
        assert played.returncode == 0, played.stderr
        assert_safe(sim, settings)
        volts = sim.output.table * sim.output.volts_pp / 2 + sim.output.offset_v
        assert sim.output.table_hz == pytest.approx(1 / 3)
        assert volts / 1.001 == pytest.approx(
            Heartbeat(80, 1500).mv(np.arange(15000) / 5000), abs=0.02
        )
        assert run_on(sim).run.verdict == "pass"
    refused = rig("waveform", "--bpm", 200)
    assert (refused.returncode, "45 to 185" in refused.stderr) == (2, True)
