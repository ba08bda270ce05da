"""Measuring a square wave."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.analysis.square import fit_square
from rig.analysis.trace import Trace


@given(st.floats(0, 1), st.floats(0.96, 1.02), st.floats(0.48, 0.52))
def test_square_wave(phase, hz, duty):
    t_s = np.arange(845) / 512
    square = fit_square(Trace(t_s, 0.1 + np.where((t_s * hz + phase) % 1 < duty, 1.0, -1.0)))
    assert square.amplitude_mv == pytest.approx(1)
    assert square.middle_mv == pytest.approx(0.1)
    assert square.hz == pytest.approx(hz, abs=0.003)
    assert square.duty_pct == pytest.approx(100 * duty, abs=0.3)


def test_a_flat_line_is_no_square_wave():
    flat = Trace(np.arange(512) / 512, np.full(512, 605.0), 1000)
    assert fit_square(flat).amplitude_mv == 0
    assert np.isnan(fit_square(flat).hz)
