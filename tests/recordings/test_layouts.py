"""Tables whose clocks, titles and columns are laid out in other ways than the plain one."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rig.ecg import Heartbeat
from rig.errors import InputError
from rig.recordings import Hints, read_millivolts
from rig.recordings.text import table

T_S = np.arange(1500) / 250
MV = Heartbeat(72).mv(T_S).round(4)
NOISE = np.random.default_rng(0).normal(size=len(T_S)).round(4)
ROWS = np.arange(len(T_S))
BEFORE_MIDNIGHT = datetime(2024, 1, 2, 23, 59, 58, tzinfo=UTC)
BEFORE_MIDNIGHT_UNIX_S = 1_704_239_998


def write(folder, titles, *columns, delimiter=","):
    rows = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    path = folder / "a.csv"
    path.write_text("\n".join([titles, *rows, ""]).lstrip("\n"), "utf-8")
    return path


def dated(form):
    return [(BEFORE_MIDNIGHT + timedelta(seconds=s)).strftime(form) for s in T_S]


@pytest.mark.parametrize(
    ("title", "times", "start_unix_s"),
    [
        ("when", dated("%Y-%m-%dT%H:%M:%S.%fZ"), BEFORE_MIDNIGHT_UNIX_S),
        ("when", dated("%Y-%m-%d %H:%M:%S.%f+05:30"), BEFORE_MIDNIGHT_UNIX_S - 19_800),
        ("when", dated("%Y.%m.%d %H:%M:%S.%f -0100"), BEFORE_MIDNIGHT_UNIX_S + 3600),
        ("when", dated("%Y-%m-%d %H:%M:%S"), BEFORE_MIDNIGHT_UNIX_S),
        ("when", dated("%d/%m/%Y %H:%M:%S.%f"), None),
        ("when", dated("%m/%d/%Y %I:%M:%S.%f %p"), None),
        ("when", dated("%M:%S.%f"), None),
        ("Time (mins)", T_S / 60, None),
        ("time (us)", 1_500_000_000 + 4000 * ROWS, None),
        ("x", T_S, None),
        ("Time (min)", T_S / 60, None),
        ("time in milliseconds", 1000 * T_S, None),
        ("millis", 4 * ROWS + 777, None),
        ("ts", 1_704_189_600_000_000 + 4000 * ROWS, 1_704_189_600),
        ("sensor timestamp [ns]", 599_616_000_000_000_000 + 4_000_000 * ROWS, None),
        ("time", [f"{1000 * s + 998_000:.5g}" for s in T_S], None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_spelling_of_time_gives_the_rate(tmp_path, title, times, start_unix_s):
    signals = read_millivolts(write(tmp_path, f"{title},ecg", times, MV))
    assert (signals.rate_hz, signals.start_unix_s) == (250, start_unix_s)
    assert signals.t_s == pytest.approx(T_S, abs=1e-5)
    assert list(signals.mv) == ["ecg"]


@pytest.mark.parametrize(
    ("titles", "columns", "says"),
    [
        ("time,ecg", [ROWS, MV], "only count the rows.*--rate"),
        ("", [ROWS, MV], "only count the rows.*--rate"),
        ("time,ecg", [64 * ROWS, MV], "go up by 64 a row.*--rate"),
        ("time,a,b", [T_S, NOISE, MV], "choose with --lead from a, b"),
        ("time,CH1,CH2", [T_S, NOISE, MV], "choose with --lead from CH1, CH2"),
        ("Lead;Lead I\nUnit;uV", [ROWS % 7, ROWS % 3 * 0.5], "the titles name 1"),
        ("time,ecg,hr\n0,oops", [T_S, MV], "line 2: 'oops'"),
        ("time,II", [ROWS // 250, ROWS % 250 * 4, ROWS % 2, ROWS % 7], "decimal commas"),
        ("Lead,Lead I,x\nUnit,uV,x", [ROWS % 7, ROWS % 5, ["x"] * 1500], "the titles name 1"),
        ("time,n", [T_S, ROWS], "only times or counters"),
        ("time,ABP (mmHg)", [T_S, MV], "none of its signals is a voltage"),
        ("time,lead,mV", [T_S[ROWS // 2], ["I", "II"] * 750, MV], "several signals by turns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_told_is_asked(tmp_path, titles, columns, says):
    with pytest.raises(InputError, match=says):
        read_millivolts(write(tmp_path, titles, *columns), lead="")


@pytest.mark.parametrize(
    ("titles", "columns", "lead"),
    [
        ("", [ROWS % 16, MV], "column 2"),
        ("", [ROWS, 1.7e12 + 4 * ROWS, MV], "column 3"),
        (",i,value", [ROWS, ROWS, MV], "value"),
        ("a,b,c", [0 * ROWS, ROWS % 256, MV], "c"),
        ("EEG,temp,signal", [NOISE, NOISE, MV], "signal"),
        ("ECG quality,Heart Rate ECG,EKG", [NOISE, NOISE, MV], "EKG"),
        ("V1,aVF,Lead II", [NOISE, NOISE, MV], "Lead II"),
        ("a,EKG\n-,-", [NOISE, MV], "EKG"),
        ("ECG_LeadOff,ECG_RRI,ECG", [NOISE, NOISE, MV], "ECG"),
        ('"I","II"', [ROWS + 7, NOISE, MV], "II"),
        ("# made by a logger", [ROWS, MV], "column 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_default_lead_is_the_only_one_that_can_be_the_ecg(tmp_path, titles, columns, lead):
    signals = read_millivolts(write(tmp_path, titles, *columns), hints=Hints(250), lead="")
    assert signals.mv.keys() == {lead}
    assert signals.mv[lead] == pytest.approx(MV)


def test_a_date_that_may_be_either_way_round_gives_no_start_and_says_so(tmp_path):
    signals = read_millivolts(write(tmp_path, "t,II_mV", dated("%d.%m.%Y %H:%M:%S.%f"), MV))
    assert signals.start_unix_s is None
    assert "start is left unknown" in signals.notes[0]


@pytest.mark.parametrize(("title", "first"), [("millis", 0), ("time_ms", 0), ("time", 5321)])
def test_whole_milliseconds_at_1000_hz_are_no_counter(tmp_path, title, first):
    assert read_millivolts(write(tmp_path, f"{title},ecg", first + ROWS, MV)).rate_hz == 1000


def test_a_slower_column_has_its_own_rate(tmp_path):
    slow = np.where(ROWS % 5 == 0, NOISE.astype(str), "")
    path = write(tmp_path, "time,II (mV),EMG (mV)", T_S, MV, slow)
    assert "at another rate: EMG" in read_millivolts(path).notes[0]
    signals = read_millivolts(path, lead="EMG")
    assert signals.rate_hz == 50
    assert signals.mv["EMG"] == pytest.approx(NOISE[::5])


def test_a_lead_may_start_after_any_number_of_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CHARS", 2000)
    late = np.where(ROWS >= 1000, MV.astype(str), "")
    marks = np.where(ROWS == 1200, "start", "")
    signals = read_millivolts(
        write(tmp_path, "time,EMG,ECG,mark", T_S, NOISE, late, marks), lead=""
    )
    assert np.isnan(signals.mv["ECG"][:1000]).all()
    assert signals.mv["ECG"][1000:] == pytest.approx(MV[1000:])


def test_times_that_contradict_the_stated_rate_are_reported(tmp_path):
    signals = read_millivolts(write(tmp_path, "Sampling rate: 500 Hz\nt,II_mV", T_S, MV))
    assert signals.rate_hz == 250
    assert "states 500 Hz, but its times give 250 Hz" in signals.notes[0]


def test_an_imotions_export_is_read_among_its_other_sensors(tmp_path):
    titles = "Row,Timestamp,EventSource,SlideEvent,StimType,Stimulus,Respondent,GazeX,"
    titles += "Timestamp CAL (mSecs) (Shimmer),ECG LL-RA CAL (mVolts) (Shimmer),"
    titles += "Heart Rate ECG LL-RA (Beats/min) (Shimmer)"
    lines = ["#INFO,,,", "#Study name,Test,,", "#Respondent Age,30,,", "#DATA,,,", titles]
    lines.append("1,0,Slide,StartSlide,Image,sea,Anon,,,,")
    for row, (t_s, mv) in enumerate(zip(T_S, MV, strict=True)):
        arrived_ms = 20 * (row // 5) + 3
        lines.append(f"{len(lines)},{arrived_ms},Shimmer,,Image,sea,Anon,,{1000 * t_s:.0f},{mv},72")
        if row % 4 == 0:
            lines.append(f"{len(lines)},{arrived_ms + 1},Eyes,,Image,sea,Anon,{row % 97},,,")
    (tmp_path / "a.csv").write_text("\n".join(lines) + "\n")
    signals = read_millivolts(tmp_path / "a.csv")
    assert signals.rate_hz == 250
    assert signals.mv.keys() == {"LL-RA"}
    assert signals.mv["LL-RA"] == pytest.approx(MV)
    assert "GazeX, Heart Rate ECG LL-RA" in signals.notes[0]
    assert read_millivolts(tmp_path / "a.csv", lead="GazeX").rate_hz == pytest.approx(62.5, abs=0.1)


def test_a_shimmers_raw_ticks_and_counts_are_read_across_the_wrap(tmp_path):
    ticks = (2**24 - 9000 + 128 * ROWS) % 2**24
    titles = "Timestamp\tEXG1 CH1\nRAW\tRAW\nno units\tno units"
    counts = np.rint(MV * 6 * (2**23 - 1) / 2420)
    path = write(tmp_path, titles, ticks, counts, delimiter="\t")
    signals = read_millivolts(path, hints=Hints(pga=6))
    assert signals.rate_hz == 256
    assert signals.mv["LL-RA"] == pytest.approx(MV, abs=1e-4)


def test_an_export_of_two_units_reads_one_at_a_time(tmp_path):
    titles = "A_TimestampSync_Unix_CAL,A_ECG_LL-RA_24BIT_CAL,B_ECG_LL-RA_24BIT_CAL\nms,mV,mV"
    path = write(tmp_path, titles, 1.7e12 + 4 * ROWS, MV, NOISE)
    assert "B_ECG_LL-RA_24BIT_CAL" in read_millivolts(path).notes[0]
    assert read_millivolts(path, lead="B_ECG_LL-RA_24BIT_CAL").mv["LL-RA"] == pytest.approx(NOISE)


def test_devices_side_by_side_each_go_by_their_own_clock(tmp_path):
    path = write(tmp_path, "Time (s),Resp (V),Time (s),ECG (mV)", 4 * T_S, NOISE, T_S, MV)
    signals = read_millivolts(path)
    assert (signals.rate_hz, list(signals.mv)) == (250, ["ECG"])
    assert read_millivolts(path, lead="Resp").rate_hz == 62.5


@pytest.mark.parametrize(
    ("titles", "delimiter", "lead"),
    [
        ("Elapsed time   I   II", " ", "II"),
        ("time (s) Lead I Lead II", " ", "Lead II"),
        ("time,ECG_II,ECG_V", ",", "ECG_V"),
        ("a.acq\n4 msec/sample\n2 channels\nRSP\nV\nECG\nmV\nsec,CH1,CH2\n,1500,1500", ",", "ECG"),
        ("Interval=\t0.004 s\nChannelTitle=\tPulse\tECG\nRange=\t10.000 V\t2.000 mV", "\t", "ECG"),
        ("Timestamp,ECG LL-RA RAW (Shimmer 1),ECG LL-RA CAL (Shimmer 1)", ",", "LL-RA"),
    ],
    ids=["rdsamp", "spaces", "chest lead", "BIOPAC", "LabChart", "iMotions"],
)
def test_titles_are_lined_up_with_their_columns(tmp_path, titles, delimiter, lead):
    signals = read_millivolts(write(tmp_path, titles, T_S, NOISE, MV, delimiter=delimiter))
    assert signals.rate_hz == 250
    assert signals.mv[lead] == pytest.approx(MV)


@pytest.mark.parametrize(
    "title", ["# fs=2.500000e+02", "Sampling frequency (Hz): 250", "fs 0.25 kHz"]
)
def test_a_stated_rate_stands_in_for_a_time_column(tmp_path, title):
    assert read_millivolts(write(tmp_path, f"{title}\nECG", MV)).rate_hz == 250
