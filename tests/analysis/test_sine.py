"""Sine fits, on samples that have been through the unit's two clocks."""

import numpy as np
import pytest

from rig.analysis.sine import fit_sine, peak_gain
from rig.analysis.trace import Trace
from rig.shimmer.packets import Layout
from tests.helpers import DATA, needs_data

T_S = np.arange(512) / 512


def held_sine(converter_sps, seed=0, sign=1, t_s=T_S):
    """A 1 mV sine at 10 Hz as the unit streams it, with hum, noise and an offset of 0.3 mV."""
    rng = np.random.default_rng(seed)
    phase = rng.random()
    at_s = (np.floor(t_s * converter_sps + phase) - phase) / converter_sps
    mv = sign * np.sinc(10 / converter_sps) ** 3 * np.sin(2 * np.pi * 10 * at_s + 1)
    mv += 0.01 * np.sin(2 * np.pi * 50.02 * at_s + seed) + rng.normal(0, 0.002, len(t_s)) + 0.3
    return Trace(t_s, mv, 1000)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("converter_sps", [985, 999, 1003.8, 1004, 1004.07, 1014, 1024])
def test_sine_fit_sees_through_the_two_clocks(converter_sps, seed):
    tone = fit_sine(held_sine(converter_sps, seed), 10.02)
    assert tone.peak_mv / tone.droop() == pytest.approx(1, abs=5e-4)
    assert tone.uncertainty_mv == pytest.approx(0.002 * (2 / 512) ** 0.5, rel=0.2)
    assert tone.converter_sps == pytest.approx(converter_sps, abs=0.6)
    assert tone.hz == pytest.approx(10, abs=0.002)


def test_a_plain_fit_would_be_wrong_where_a_side_tone_lands_on_the_sine():
    traces = [held_sine(1004, seed) for seed in range(8)]
    errors = [fit_sine(Trace(trace.t_s, trace.mv), 10).peak_mv - 1 for trace in traces]
    assert np.abs(errors).max() > 0.005


def test_equation_4_reads_high():
    assert 1.003 < peak_gain(held_sine(999), 0.3, 1.0) < 1.02


@pytest.mark.parametrize("sign", [1, -1])
def test_polarity_carries_from_one_capture_to_the_next(sign):
    first = fit_sine(held_sine(999), 10)
    later = fit_sine(held_sine(999, 1, sign, T_S + 3.33203125), 10)
    assert later.polarity_against(first) == sign


@needs_data
def test_the_converter_rate_of_a_real_unit_is_found():
    samples = Layout((24,)).decode((DATA / "shimmer/ecg.bin").read_bytes()[256:])
    part = slice(1025, 2049)
    tone = fit_sine(Trace(samples.ticks[part] / 32768, samples.counts[part, 0] / 13865, 1000), 50)
    assert tone.converter_sps == pytest.approx(998.95, abs=0.05)


def test_a_flat_line_is_no_sine():
    flat = Trace(T_S, np.full(512, 605.0), 1000)
    assert fit_sine(flat, 10).peak_mv == 0
