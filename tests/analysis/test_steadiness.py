"""A sine whose size changes within one capture."""

import numpy as np
import pytest

from rig.analysis.sine import fit_sine
from rig.analysis.steadiness import largest_change
from rig.analysis.trace import Trace

T_S = np.arange(358) / 512


def change_found(dip=0.0, from_s=0.0, to_s=0.0, noise_uv=1.5):
    at_s = np.floor(T_S * 1002.3) / 1002.3
    size_mv = 1 - dip * ((at_s >= from_s) & (at_s < to_s))
    noise_mv = np.random.default_rng(0).normal(0, noise_uv / 1000, len(T_S))
    trace = Trace(T_S, size_mv * np.sin(2 * np.pi * 10 * at_s) + noise_mv, 1000)
    return largest_change(fit_sine(trace, 10))


@pytest.mark.parametrize("noise_uv", [1.5, 10, 100])
def test_noise_is_no_change(noise_uv):
    assert change_found(noise_uv=noise_uv) == 0


@pytest.mark.parametrize(
    ("dip", "from_s", "to_s"), [(0.03, 0.2, 0.4), (1, 0.2, 0.3), (0.01, 0, 0.1), (-0.005, 0.35, 1)]
)
def test_a_dip_or_a_step_is_found(dip, from_s, to_s):
    assert abs(dip) / 3 < change_found(dip, from_s, to_s) < abs(dip)
