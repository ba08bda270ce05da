"""Applying a calibration file to a recording."""

import json

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import apply_calibration, read_millivolts
from tests import logs
from tests.logs import COUNTS, MV_PER_COUNT


def calibration_file(folder, simulated=False, mac="00:06:66:AA:BB:CC"):
    terms = {"pga": 4, "offset_uncertainty": 1, "gain_uncertainty": 0.005}
    channels = [
        {"name": name, "offset_counts": offset, "gain": gain, **terms}
        for name, offset, gain in (("LL-RA", 100, 4.02), ("LA-RA", -50, 3.99))
    ]
    content = {
        "format": 1,
        "simulated": simulated,
        "issued": "2026-01-01T00:00:00Z",
        "unit": {"serial": "1", "mac": mac},
        "channels": channels,
    }
    path = folder / "calibration.json"
    path.write_text(json.dumps(content))
    return path


@pytest.mark.parametrize(("kind", "within_mv"), [("csv", 1e-9), ("bdf", 1e-6), ("edf", 2e-4)])
@pytest.mark.parametrize("divider", [64, 160, 65])
def test_equation_2_is_applied_and_reads_back(tmp_path, kind, within_mv, divider):
    log = logs.write_log(tmp_path / "000", COUNTS, divider * np.arange(1500), divider=divider)
    notes = apply_calibration(log, tmp_path / f"out.{kind}", calibration_file(tmp_path))
    assert "so nominal: RESP, Vx-RL" in notes[0]
    signals = read_millivolts(tmp_path / f"out.{kind}")
    two = (COUNTS[:, 0] - 100) * MV_PER_COUNT / 4.02
    one = (COUNTS[:, 1] + 50) * MV_PER_COUNT / 3.99
    assert signals.rate_hz == pytest.approx(32768 / divider)
    for lead, mv in (("LL-RA", two), ("LA-RA", one), ("LL-LA", two - one)):
        assert signals.mv[lead][:1500] == pytest.approx(mv, abs=within_mv, rel=0)


@pytest.mark.parametrize(
    ("calibration", "log", "says"),
    [
        ({"mac": "00:06:66:00:00:01"}, {}, "another unit: 00:06:66:00:00:01.*00:06:66:AA:BB:CC"),
        ({"simulated": True}, {}, "simulated, and the recording is real"),
        ({}, {"pga": 6}, "LL-RA was recorded at gain 6, but is calibrated at gain 4"),
    ],
)
def test_a_calibration_that_does_not_fit_is_refused(tmp_path, calibration, log, says):
    log_path = logs.write_log(tmp_path / "000", COUNTS, **log)
    calibration_path = calibration_file(tmp_path, **calibration)
    with pytest.raises(InputError, match=says):
        read_millivolts(log_path, calibration_path)


def test_a_runs_folder_stands_for_its_calibration_file(tmp_path):
    log = logs.write_log(tmp_path / "000", COUNTS)
    with pytest.raises(InputError, match=r"holds no calibration\.json"):
        read_millivolts(log, tmp_path)
    calibration_file(tmp_path)
    two = (COUNTS[:, 0] - 100) * MV_PER_COUNT / 4.02
    assert read_millivolts(log, tmp_path).mv["LL-RA"] == pytest.approx(two)
