"""The filters that clean a lead."""

import numpy as np
import pytest

from rig.ecg.filters import high_pass, low_pass, notch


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
    t_s = np.arange(40_000) / 1000
    kept = np.sin(2 * np.pi * 10 * t_s)
    stopped = np.sin(2 * np.pi * stopped_hz * t_s)
    assert np.abs(apply(kept + stopped) - kept)[5000:-5000].max() < 0.01
