"""Writing millivolts as CSV, EDF or BDF, a block at a time."""

import csv
import io
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.edf_writer import BDF, EDF, write_edf
from rig.recordings.recording import MILLIVOLTS, Block, Channel, ProgressCallback, Recording
from rig.system.files import as_cell, staged, writing

_EDF_FORMATS = {".edf": EDF, ".bdf": BDF}
_CSV_DECIMALS = 9


def write_recording(
    recording: Recording, out: Path, progress: ProgressCallback = lambda done: None
) -> None:
    """Write a recording that is in millivolts, in the format that the suffix of `out` names."""
    suffix = out.suffix.lower()
    if suffix not in (".csv", *_EDF_FORMATS):
        raise InputError(f"{out}: the name must end in .csv, .edf or .bdf")
    with writing(out), staged(out) as temporary:
        if suffix == ".csv":
            _write_csv(recording, temporary, progress)
        else:
            write_edf(recording, temporary, _EDF_FORMATS[suffix], progress)


def _write_csv(recording: Recording, path: Path, progress: ProgressCallback) -> None:
    import orjson  # formats numbers ten times as fast as NumPy does

    with path.open("wb") as file:
        file.write(_csv_titles(recording))
        for block in recording.blocks():
            rows = _csv_rows(block, recording.start_unix_s)
            # JSON such as [[1,null],[3,4]] becomes lines of CSV, with an empty cell for NaN.
            text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY)
            file.write(text[2:-2].replace(b"],[", b"\n").replace(b"null", b"") + b"\n")
            progress(block.done)


def _csv_rows(block: Block, start_unix_s: float | None) -> Floats:
    columns = [block.t_s.round(_CSV_DECIMALS), block.values.round(_CSV_DECIMALS)]
    if start_unix_s:
        columns.append(1000 * (start_unix_s + block.t_s))
    return np.ascontiguousarray(np.column_stack(columns))


def _title(channel: Channel) -> str:
    if channel.unit == MILLIVOLTS:
        return f"{channel.name}_mV"
    if channel.unit:
        return f"{channel.name} ({channel.unit})"
    return channel.name


def _csv_titles(recording: Recording) -> bytes:
    titles = ["time_s"]
    titles += [as_cell(_title(channel)) for channel in recording.channels]
    if recording.start_unix_s:
        titles.append("unix_ms")
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(titles)
    return line.getvalue().encode()
