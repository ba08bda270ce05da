"""Placing R peaks and the boundaries of waves."""

import numpy as np
import pytest

from rig.ecg import describe
from rig.ecg.delineation import find_beats
from tests.helpers import needs_data


def test_r_is_the_notch_of_a_complex_that_never_rises_above_its_baseline():
    t_s = np.arange(5000) / 500 % 1
    mv = np.interp(t_s, [0.46, 0.48, 0.5, 0.53, 0.56], [0, -0.4, -0.1, -1, 0])
    assert [beat.r % 500 for beat in find_beats(mv, 500)] == pytest.approx([250] * 10, abs=1)


@needs_data
def test_real_beats_are_found():
    from benchmarks import ludb

    assert min(f1 for f1, _ in ludb.score(ludb.ours, ludb.HELD_OUT).values()) > 0.94


@needs_data
@pytest.mark.parametrize(("record", "channel"), [(100, 0), (102, 1), (107, 1), (208, 0)])
def test_paced_and_ectopic_beats_are_found(record, channel):
    from benchmarks import mitdb

    assert mitdb.f1(*mitdb.tally(mitdb.ours, record, channel)) > 0.98


@needs_data
def test_a_real_paced_complex_is_measured_whole():
    from benchmarks import mitdb

    leads, _ = mitdb.read(102)
    found = describe(leads[: 60 * mitdb.RATE_HZ, 1], mitdb.RATE_HZ)
    assert found.durations_ms["qrs"] == pytest.approx(180, abs=25)
