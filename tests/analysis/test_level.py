"""The level, noise and hum of a steady signal."""

import numpy as np
import pytest

from rig.analysis.level import fit_level
from rig.analysis.trace import Trace

T_S = np.arange(512) / 512


@pytest.mark.parametrize("hz", [50, 60])
def test_level_keeps_hum_out_of_the_noise(hz):
    noise = np.random.default_rng(0).normal(0, 0.0015, 512)
    level = fit_level(Trace(T_S, 0.2 + 0.018 * np.sin(2 * np.pi * (hz + 0.08) * T_S) + noise))
    assert level.mv == pytest.approx(0.2, abs=3e-4)
    assert level.hum_hz == pytest.approx(hz + 0.08, abs=0.02)
    assert level.noise_uv_rms == pytest.approx(1.5, rel=0.1)
    assert level.hum_uv_peak == pytest.approx(18, rel=0.05)


def test_a_flat_line_has_no_noise():
    flat = Trace(T_S, np.full(512, 605.0), 1000)
    assert fit_level(flat).noise_uv_rms == 0
