"""Placing R peaks and the boundaries of waves."""

import numpy as np
import pytest

from rig.ecg.delineation import find_beats
from tests.helpers import needs_data


def test_r_is_the_notch_of_a_complex_that_never_rises_above_its_baseline():
    t_s = np.arange(5000) / 500 % 1
    mv = np.interp(t_s, [0.46, 0.48, 0.5, 0.53, 0.56], [0, -0.4, -0.1, -1, 0])
    assert [beat.r % 500 for beat in find_beats(mv, 500)] == pytest.approx([250] * 10, abs=1)


@needs_data
def test_real_beats_are_found():
    from benchmarks import ludb

    assert min(ludb.mit_bih(ludb.ours)) >= 0.999
    assert min(f1 for f1, _ in ludb.score(ludb.ours, ludb.HELD_OUT).values()) > 0.9
