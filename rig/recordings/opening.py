"""Tells a recording's format from its first bytes."""

from pathlib import Path

from rig.errors import InputError
from rig.recordings.recording import HIGHEST_RATE_HZ, LOWEST_RATE_HZ, Hints, Recording
from rig.recordings.sd_header import IDENTIFYING_BYTES, is_sd_log
from rig.recordings.sd_log import open_sd_log
from rig.recordings.standard import open_edf, open_wfdb
from rig.recordings.text_table import open_text
from rig.system.files import reading

_HEAD_BYTES = 2**17
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # ZIP, as in .xlsx, and .xls
_EDF_SIGNATURES = (b"0       ", b"\xffBIOSEMI")  # EDF and BDF
_EDF_HEADER_BYTES = 256


def open_recording(path: Path | str, hints: Hints | None = None) -> Recording:
    """Describe a recording in any known format. Only the start of the file is read."""
    path = _wfdb_header_or_same(Path(path))
    with reading(path), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    recording = _open_by_format(path, head, hints or Hints())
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


def _open_by_format(path: Path, head: bytes, hints: Hints) -> Recording:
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
        return open_sd_log(path, head)
    if len(head) < IDENTIFYING_BYTES and b"\0" in head:
        raise InputError(f"{path}: cut off, or not a recording: it has only {len(head)} bytes")
    return open_text(path, head, whole=len(head) < _HEAD_BYTES, hints=hints)
