"""Writing millivolts as CSV, EDF or BDF, a block at a time."""

import csv
import io
import math
import warnings
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.recording import Recording, slots_of
from rig.system.files import as_cell, staged, writing

MAX_FILLED_S = 3600
_TOP_CODES = {".edf": 2**15 - 1, ".bdf": 2**23 - 1}

Progress = Callable[[float], None]


def write_recording(
    recording: Recording, out: Path, progress: Progress = lambda done: None
) -> None:
    kind = out.suffix.lower()
    if kind not in (".csv", *_TOP_CODES):
        raise InputError(f"{out}: the name must end in .csv, .edf or .bdf")
    with writing(out), staged(out) as temporary:
        if kind == ".csv":
            _write_csv(recording, temporary, progress)
        else:
            _write_edf(recording, temporary, kind, progress)


def _write_csv(recording: Recording, path: Path, progress: Progress) -> None:
    import orjson  # formats numbers ten times as fast as NumPy does

    start_s = recording.start_unix_s
    titles = io.StringIO()
    names = [as_cell(f"{channel.name}_mV") for channel in recording.channels]
    csv.writer(titles, lineterminator="\n").writerow(
        ["time_s", *names, *["unix_ms"] * bool(start_s)]
    )
    with path.open("wb") as file:
        file.write(titles.getvalue().encode())
        for block in recording.blocks():
            unix_ms = [1000 * (start_s + block.t_s)] if start_s else []
            rows = np.column_stack([block.t_s.round(9), block.values.round(9), *unix_ms])
            text = orjson.dumps(np.ascontiguousarray(rows), option=orjson.OPT_SERIALIZE_NUMPY)
            file.write(text[2:-2].replace(b"],[", b"\n").replace(b"null", b"") + b"\n")
            progress(block.done)


def _write_edf(recording: Recording, path: Path, kind: str, progress: Progress) -> None:
    import pyedflib

    low, high = _ranges(recording, progress)
    top = _TOP_CODES[kind]
    per_record, record_s = _record_size(recording.rate_hz)
    if (step_uv := 1000 * float((high - low).max()) / (2 * top)) > 1:
        recording.note(f"Each step is {step_uv:.1f} µV in this format; BDF and CSV are finer.")
    file_type = pyedflib.FILETYPE_EDFPLUS if kind == ".edf" else pyedflib.FILETYPE_BDFPLUS
    with (
        warnings.catch_warnings(action="ignore"),
        pyedflib.EdfWriter(str(path), len(low), file_type) as file,
    ):
        file.setDatarecordDuration(record_s)
        file.setSignalHeaders(
            [
                {
                    "label": channel.name.encode("ascii", "replace").decode()[:16],
                    "dimension": "mV",
                    "sample_frequency": per_record / record_s,
                    "physical_min": low[at],
                    "physical_max": high[at],
                    "digital_min": -top,
                    "digital_max": top,
                }
                for at, channel in enumerate(recording.channels)
            ]
        )
        start_s = recording.start_unix_s or 0
        start_s = start_s if 473385600 < start_s < 3.6e9 else 473385600  # EDF begins in 1985
        file.setStartdatetime(datetime.fromtimestamp(int(start_s), UTC).replace(tzinfo=None))
        for records in _whole_records(recording, per_record, progress):
            codes = np.rint((records - low) / (high - low) * 2 * top - top).astype(np.int32)
            for record in codes.transpose(0, 2, 1):
                if file.blockWriteDigitalSamples(record.ravel()) < 0:
                    raise OSError("the disk may be full")


def _ranges(recording: Recording, progress: Progress) -> tuple[Floats, Floats]:
    """To three decimals, since the header keeps eight characters of each."""
    low, high = (np.full(len(recording.channels), np.nan) for _ in range(2))
    for block in recording.blocks():
        low = np.fmin(low, np.fmin.reduce(block.values))
        high = np.fmax(high, np.fmax.reduce(block.values))
        progress(block.done / 3)
    low, high = np.nan_to_num(low), np.nan_to_num(high)
    size = np.maximum(abs(low), abs(high))
    if size.max() > 1e6:
        raise InputError(f"{recording.path}: {size.max():g} is not in millivolts; see --unit")
    scale = np.where(size < 999, 1000, 1)
    return np.floor(low * scale) / scale, (np.floor(high * scale) + 1) / scale


def _record_size(rate_hz: float) -> tuple[int, float]:
    """A record holds whole samples, and lasts a whole number of 10 µs."""
    rate = Fraction(rate_hz).limit_denominator(1920)
    if rate.denominator <= 10:
        return rate.numerator, rate.denominator
    parts = math.gcd(rate.numerator, 100_000)
    if rate.denominator / parts <= 60:
        return rate.numerator // parts, rate.denominator / parts
    return round(10 * rate_hz), round(round(10 * rate_hz) / rate_hz, 5)


def _whole_records(recording: Recording, per_record: int, progress: Progress) -> Iterator[Floats]:
    """The format has no gaps, so lost samples are drawn in and the last record is filled up."""
    width = len(recording.channels)
    waiting, filled = np.empty((0, width)), 0
    last_s: Floats = np.empty(0)
    last: Floats = np.empty((0, width))
    for block in recording.blocks():
        t_s, values = np.concatenate([last_s, block.t_s]), np.concatenate([last, block.values])
        slots = slots_of(t_s, recording.rate_hz)
        filled += int(slots[-1]) + 1 - int(np.isfinite(values).all(axis=1).sum())
        if slots[-1] + 1 - len(slots) > MAX_FILLED_S * min(recording.rate_hz, 1024):
            raise InputError(f"{recording.path}: its gaps are too long to fill; write CSV instead")
        grid = np.arange(len(last_s), slots[-1] + 1)
        columns = [
            np.interp(grid, slots[known], column[known])
            if (known := np.isfinite(column)).any()
            else np.zeros(len(grid))
            for column in values.T
        ]
        waiting = np.concatenate([waiting, np.column_stack(columns)])
        last_s, last = t_s[-1:], waiting[-1:]
        whole = len(waiting) - len(waiting) % per_record
        yield waiting[:whole].reshape(-1, per_record, width)
        waiting = waiting[whole:]
        progress((1 + 2 * block.done) / 3)
    if filled:
        recording.note(f"{filled} lost samples are filled in by straight lines.")
    if len(waiting):
        recording.note(
            f"The last value is repeated {per_record - len(waiting)} times, to fill a record."
        )
        yield np.pad(waiting, ((0, per_record - len(waiting)), (0, 0)), "edge")[None]
