import json

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import Hints, apply_calibration, open_recording, read_millivolts
from rig.recordings.by_hand import calibrate_by_hand
from tests import logs
from tests.helpers import DATA, needs_data, rig

MV_PER_COUNT = 2420 / (2**23 - 1)
LEADS = ("LL-RA", "LA-RA", "RESP", "Vx-RL")
COUNTS = np.random.default_rng(0).integers(-30000, 30000, (1500, 4))


def stored(path, hints=None):
    blocks = list(open_recording(path, hints).blocks())
    return np.concatenate([b.t_s for b in blocks]), np.concatenate([b.values for b in blocks])


@needs_data
@pytest.mark.parametrize("name", ["ecg.bin", "ecg_calibrated.csv", "ecg_uncalibrated.csv"])
def test_a_real_log_and_its_exports_give_the_vendors_values(name):
    mv, counts = (
        np.loadtxt(DATA / f"shimmer/ecg_{kind}.csv", skiprows=3, usecols=(0, 1, 2))
        for kind in ("calibrated", "uncalibrated")
    )
    path = DATA / "shimmer" / name
    signals = read_millivolts(path)
    assert signals.rate_hz == 512
    assert 1000 * (signals.start_unix_s + signals.t_s) == pytest.approx(mv[:, 0], abs=1e-3, rel=0)
    for column, lead in enumerate(LEADS[:2], 1):
        assert signals.mv[lead] == pytest.approx(mv[:, column], abs=1e-12, rel=0)
    if name == "ecg_calibrated.csv":
        assert open_recording(path).channels[0].pga == 4
    else:
        assert (stored(path)[1] == counts[:, 1:]).all()


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize(
    ("fields", "layout", "chips"),
    [
        ({"sensors": "180000"}, {}, 2),
        ({"sensors": "080000"}, {}, 1),
        ({"sensors": "000018"}, {"bits": 16}, 2),
        ({"sensors": "fc2004"}, {"before": 6 + 6 + 6 + 2 + 2 + 5}, 2),
        ({"ids": bytes.fromhex("0001021d1e1f2021221b")}, {"before": 6, "after": 3}, 2),
    ],
)
def test_sd_layouts(tmp_path, fields, layout, chips, sync):
    rows = logs.records(COUNTS[:, : 2 * chips], **layout)
    path = tmp_path / "000"
    path.write_bytes(
        logs.header(sync=sync, **fields) + (logs.in_sync_blocks(rows) if sync else rows.tobytes())
    )
    t_s, values = stored(path)
    assert (values == COUNTS[:, : 2 * chips]).all()
    assert (t_s == np.arange(1500) / 512).all()
    step = 128 if layout.get("bits") else 1
    signals = read_millivolts(path)
    assert signals.mv["Vx-RL"] == pytest.approx(values[:, -1] * step * MV_PER_COUNT / 4)
    assert not any("cut off" in note for note in signals.notes)


def test_time_survives_wraps_losses_and_bad_stamps_at_the_seams_of_blocks(tmp_path):
    true = 64 * np.delete(np.arange(300_000), [5, 6, 70_000])
    ticks = true + 2**24 - 640
    ticks[[100, 65_535, 131_072]] = 0
    ticks[200_000] = ticks[199_999]
    t_s, _ = stored(logs.write_log(tmp_path / "000", np.zeros((len(true), 4)), ticks))
    assert (t_s == true / 32768).all()


def test_samples_before_the_first_conversion_are_missing(tmp_path):
    rows = logs.records(COUNTS, status=0x80 * (np.arange(1500) > 2))
    (tmp_path / "000").write_bytes(logs.header() + rows.tobytes() + b"\1\2")
    signals = read_millivolts(tmp_path / "000")
    assert np.flatnonzero(np.isnan(signals.mv["LL-RA"])).tolist() == [0, 1, 2]
    assert "last 2 bytes are left out" in signals.notes[0]


NOISE = np.random.default_rng(1).bytes(5000)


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
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, data, says):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}.*{says}"):
        apply_calibration(tmp_path / name, tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == [name]


CLEAN = "time (s),II (µV)\n0.000,1250.5\n0.002,-30.25\n0.004,7\n0.006,8\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", ",,\n").encode() + b",,,\n",
        CLEAN.replace("1250.5", '"1,250.5"').replace("-", "\u2212").encode(),
        f"Resting ECG,\nRate,500\n\n{CLEAN}\n\n".encode(),
        GERMAN.encode(),
        f"sep=;\n{GERMAN}".replace("1250", "1.250").encode(),
        ('"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1]).encode(),
        b"'Elapsed time','II'\n'hh:mm:ss.mmm','mV'\n'0:00.000',1.2505\n'0:00.002',-.03025\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    signals = read_millivolts(tmp_path / "a.csv", lead="ll-ra")
    assert signals.rate_hz == 500
    assert signals.mv["II"][:2] == pytest.approx([1.2505, -0.03025])


def calibration_file(folder, simulated=False, mac="00:06:66:AA:BB:CC"):
    terms = {"pga": 4, "offset_uncertainty": 1, "gain_uncertainty": 0.005}
    channels = [
        {"name": name, "offset_counts": offset, "gain": gain, **terms}
        for name, offset, gain in (("LL-RA", 100, 4.02), ("LA-RA", -50, 3.99))
    ]
    content = {"format": 1, "simulated": simulated, "issued": "2026-01-01T00:00:00Z"}
    path = folder / "calibration.json"
    path.write_text(
        json.dumps(content | {"unit": {"serial": "1", "mac": mac}, "channels": channels})
    )
    return path


@pytest.mark.parametrize(("kind", "within_mv"), [("csv", 1e-9), ("bdf", 1e-6), ("edf", 2e-4)])
@pytest.mark.parametrize("divider", [64, 160, 65])
def test_equation_2_is_applied_and_reads_back(tmp_path, kind, within_mv, divider):
    log = logs.write_log(tmp_path / "000", COUNTS, divider * np.arange(1500), divider=divider)
    notes = apply_calibration(log, tmp_path / f"out.{kind}", calibration_file(tmp_path))
    assert "so nominal: RESP, Vx-RL" in notes[0]
    signals = read_millivolts(tmp_path / f"out.{kind}")
    two, one = (COUNTS[:, 0] - 100) * MV_PER_COUNT / 4.02, (COUNTS[:, 1] + 50) * MV_PER_COUNT / 3.99
    assert signals.rate_hz == pytest.approx(32768 / divider)
    for lead, mv in (("LL-RA", two), ("LA-RA", one), ("LL-LA", two - one)):
        assert signals.mv[lead][:1500] == pytest.approx(mv, abs=within_mv, rel=0)


def test_edf_keeps_time_across_lost_samples(tmp_path):
    slots = np.delete(np.arange(1024), [10, 11, 12])
    log = logs.write_log(tmp_path / "000", np.tile(slots[:, None], 4) * 100, 64 * slots)
    assert "3 lost samples" in apply_calibration(log, tmp_path / "a.bdf")[-1]
    ramp = read_millivolts(tmp_path / "a.bdf").mv["LL-RA"]
    assert ramp == pytest.approx(np.arange(1024) * 25 * MV_PER_COUNT, abs=1e-6)


@pytest.mark.parametrize(
    ("calibration", "log", "says"),
    [
        ({"mac": "00:06:66:00:00:01"}, {}, "another unit: 00:06:66:00:00:01.*00:06:66:AA:BB:CC"),
        ({"simulated": True}, {}, "simulated, and the recording is real"),
        ({}, {"pga": 6}, "LL-RA was recorded at gain 6, but is calibrated at gain 4"),
    ],
)
def test_a_calibration_that_does_not_fit_is_refused(tmp_path, calibration, log, says):
    with pytest.raises(InputError, match=says):
        read_millivolts(
            logs.write_log(tmp_path / "000", COUNTS, **log),
            calibration_file(tmp_path, **calibration),
        )


def test_apply_says_nominal_keeps_its_input_and_writes_no_formula(tmp_path):
    (tmp_path / "a.csv").write_text("=1+1\n1\n2\n")
    done = rig("apply", "a.csv", "--rate", 500, "-o", "b.csv", cwd=tmp_path)
    assert (done.returncode, "nominal" in done.stderr) == (0, True)
    assert (tmp_path / "b.csv").read_text() == "time_s,'=1+1_mV\n0.0,1.0\n0.002,2.0\n"
    with pytest.raises(InputError, match="overwrite"):
        apply_calibration(tmp_path / "b.csv", tmp_path / "b.csv")


def test_by_hand_finds_offset_and_gain(tmp_path):
    rng = np.random.default_rng(2)
    at_s = np.floor(np.arange(3000) / 512 * 998.7) / 998.7
    sine = np.sinc(20 / 998.7) ** 3 * np.sin(2 * np.pi * 20 * at_s) * 4.03 / MV_PER_COUNT
    shorted, driven = (
        logs.write_log(tmp_path / name, rng.normal(700, 20, (3000, 4)) + np.outer(sine, share))
        for name, share in (("shorted", [0, 0, 0, 0]), ("sine", [1, 0, 0, 0]))
    )
    done = rig("by-hand", "--shorted", shorted, "--sine", driven, "-o", tmp_path / "c.json")
    assert done.returncode == 0, done.stderr
    (channel,) = json.loads((tmp_path / "c.json").read_text("utf-8"))["channels"]
    assert channel["gain"] == pytest.approx(4.03, rel=3e-4)
    assert channel["offset_counts"] == pytest.approx(700, abs=2)
    assert channel["gain_uncertainty"] == pytest.approx(4.03 * 0.04 / 3**0.5, rel=0.02)
    assert read_millivolts(shorted, tmp_path / "c.json").mv["LL-RA"].mean() == pytest.approx(
        0, abs=2e-4
    )
    with pytest.raises(InputError, match="was not shorted"):
        calibrate_by_hand(driven, [driven], 2, 2, Hints())
    with pytest.raises(InputError, match=r"within 20 % of 1 mVpp; found 2\.01"):
        calibrate_by_hand(shorted, [driven], 1, 2, Hints())


def test_a_spreadsheets_error_in_the_first_column_is_no_comment(tmp_path):
    (path := tmp_path / "a.csv").write_text("II\n1\n2\n3\n4\n# a remark\n#N/A\n6\n")
    mv = read_millivolts(path, hints=Hints(500)).mv["II"]
    assert mv == pytest.approx([1, 2, 3, 4, np.nan, 6], nan_ok=True)
    path.write_text("II\n1\n2\n3\n4\n#DIV/0!\n6\n")
    with pytest.raises(InputError, match="line 6: '#DIV/0!' is not a number"):
        read_millivolts(path, hints=Hints(500))
