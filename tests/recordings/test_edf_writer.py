"""Writing EDF and BDF."""

import numpy as np
import pytest

from rig.recordings import apply_calibration, read_millivolts
from tests import logs
from tests.logs import MV_PER_COUNT


def test_edf_keeps_time_across_lost_samples(tmp_path):
    slots = np.delete(np.arange(1024), [10, 11, 12])
    log = logs.write_log(tmp_path / "000", np.tile(slots[:, None], 4) * 100, 64 * slots)
    assert "3 lost samples" in apply_calibration(log, tmp_path / "a.bdf")[-1]
    ramp = read_millivolts(tmp_path / "a.bdf").mv["LL-RA"]
    assert ramp == pytest.approx(np.arange(1024) * 25 * MV_PER_COUNT, abs=1e-6)
