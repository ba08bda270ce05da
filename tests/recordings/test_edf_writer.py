"""Writing EDF and BDF, and reading them back."""

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import apply_calibration, edf_file, read_millivolts
from rig.recordings.edf_writer import BDF, EDF, write_edf
from rig.recordings.recording import Block, Channel, Recording
from tests import logs
from tests.logs import MV_PER_COUNT


def test_edf_keeps_time_across_lost_samples(tmp_path):
    slots = np.delete(np.arange(1024), [10, 11, 12])
    log = logs.write_log(tmp_path / "000", np.tile(slots[:, None], 4) * 100, 64 * slots)
    assert "3 lost samples" in apply_calibration(log, tmp_path / "a.bdf")[-1]
    ramp = read_millivolts(tmp_path / "a.bdf").mv["LL-RA"]
    assert ramp == pytest.approx(np.arange(1024) * 25 * MV_PER_COUNT, abs=1e-6)


def write_ramps(path, rate_hz=256):
    """Write two leads of 3000 samples, and return them."""
    mv = np.linspace([-1.0, 300], [2.0, 280], 3000)
    blocks = [Block(np.arange(len(mv)) / rate_hz, mv)]
    channels = [Channel("LL-RA"), Channel("Łead")]
    recording = Recording(path, rate_hz, channels, lambda: iter(blocks), start_unix_s=1.7e9)
    write_edf(recording, path, BDF if path.suffix == ".bdf" else EDF, lambda done: None)
    return mv


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("rate_hz", [256, 51.2, 32768 / 65, 499.87654])
def test_another_library_reads_what_was_written(tmp_path, name, rate_hz):
    pyedflib = pytest.importorskip("pyedflib", reason="it has no wheel for this Python")
    mv = write_ramps(tmp_path / name, rate_hz)
    with pyedflib.EdfReader(str(tmp_path / name)) as file:
        assert file.filetype in (pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS)
        assert file.getSampleFrequency(1) == pytest.approx(rate_hz, rel=1e-6)
        assert file.getStartdatetime().isoformat() == "2023-11-14T22:13:20"
        assert file.readSignal(1, 0, len(mv)) == pytest.approx(mv[:, 1], abs=2e-4)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_a_file_is_read_a_piece_at_a_time(tmp_path, monkeypatch, name):
    mv = write_ramps(tmp_path / name)
    monkeypatch.setattr(edf_file, "_PIECE_BYTES", 8000)
    assert 1 < edf_file.EdfFile(tmp_path / name).records_per_piece < 10
    read = read_millivolts(tmp_path / name)
    assert read.mv["LL-RA"][: len(mv)] == pytest.approx(mv[:, 0], abs=1e-4)
    assert np.diff(read.t_s) == pytest.approx(1 / 256)


def test_a_pause_between_records_is_a_gap_in_time(tmp_path):
    path = tmp_path / "a.edf"
    write_ramps(path)
    path.write_bytes(path.read_bytes().replace(b"+11\x14\x14", b"+19\x14\x14"))
    read = read_millivolts(path)
    assert read.t_s[11 * 256 - 1 : 11 * 256 + 1] == pytest.approx([11 - 1 / 256, 19])
    assert "gaps in time" in read.notes[-1]


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        (b"+11\x14\x14", b"+09\x14\x14", "record 12: it begins before"),
        (b"12      1       ", b"12      0       ", "not valid"),
        (b"-32767  -32767  ", b"32767   32767   ", "not valid"),
    ],
)
def test_a_header_that_would_be_misread_is_refused(tmp_path, old, new, says):
    path = tmp_path / "a.edf"
    write_ramps(path)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.raises(InputError, match=says):
        read_millivolts(path)


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        (b"12      1       ", b"11      1       ", "1 records past the header's count"),
        (b"12      1       ", b"13      1       ", "holds 12 of its 13 records"),
        (b"-32767  -32767  ", b"-32767  32767   ", "no scale for ?ead"),
    ],
)
def test_what_is_left_out_of_a_file_is_said(tmp_path, old, new, says):
    path = tmp_path / "a.edf"
    mv = write_ramps(path)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    read = read_millivolts(path)
    assert read.mv["LL-RA"][:2000] == pytest.approx(mv[:2000, 0], abs=1e-4)
    assert says in read.notes[0]
