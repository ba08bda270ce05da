"""Heart rate, durations and signs of tachycardia."""

import numpy as np
import pytest

from rig.ecg import Heartbeat, describe


@pytest.mark.parametrize(("bpm", "rate_hz"), [(45, 250), (72, 1000), (130, 360), (185, 512)])
def test_synthetic_beats_are_found_through_hum_and_wander(bpm, rate_hz):
    beat = Heartbeat(bpm)
    t_s = np.arange(130 * rate_hz) / rate_hz  # across two seams
    hum_mv = 0.2 * np.sin(2 * np.pi * 50 * t_s)
    wander_mv = np.sin(t_s)
    found = describe(beat.mv(t_s - 0.1) + hum_mv + wander_mv + 9, rate_hz)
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
