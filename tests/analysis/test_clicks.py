"""Finding clicks: one is one, however it bends a fit, and several are not a period's worth."""

import numpy as np
import pytest

from rig.analysis.clicks import clicks_on_level, clicks_on_sine
from rig.analysis.trace import Trace

RATE_HZ = 512


def quiet(seconds, seed):
    t_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    noise_mv = np.random.default_rng(seed).normal(0, 0.0015, len(t_s))
    return t_s, noise_mv + 0.005 * np.sin(2 * np.pi * 50 * t_s)


@pytest.mark.parametrize("seed", range(6))
def test_a_large_click_in_a_long_trace_counts_once(seed):
    t_s, mv = quiet(5, seed)
    at = 300 + 379 * seed
    mv[at] += 10
    (click,) = clicks_on_level(Trace(t_s, mv, 1000), least_mv=0.015)
    assert click.start_s <= t_s[at] <= click.end_s


@pytest.mark.parametrize(
    ("rows", "found"),
    [([20, 53, 130, 161, 237], True), ([20, 71, 122, 174, 225], False)],
    ids=["at random", "with each period"],
)
def test_many_clicks_on_a_sine_are_its_own_only_if_they_keep_its_step(rows, found):
    t_s, mv = quiet(0.5, seed=0)
    mv += np.sin(2 * np.pi * 10 * t_s)
    mv[rows] += 0.5
    assert bool(clicks_on_sine(Trace(t_s, mv, 1000), 10, least_mv=0.015)) == found


@pytest.mark.parametrize("at", [0, 1, 3, 128, 254, 255])
def test_a_small_spike_is_found_even_where_the_fit_leans_towards_it(at):
    t_s, mv = quiet(0.5, seed=at)
    assert not clicks_on_level(Trace(t_s, mv, 1000), least_mv=0.015)
    mv[at] += 0.022
    assert clicks_on_level(Trace(t_s, mv, 1000), least_mv=0.015)
