"""Small files in the layouts that people really have, and the right result for each.

The samples in `inputs/` are synthetic: 72 bpm, with R at 1 mV on Lead II and 0.6 mV on Lead I.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import Hints, apply_calibration, open_recording, read_millivolts
from tests.helpers import rig

INPUTS = Path(__file__).with_name("inputs")
START_UNIX_S = 1_704_189_600  # 2024-01-02 10:00:00 UTC

#: A file, its rate, the lead that is read by default, and its R wave if the file gives a unit.
READABLE = [
    ("time-rounded.csv", 500, "ecg", 1),
    ("windows-clock.csv", 100, "ecg", 1),
    ("interleaved-rows.csv", 512, "II", 1),
    ("arrival-times.csv", 256, "ecg", 1),
    ("openbci.txt", 250, "EXG Channel 0", 1),
    ("ms-stamps-1024hz.csv", 1024, "ecg", 1),
    ("consensys-formatted-time.csv", 256, "LL-RA", 1),
    ("datetime-column.csv", 250, "ecg", 1),
    ("iso-offset.csv", 250, "ecg", 1),
    ("rdsamp-interval.csv", 250, "II", 1),
    ("polar-ecglogger-ns.csv", 130, "ecg", 1),
    ("arduino-micros.csv", 250, "ecg", None),
    ("shimmercapture-4-rows.csv", 256, "LL-RA", 1),
    ("matlab-3-rows.dat", 256, "LL-RA", 1),
    ("imotions-names.csv", 256, "LL-RA", 1),
    ("consensys-16bit.csv", 256, "LL-RA", 1),
    ("opensignals.txt", 1000, "ECG A2", None),
    ("late-column.csv", 250, "II", 1),
    ("sleep-study-other-rate.edf", 256, "ECG", 1),
    ("ecg-not-first.csv", 250, "ECG", 1),
    ("two-leads.hea", 250, "ECG II", 1),
    ("multirate.hea", 250, "II", 1),
    ("slow-frames.hea", 496, "ECG", 1),
    ("seg.hea", 125, "II", 1),
    ("units-spelled.csv", 250, "ECG", 1),
    ("apple-watch.csv", 512, "Lead I", 1),
    ("apple-watch-comma.csv", 512, "Lead I", 1),
    ("edf-good.edf", 256, "ECG", 1),
    ("edf-subsecond.edf", 256, "ECG", 1),
]


def r_height_mv(mv):
    return np.nanmax(mv) - np.nanmedian(mv)


def analyzed(name, *options):
    done = rig("analyze", INPUTS / name, "--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(("name", "rate_hz", "lead", "r_mv"), READABLE)
def test_the_ecg_is_found_at_its_rate_and_size(name, rate_hz, lead, r_mv):
    found = analyzed(name)
    assert (found["rate_hz"], found["lead"], found["doubtful"]) == (rate_hz, lead, None)
    # The second segment of seg.hea begins its beats anew.
    assert found["heart_rate_bpm"] == pytest.approx({"seg.hea": 73.6}.get(name, 72), abs=0.3)
    assert found["durations_ms"]["qrs"] == pytest.approx(85, abs=20)
    signals = read_millivolts(INPUTS / name, lead="")
    assert np.diff(signals.t_s) == pytest.approx(1 / rate_hz, rel=0.02)
    if r_mv:
        assert r_height_mv(signals.mv[lead]) == pytest.approx(r_mv, abs=0.02)
    else:
        assert "may be in µV or in counts" in " ".join(found["notes"])


@pytest.mark.parametrize(("name", "rate_hz"), [("arrival-times.csv", 256), ("openbci.txt", 250)])
def test_stamps_taken_on_arrival_give_an_edf_at_the_true_rate(tmp_path, name, rate_hz):
    notes = apply_calibration(INPUTS / name, tmp_path / "a.edf")
    assert read_millivolts(tmp_path / "a.edf").rate_hz == rate_hz
    assert not any("filled in" in note for note in notes)


@pytest.mark.parametrize(
    "name", ["consensys-formatted-time.csv", "datetime-column.csv", "shimmercapture-4-rows.csv"]
)
def test_the_start_comes_from_the_dates(name):
    assert open_recording(INPUTS / name).start_unix_s == START_UNIX_S


@pytest.mark.parametrize(
    ("name", "rate_hz", "lead"),
    [
        ("datetime-column.csv", 250, "ecg"),
        ("iso-offset.csv", 250, "ecg"),
        ("rdsamp-interval.csv", 250, "II"),
        ("interleaved-rows.csv", 512, "II"),
        ("matlab-3-rows.dat", 256, "LL-RA"),
    ],
)
def test_a_clock_is_no_lead_when_the_rate_is_given(name, rate_hz, lead):
    assert next(iter(read_millivolts(INPUTS / name, hints=Hints(rate_hz)).mv)) == lead
    assert analyzed(name, "--rate", rate_hz)["heart_rate_bpm"] == pytest.approx(72, abs=0.3)


@pytest.mark.parametrize(
    "name",
    [
        "consensys-formatted-time.csv",
        "shimmercapture-4-rows.csv",
        "matlab-3-rows.dat",
        "imotions-names.csv",
    ],
)
def test_shimmers_formats_give_both_limb_leads_and_the_gain(name):
    heights = {lead: r_height_mv(mv) for lead, mv in read_millivolts(INPUTS / name).mv.items()}
    assert heights == pytest.approx({"LL-RA": 1, "LA-RA": 0.6, "LL-LA": 0.4}, abs=0.02)
    assert [channel.pga for channel in open_recording(INPUTS / name).channels] == [4, 4]


def test_the_gain_of_a_16_bit_export_is_worked_out():
    assert open_recording(INPUTS / "consensys-16bit.csv").channels[0].pga == 4


@pytest.mark.parametrize("lead", ["6", "column 6", "A2", "ecg"])
def test_a_column_is_reached_by_its_place_or_its_name(lead):
    found = analyzed("opensignals.txt", "--rate", 1000, "--lead", lead)
    assert found["heart_rate_bpm"] == pytest.approx(72, abs=0.3)


def test_a_lead_that_starts_empty_is_kept():
    signals = read_millivolts(INPUTS / "late-column.csv")
    assert list(signals.mv) == ["II", "I", "III"]
    assert np.isnan(signals.mv["I"]).sum() == 526
    assert r_height_mv(signals.mv["III"]) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize(
    ("name", "wanted", "lead", "rate_hz"),
    [
        ("two-leads.hea", "II", "ECG II", 250),
        ("two-leads.hea", "i", "ECG I", 250),
        ("sleep-study-other-rate.edf", "EEG C3-A2", "EEG C3-A2", 128),
        ("multirate.hea", "ABP", "ABP", 62.5),
        ("ecg-not-first.csv", "PPG", "PPG", 250),
        ("imotions-names.csv", "ECG LA-RA RAW", "LA-RA", 256),
    ],
)
def test_every_signal_is_reached_at_its_own_rate(name, wanted, lead, rate_hz):
    signals = read_millivolts(INPUTS / name, lead=wanted)
    assert (list(signals.mv), signals.rate_hz) == ([lead], rate_hz)


@pytest.mark.parametrize(
    ("name", "lead", "titles"),
    [
        ("seg.hea", None, "time_s,II_mV"),
        ("seg.hea", "ABP", "time_s,ABP (mmHg)"),
        ("ecg-not-first.csv", None, "time_s,PPG,ECG_mV"),
    ],
)
def test_what_is_no_voltage_is_never_written_as_millivolts(tmp_path, name, lead, titles):
    apply_calibration(INPUTS / name, tmp_path / "a.csv", hints=Hints(lead=lead))
    assert (tmp_path / "a.csv").read_text().splitlines()[0] == titles


@pytest.mark.parametrize(
    ("name", "options", "says"),
    [
        ("seg.hea", [], "ABP (mmHg)"),
        ("sleep-study-other-rate.edf", [], "EEG C3-A2"),
        ("polar-ecglogger-ns.csv", [], "hr, rr"),
        ("arduino-micros.csv", ["--unit", "uV", "--lead", "ecg", "--pga", 4], "microseconds"),
    ],
)
def test_every_command_takes_the_same_options_and_prints_the_same_notes(
    tmp_path, name, options, says
):
    out = tmp_path / "a.csv"
    applied = rig("apply", INPUTS / name, "-o", out, *options)
    played = rig("waveform", "--from", INPUTS / name, "--seconds", 2, "-o", out, *options)
    described = rig("analyze", INPUTS / name, *options)
    for done in (applied, played, described):
        assert done.returncode == 0
        assert says in " ".join(done.stderr.split())
    assert played.stderr == applied.stderr


def test_a_waveform_is_taken_in_the_files_unit_or_the_users(tmp_path):
    out = tmp_path / "a.csv"
    for options, r_mv in (([], 1), (["--unit", "nV"], 0.001)):
        rig("waveform", "--from", INPUTS / "units-spelled.csv", "--seconds", 2, "-o", out, *options)
        assert r_height_mv(read_millivolts(out).mv["ECG"]) == pytest.approx(r_mv, rel=0.02)


def test_a_decimal_comma_makes_no_second_lead():
    assert list(read_millivolts(INPUTS / "apple-watch-comma.csv").mv) == ["Lead I"]


def test_a_beat_on_each_row_is_refused():
    with pytest.raises(InputError, match="188 columns with no names"):
        read_millivolts(INPUTS / "kaggle-beat-a-row.csv", hints=Hints(125))


@pytest.mark.parametrize("kind", ["plus-d", "unclosed", "micro-sign", "padded-count"])
def test_edf_as_devices_write_it_reads_like_a_good_one(kind):
    good = read_millivolts(INPUTS / "edf-good.edf")
    read = read_millivolts(INPUTS / f"edf-{kind}.edf")
    assert np.array_equal(read.mv["ECG"], good.mv["ECG"])
    assert np.array_equal(read.t_s, good.t_s)


def test_a_cut_edf_gives_nothing_but_json_and_says_what_is_missing(capfd):
    assert analyzed("edf-cut.edf")["notes"] == ["The file is cut off: it holds 5 of its 6 records."]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("kind", ["csv", "edf"])
def test_a_start_between_seconds_is_kept(tmp_path, kind):
    apply_calibration(INPUTS / "edf-subsecond.edf", tmp_path / f"a.{kind}")
    assert open_recording(tmp_path / f"a.{kind}").start_unix_s == START_UNIX_S + 0.5


def test_by_hand_refuses_exports_of_two_units(tmp_path):
    shorted, sine = INPUTS / "byhand-zero-AAAA.csv", INPUTS / "byhand-sine-BBBB.csv"
    out = tmp_path / "c.json"
    done = rig("by-hand", "--shorted", shorted, "--sine", sine, "-o", out)
    assert done.returncode == 2
    assert "different units" in " ".join(done.stderr.split())
    assert not out.exists()
    same = tmp_path / "same.csv"
    same.write_bytes(sine.read_bytes().replace(b"BBBB", b"AAAA"))
    assert rig("by-hand", "--shorted", shorted, "--sine", same, "-o", out).returncode == 0
