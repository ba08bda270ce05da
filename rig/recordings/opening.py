"""Tells a recording's format from its first bytes."""

from pathlib import Path

from rig.errors import InputError
from rig.recordings.choice import keep_stated_rate
from rig.recordings.edf_reader import open_edf
from rig.recordings.recording import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, Hints, Recording
from rig.recordings.sd_header import IDENTIFYING_BYTES, is_sd_log
from rig.recordings.sd_log import open_sd_log
from rig.recordings.sd_session import open_sd_session
from rig.recordings.text.reader import open_text
from rig.recordings.wfdb_reader import open_wfdb
from rig.system.files import reading

_HEAD_BYTES = 2**19
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # ZIP, as in .xlsx, and .xls
_EDF_SIGNATURES = (b"0       ", b"\xffBIOSEMI")  # EDF and BDF
_EDF_HEADER_BYTES = 256


def open_recording(
    path: Path | str, hints: Hints | None = None, *, most_samples: int | None = None
) -> Recording:
    """Describe a recording in any known format, or a session's folder of SD logs.

    Of a binary file only the start is read. A text file is read through, for its clock, and is
    refused as soon as it heads for more than `most_samples` rows.
    """
    path = _wfdb_header_or_same(Path(path))
    hints = hints or Hints()
    if path.is_dir():
        recording = _as_logged(open_sd_session(path), hints)
    else:
        with reading(path), path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        recording = _open_by_format(path, head, hints, most_samples)
    if not LOWEST_RATE_HZ <= recording.rate_hz <= HIGHEST_RATE_HZ:
        raise InputError(f"{path}: a rate of {recording.rate_hz:g} samples a second is no ECG's")
    return recording


def _wfdb_header_or_same(path: Path) -> Path:
    """Return the header of a WFDB record that was given by its bare name or its signal file."""
    if path.name and path.suffix in ("", ".dat"):
        header = path.with_suffix(".hea")
        if header.is_file():
            return header
    return path


def _open_by_format(path: Path, head: bytes, hints: Hints, most_samples: int | None) -> Recording:
    if not head:
        raise InputError(f"{path}: the file is empty")
    if head.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path}: a workbook or an archive; save the samples as CSV")
    if path.suffix == ".hea":
        return open_wfdb(path, hints)
    # A table can begin as EDF does, but EDF's header has no line ends.
    if head.startswith(_EDF_SIGNATURES) and b"\n" not in head[:_EDF_HEADER_BYTES]:
        return open_edf(path, hints)
    if is_sd_log(head):
        return _as_logged(open_sd_log(path, head).recording, hints)
    if len(head) < IDENTIFYING_BYTES and b"\0" in head:
        raise InputError(f"{path}: cut off, or not a recording: it has only {len(head)} bytes")
    return open_text(path, head, len(head) < _HEAD_BYTES, hints, most_samples)


def _as_logged(recording: Recording, hints: Hints) -> Recording:
    """Note any hint that an SD log overrules."""
    keep_stated_rate(recording, recording.rate_hz, hints)
    if hints.unit or hints.pga not in (None, recording.channels[0].pga):
        recording.note("--unit and --pga are not used: an SD log gives its own scale.")
    return recording
