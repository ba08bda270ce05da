"""Opening files of any format: real ones, and ones that must be refused."""

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import apply_calibration, open_recording, read_millivolts
from tests import logs
from tests.helpers import DATA, needs_data
from tests.logs import LEADS

NOISE = np.random.default_rng(1).bytes(5000)


def vendor_export(name):
    """The time and both channels of one of Consensys' own exports."""
    return np.loadtxt(DATA / "shimmer" / name, skiprows=3, usecols=(0, 1, 2))


def text_only(value):
    """Keeps a file's bytes out of the test's id."""
    if isinstance(value, str):
        return value
    return ""


@needs_data
@pytest.mark.parametrize("name", ["ecg.bin", "ecg_calibrated.csv", "ecg_uncalibrated.csv"])
def test_a_real_log_and_its_exports_give_the_vendors_values(name):
    mv = vendor_export("ecg_calibrated.csv")
    counts = vendor_export("ecg_uncalibrated.csv")
    path = DATA / "shimmer" / name
    signals = read_millivolts(path)
    assert signals.rate_hz == 512
    assert 1000 * (signals.start_unix_s + signals.t_s) == pytest.approx(mv[:, 0], abs=1e-3, rel=0)
    for column, lead in enumerate(LEADS[:2], 1):
        assert signals.mv[lead] == pytest.approx(mv[:, column], abs=1e-12, rel=0)
    if name == "ecg_calibrated.csv":
        assert open_recording(path).channels[0].pga == 4
    else:
        (block,) = open_recording(path).blocks()
        assert (block.values == counts[:, 1:]).all()


@pytest.mark.parametrize(
    ("name", "data", "says"),
    [
        ("000", b"", "empty"),
        ("000", logs.header()[:20], "cut off"),
        ("000", logs.header()[:100], "cut off after 100"),
        ("000", logs.header(), "holds no samples"),
        ("000", logs.header("e00000") + NOISE, "no ECG"),
        ("000", logs.header() + NOISE, "timestamps"),
        ("a.png", NOISE, "not a Shimmer SD log"),
        ("a.xlsx", b"PK\3\4" + NOISE, "save the samples as CSV"),
        ("a.txt", b"Dear reader,\nhello.\n", "no rows of numbers"),
        ("a.csv", b"ecg\n1\n2\n", "--rate"),
        ("a.csv", b"t,ecg\n0,1\n0.01,2\n0.02,2\n0.03,2\n0.04,x\n", "line 6: 'x'"),
        ("a.csv", b"t,ecg\n0,1.5\n0.01,2.5\n0.02,2.5\n0.03,2,5\n", "line 5: it has 3 cells"),
        ("a.csv", b"t,ecg\n0,1\n0.01,2\n0.02,2\n0.03,2\n0,2\n", "sample 5.*backwards"),
        ("a.csv", b"time,ecg\n1.58936E+12,1\n1.58936E+12,2\n", "rounded"),
        ("a.csv", b"0,5\n0,25\n", "one number or two"),
        ("a.csv", b"t\tecg\n0\t1,234\n2\t2,345\n", "decimals or thousands"),
        ("a.csv", b"U_Timestamp_Unix_CAL,U_Accel_X_CAL\nms,g\n1,2\n3,4\n", "no ECG"),
        ("a.hea", b"<html>", "not valid WFDB"),
        ("a.hea", b"a 1 360 10\na.dat 16 200 16 0 0 0 0 II\n", "a.dat, which is not beside it"),
        ("a.edf", b"0       " + 300 * b" ", "not valid EDF"),
    ],
    ids=text_only,
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, data, says):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}.*{says}"):
        apply_calibration(tmp_path / name, tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_micro_sign_in_a_wfdb_header_is_not_lost(tmp_path, encoding):
    (tmp_path / "a.hea").write_text("a 1 360 2\na.dat 16 1/µV 16 0 0 0 0 II\n", encoding)
    np.array([1000, -500], "<i2").tofile(tmp_path / "a.dat")
    assert read_millivolts(tmp_path / "a.hea").mv["II"] == pytest.approx([1, -0.5])
