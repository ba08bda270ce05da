"""Gauge R&R by ANOVA."""

import numpy as np
import pytest

from rig.analysis.gauge import gauge_study
from tests.aiag import READINGS

AIAG = np.array(list(READINGS.values())).transpose(2, 0, 1)


def test_it_reproduces_the_aiag_example():
    gauge = gauge_study(AIAG)
    assert [row.freedom for row in gauge.anova] == [2, 9, 18, 60]
    squares = [row.sum_of_squares for row in gauge.anova]
    assert squares == pytest.approx([3.167262, 88.361934, 0.358982, 2.758933], abs=1e-6)
    assert gauge.interaction_p == pytest.approx(0.974, abs=5e-4)
    assert gauge.pooled
    spreads = [gauge.repeatability, gauge.reproducibility, gauge.grr, gauge.part_variation]
    assert spreads == pytest.approx([0.199933, 0.226838, 0.302372, 1.042327], abs=1e-6)
    assert gauge.variation_pct == pytest.approx(27.86, abs=0.005)
    assert gauge.categories == 4


def test_without_pooling_the_repeatability_is_the_equipments_alone():
    assert gauge_study(AIAG, pool_above=1).repeatability == pytest.approx(0.045982**0.5, abs=1e-6)


def test_it_finds_the_spreads_that_were_put_in():
    rng = np.random.default_rng(0)
    shape = (300, 200, 3)
    values = rng.normal(0, 0.1, shape) + rng.normal(0, 0.3, (*shape[:2], 1))
    values += rng.normal(0, 0.4, (1, shape[1], 1)) + rng.normal(0, 2, (shape[0], 1, 1))
    gauge = gauge_study(values)
    assert not gauge.pooled
    spreads = [gauge.repeatability, gauge.reproducibility, gauge.part_variation]
    assert spreads == pytest.approx([0.1, 0.5, 2], rel=0.1)


def test_the_share_of_a_tolerance_with_two_limits_or_one():
    gauge = gauge_study(AIAG + 1 - AIAG.mean())
    assert gauge.tolerance_pct(-4, 4) == pytest.approx(600 * 0.302372 / 8, abs=1e-3)
    assert gauge.tolerance_pct(None, 4) == pytest.approx(300 * 0.302372 / 3, abs=1e-3)
    assert gauge.tolerance_pct(-1, None) == pytest.approx(300 * 0.302372 / 2, abs=1e-3)
    assert gauge.tolerance_pct(None, 0.5) is None


def test_one_appraiser_shows_repeatability_alone():
    gauge = gauge_study(AIAG[:, :1])
    assert gauge.reproducibility == 0
    assert gauge.repeatability == pytest.approx(AIAG[:, 0].var(axis=1, ddof=1).mean() ** 0.5)


def test_values_that_repeat_exactly_have_no_scatter_and_no_categories():
    gauge = gauge_study(np.array([0.1, 0.7, 1.3]).reshape(3, 1, 1) * np.ones((3, 3, 3)))
    assert (gauge.grr, gauge.categories, gauge.variation_pct) == (0, None, 0)
    assert gauge_study(np.full((2, 2, 2), 0.1)).variation_pct is None
