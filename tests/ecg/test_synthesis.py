"""The synthetic beat, against the paper that gives its timing."""

import numpy as np
import pytest

from rig.ecg import Heartbeat


def test_sampled_segments_follow_the_papers_equations_at_every_rate():
    equations = [
        (0.37, -0.22, -0.06),  # P wave
        (0.33, -0.18, -0.08),  # PQ segment
        (0.25, -0.16, -0.02),  # QRS
        (-0.09, 0.13, 0.04),  # ST segment
        (1.06, -0.51, -0.33),  # T wave
    ]
    t_s = np.arange(0, 1.4, 5e-5)
    for bpm in range(45, 186):
        rr_s = 60 / bpm
        in_a_wave = Heartbeat(bpm)._one_beat(t_s) != 0
        edges_s = t_s[np.flatnonzero(np.diff(in_a_wave))]
        expected_s = [a * rr_s**0.5 + b * rr_s + c for a, b, c in equations]
        assert np.diff(edges_s) == pytest.approx(expected_s, abs=5e-4)


def test_the_segments_first_overrun_the_beat_at_163_bpm():
    assert [bpm for bpm in range(45, 186) if Heartbeat(bpm).merges] == list(range(163, 186))


def test_p_and_t_are_summed_where_they_overlap():
    early = np.array([0.002])
    p_only = Heartbeat(185, p_pct=99, t_pct=1).mv(early)
    t_only = Heartbeat(185, p_pct=1, t_pct=99).mv(early)
    both = Heartbeat(185, p_pct=100, t_pct=100).mv(early)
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
