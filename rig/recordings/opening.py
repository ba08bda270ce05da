"""Tells a recording's format from its first bytes."""

from pathlib import Path

from rig.errors import InputError
from rig.recordings.recording import Hints, Recording
from rig.recordings.sd_log import is_sd_log, open_sd_log
from rig.recordings.standard import open_edf, open_wfdb
from rig.recordings.text_table import open_text
from rig.system.files import reading

_HEAD_BYTES = 2**17


def open_recording(path: Path | str, hints: Hints | None = None) -> Recording:
    """Reads only the start of the file."""
    path, hints = Path(path), hints or Hints()
    header = path.with_suffix(".hea") if path.name else path
    if path.suffix in ("", ".dat") and header.is_file():
        path = header
    with reading(path), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: the file is empty")
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: a workbook or an archive; save the samples as CSV")
    if path.suffix == ".hea":
        recording = open_wfdb(path, hints)
    elif head.startswith((b"0       ", b"\xffBIOSEMI")) and b"\n" not in head[:256]:
        recording = open_edf(path, hints)
    elif is_sd_log(head):
        recording = open_sd_log(path, head)
    elif len(head) < 36 and b"\0" in head:
        raise InputError(f"{path}: cut off, or not a recording: it has only {len(head)} bytes")
    else:
        recording = open_text(path, head, len(head) < _HEAD_BYTES, hints)
    if not 1 <= recording.rate_hz <= 1e5:
        raise InputError(f"{path}: a rate of {recording.rate_hz:g} samples a second is no ECG's")
    return recording
