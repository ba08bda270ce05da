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


T_S = np.arange(20 * 500) / 500


def bump(at_s, width_s, period_s):
    """A Gaussian of height 1 in every period."""
    return np.exp(-0.5 * (((T_S - at_s + period_s / 2) % period_s - period_s / 2) / width_s) ** 2)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("ectopic_mv", [2, 3])
def test_small_beats_between_large_ectopic_ones_are_counted(sign, ectopic_mv):
    small = 0.4 * (
        0.12 * bump(0.24, 0.025, 1.6) + bump(0.4, 0.01, 1.6) + 0.25 * bump(0.65, 0.04, 1.6)
    )
    ectopic = bump(1.0, 0.028, 1.6) - 0.35 * bump(1.27, 0.06, 1.6)
    found = describe(small + sign * ectopic_mv * ectopic, 500)
    assert len(found.beats) == 25
    assert found.heart_rate_bpm == pytest.approx(75, abs=0.5)


@pytest.mark.parametrize("spike_mv", [20, -500])
@pytest.mark.parametrize("samples", [1, 4])
def test_one_large_spike_neither_counts_nor_hides_the_beats(spike_mv, samples):
    mv = Heartbeat(60).mv(T_S)
    clean_r = [beat.r for beat in describe(mv, 500).beats]
    mv[1350 : 1350 + samples] += spike_mv
    assert [beat.r for beat in describe(mv, 500).beats] == pytest.approx(clean_r, abs=2)


def test_a_wide_downward_complex_is_measured_whole():
    mv = np.interp(T_S % 0.8, [0.1, 0.16, 0.21, 0.27, 0.42, 0.54], [0, -2, -1.8, 0.3, 0.9, 0])
    found = describe(mv + 0.8 * bump(0.1, 0.002, 0.8), 500)
    assert found.heart_rate_bpm == pytest.approx(75, abs=0.5)
    assert found.durations_ms["qrs"] == pytest.approx(170, abs=20)


def test_a_fast_wide_rhythm_is_not_doubted():
    found = describe(bump(0.1, 0.03, 0.38) - 0.45 * bump(0.28, 0.04, 0.38), 500)
    assert found.tachycardia_signs()[:2] == ["fast rate", "wide QRS"]


@pytest.mark.parametrize(
    "mv",
    [
        np.arange(len(T_S)) % 16.0,
        np.arange(len(T_S)) % 128.0,
        np.sin(2 * np.pi * 3 * T_S),
        np.sign(np.sin(2 * np.pi * T_S)),
        bump(0.15, 0.06, 0.5) + 0.4 * bump(0.33, 0.07, 0.5),
        np.cumsum(np.random.default_rng(0).normal(size=len(T_S))),
        np.random.default_rng(0).standard_t(2, size=len(T_S)),
        Heartbeat(78).mv(4 * T_S),
    ],
    ids=["counter", "slow counter", "sine", "square", "pulse", "drift", "spikes", "wrong rate"],
)
def test_what_is_no_ecg_is_doubtful_and_has_no_signs_of_tachycardia(mv):
    found = describe(mv, 500)
    assert found.doubt
    assert found.tachycardia_signs() == []


def test_a_lead_that_came_off_for_a_while_does_not_lower_the_rate():
    mv = Heartbeat(90).mv(T_S)
    mv[3000:6000] = 0
    assert describe(mv, 500).heart_rate_bpm == pytest.approx(90, abs=0.1)
