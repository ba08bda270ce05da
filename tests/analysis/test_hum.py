"""Hum with harmonics, as it comes through the unit's two clocks."""

import numpy as np
import pytest

from rig.analysis.level import fit_level, swing_mv
from rig.analysis.sine import converter_rate_sps, fit_sine
from rig.analysis.trace import Trace

T_S = np.arange(358) / 512
NOISE_UV = 1.5


def streamed(uv_by_harmonic, mains_hz, sine_mv=0.0, converter_sps=1002.3, seed=0):
    """Noise, hum and a sine of 10 Hz, each sample as old as the firmware's hold leaves it."""
    rng = np.random.default_rng(seed)
    at_s = np.floor(T_S * converter_sps + 0.3) / converter_sps
    mv = rng.normal(0, NOISE_UV / 1000, len(T_S)) + sine_mv * np.sin(2 * np.pi * 10 * at_s)
    for order, uv in uv_by_harmonic.items():
        mv += uv / 1000 * np.sin(2 * np.pi * order * mains_hz * at_s + order)
    return Trace(T_S, mv, 1000)


HUMS = [{3: 4.5}, {1: 10, 3: 10, 5: 8, 7: 6}, {1: 1500, 3: 200, 5: 200, 7: 150}, {2: 12}]


@pytest.mark.parametrize("mains_hz", [49.85, 50.03, 60.1])
@pytest.mark.parametrize("hum", [*HUMS, {1: 8, 4: 4.5}, {1: 8, 9: 4.5}], ids=str)
def test_hum_is_not_counted_as_noise_or_as_spikes(hum, mains_hz):
    level = fit_level(streamed(hum, mains_hz))
    assert level.noise_uv_rms == pytest.approx(NOISE_UV, rel=0.15)
    assert level.spike_uv < 5 * NOISE_UV
    assert level.hum_uv_peak == pytest.approx(max(hum.values()), rel=0.15)


@pytest.mark.parametrize("converter_sps", [997.2, 998.9, 1003.9])
@pytest.mark.parametrize("hum", HUMS, ids=str)
def test_hum_changes_neither_the_size_of_a_sine_nor_its_distortion(hum, converter_sps):
    tone = fit_sine(streamed(hum, 59.97, 1.0, converter_sps), 10)
    assert tone.peak_mv == pytest.approx(1, abs=6e-4)
    assert tone.distortion_pct < 0.15


def test_a_small_sine_is_found_under_strong_hum():
    tone = fit_sine(streamed({1: 1000, 3: 100}, 50, sine_mv=0.025), 10)
    assert tone.peak_mv == pytest.approx(0.025, rel=0.02)


def test_noise_is_not_taken_for_hum():
    trace = streamed({1: 300}, 50)
    extra_mv = np.random.default_rng(1).normal(0, 0.004, len(T_S))
    assert fit_level(Trace(T_S, trace.mv + extra_mv, 1000)).noise_uv_rms > 3.8


def test_only_the_hum_of_a_connected_lead_is_left_out_of_its_swing():
    assert swing_mv(streamed({1: 1000}, 50)) < 0.02
    assert swing_mv(streamed({1: 16_000}, 50)) > 30


@pytest.mark.parametrize("true_sps", [501, 1002.3, 1996])
def test_a_converter_at_another_rate_than_it_was_set_to_is_found_out(true_sps):
    trace = streamed({1: 5}, 50, 1.0, true_sps)
    assert converter_rate_sps(trace, fit_sine(trace, 10)) == pytest.approx(true_sps, abs=1)


@pytest.mark.parametrize(("seed", "factor"), [(10, 2), (52, 2), (994, 2), (0, 1), (3, 1)])
def test_a_false_hold_that_fits_fairly_well_does_not_hide_the_true_rate(seed, factor):
    rng = np.random.default_rng(seed)
    t_s = T_S[:256]
    true_sps = 1000 * factor * (1 + rng.uniform(-0.015, 0.015))
    phase = rng.random()
    at_s = (np.floor(t_s * true_sps + phase) - phase) / true_sps
    mv = rng.normal(0, rng.uniform(1.2, 3) / 1000, len(t_s))
    mv += np.sin(2 * np.pi * 10 * at_s + rng.uniform(0, 7))
    mains_hz = rng.choice([50, 60]) + rng.normal(0, 0.05)
    for order in (1, 3, 5):
        hum_mv = rng.exponential(0.01 / order)
        mv += hum_mv * np.sin(2 * np.pi * order * mains_hz * at_s + rng.uniform(0, 7))
    trace = Trace(t_s, mv, 1000)
    assert converter_rate_sps(trace, fit_sine(trace, 10)) == pytest.approx(true_sps, rel=0.01)
