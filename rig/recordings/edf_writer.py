"""Writing millivolts as EDF+ or BDF+, which hold whole codes in records of one length."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.edf_file import UNDATED_UNIX_S, with_record_count
from rig.recordings.recording import ProgressCallback, Recording, slots_of

MAX_FILLED_S = 3600
_MAX_FILLED_RATE_HZ = 1024  # a faster recording may lose only as many samples as one at this rate

_COARSE_STEP_UV = 1  # the user is told of larger steps
_LARGEST_MV = 1e6
_LARGEST_WITH_DECIMALS_MV = 999  # the header has eight characters for each end of a range
_LABEL_CHARS = 16
_UNIT_CHARS = 8

# The header's year has two digits, which stand for 1985 to 2084.
_LATEST_START_UNIX_S = 3.6e9

_LARGEST_RATE_DENOMINATOR = 1920
_USUAL_RECORD_S = 10
_LONGEST_RECORD_S = 60
_RECORD_S_DECIMALS = 5  # a record lasts a whole number of 10 µs


@dataclass(frozen=True)
class EdfFormat:
    """EDF, or its variant with wider samples."""

    top_code: int  # codes run from minus this to this
    bytes_per_code: int
    is_bdf: bool


EDF = EdfFormat(top_code=2**15 - 1, bytes_per_code=2, is_bdf=False)
BDF = EdfFormat(top_code=2**23 - 1, bytes_per_code=3, is_bdf=True)


@dataclass(frozen=True)
class _RecordSize:
    """How many samples of each channel a record holds, and how long it lasts."""

    samples: int
    seconds: float


@dataclass(frozen=True)
class _Header:
    """A file's header, and what it promises of each record."""

    data: bytes
    low_mv: Floats  # each channel's range, as the header's eight characters state it
    high_mv: Floats
    stamp_bytes: int


def write_edf(
    recording: Recording, path: Path, form: EdfFormat, progress: ProgressCallback
) -> None:
    """Write a recording that is in millivolts. It is read twice: first for each channel's range."""
    low_mv, high_mv = _ranges_mv(recording, progress)
    top = form.top_code
    size = _record_size(recording.rate_hz)
    step_uv = 1000 * float((high_mv - low_mv).max()) / (2 * top)
    if step_uv > _COARSE_STEP_UV:
        recording.note(f"Each step is {step_uv:.1f} µV in this format; BDF and CSV are finer.")
    header = _header(recording, form, size, low_mv, high_mv)
    first_s = _start_unix_s(recording) % 1  # the header holds only whole seconds
    written = 0
    with path.open("wb") as file:
        file.write(header.data)
        for records in _whole_records(recording, size.samples, progress):
            share = (records - header.low_mv) / (header.high_mv - header.low_mv)
            codes = np.rint(share * 2 * top - top).astype("<i4")
            for record in codes.transpose(0, 2, 1):  # one channel after another
                code_bytes = record.ravel().view(np.uint8).reshape(-1, 4)
                file.write(code_bytes[:, : form.bytes_per_code].tobytes())
                stamp = _time_stamp(round(first_s, _RECORD_S_DECIMALS) + written * size.seconds)
                file.write(stamp.ljust(header.stamp_bytes, b"\0"))
                written += 1
        file.seek(0)
        file.write(with_record_count(header.data, written))


def _header(
    recording: Recording, form: EdfFormat, size: _RecordSize, low_mv: Floats, high_mv: Floats
) -> _Header:
    """Have edfio write a file of one record, and take its header. It cannot write in pieces."""
    import edfio

    file_class: Any = edfio.Bdf if form.is_bdf else edfio.Edf
    signal_class: Any = edfio.BdfSignal if form.is_bdf else edfio.EdfSignal
    signals = [
        signal_class(
            np.full(size.samples, (low + high) / 2),
            size.samples / size.seconds,
            label=_ascii(channel.name)[:_LABEL_CHARS],
            physical_dimension=_ascii(channel.unit)[:_UNIT_CHARS],
            physical_range=(low, high),
            digital_range=(-form.top_code, form.top_code),
        )
        for channel, low, high in zip(
            recording.channels, low_mv.tolist(), high_mv.tolist(), strict=True
        )
    ]
    start = datetime.fromtimestamp(int(_start_unix_s(recording)), UTC).replace(tzinfo=None)
    sample = file_class(
        signals,
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        data_record_duration=size.seconds,
        annotations=[edfio.EdfAnnotation(0, None, "room for any time stamp")],
    )
    data = sample.to_bytes()
    header_bytes = sample.bytes_in_header_record
    signal_bytes = len(signals) * size.samples * form.bytes_per_code
    return _Header(
        data[:header_bytes],
        low_mv=np.array([signal.physical_min for signal in signals]),
        high_mv=np.array([signal.physical_max for signal in signals]),
        stamp_bytes=len(data) - header_bytes - signal_bytes,
    )


def _time_stamp(start_s: float) -> bytes:
    """The empty annotation with which EDF+ says when a record begins."""
    seconds = f"{start_s:.{_RECORD_S_DECIMALS}f}".rstrip("0").rstrip(".")
    return f"+{seconds}\x14\x14".encode()


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text)


def _start_unix_s(recording: Recording) -> float:
    """Return the start, or the format's first day if it cannot hold the real one."""
    start_s = recording.start_unix_s or 0
    if not UNDATED_UNIX_S < start_s < _LATEST_START_UNIX_S:
        return UNDATED_UNIX_S
    return start_s


def _ranges_mv(recording: Recording, progress: ProgressCallback) -> tuple[Floats, Floats]:
    """Find each channel's lowest and highest value, rounded outwards to fit the header."""
    low = np.full(len(recording.channels), np.nan)
    high = low.copy()
    for block in recording.blocks():
        low = np.fmin(low, np.fmin.reduce(block.values))
        high = np.fmax(high, np.fmax.reduce(block.values))
        progress(block.done / 3)  # the first third; writing is the rest
    low = np.nan_to_num(low)
    high = np.nan_to_num(high)
    size = np.maximum(abs(low), abs(high))
    if size.max() > _LARGEST_MV:
        raise InputError(f"{recording.path}: {size.max():g} is not in millivolts; see --unit")
    scale = np.where(size < _LARGEST_WITH_DECIMALS_MV, 1000, 1)
    return np.floor(low * scale) / scale, (np.floor(high * scale) + 1) / scale


def _record_size(rate_hz: float) -> _RecordSize:
    """Choose a record that holds whole samples, and whose length the header can state."""
    rate = Fraction(rate_hz).limit_denominator(_LARGEST_RATE_DENOMINATOR)
    if rate.denominator <= _USUAL_RECORD_S:
        return _RecordSize(rate.numerator, rate.denominator)
    parts = math.gcd(rate.numerator, 10**_RECORD_S_DECIMALS)
    if rate.denominator / parts <= _LONGEST_RECORD_S:
        return _RecordSize(rate.numerator // parts, rate.denominator / parts)
    # No record is exact, so the rate that the file states is very slightly off.
    samples = round(_USUAL_RECORD_S * rate_hz)
    return _RecordSize(samples, round(samples / rate_hz, _RECORD_S_DECIMALS))


def _whole_records(
    recording: Recording, per_record: int, progress: ProgressCallback
) -> Iterator[Floats]:
    """Yield the samples as arrays of (records, samples in each, channels).

    The format has no gaps, so lost samples are drawn in and the last record is filled up.
    """
    width = len(recording.channels)
    most_lost = MAX_FILLED_S * min(recording.rate_hz, _MAX_FILLED_RATE_HZ)
    filled = 0
    waiting = np.empty((0, width))  # samples that do not yet fill a record
    # Each block is joined to the sample before it, so that a gap between blocks is drawn in too.
    last_s: Floats = np.empty(0)
    last_values: Floats = np.empty((0, width))
    for block in recording.blocks():
        t_s = np.concatenate([last_s, block.t_s])
        values = np.concatenate([last_values, block.values])
        slots = slots_of(t_s, recording.rate_hz)
        slot_count = int(slots[-1]) + 1
        if slot_count - len(slots) > most_lost:
            raise InputError(f"{recording.path}: its gaps are too long to fill; write CSV instead")
        filled += slot_count - int(np.isfinite(values).all(axis=1).sum())

        new_slots = np.arange(len(last_s), slot_count)
        columns = [_interpolate(new_slots, slots, column) for column in values.T]
        waiting = np.concatenate([waiting, np.column_stack(columns)])
        last_s = t_s[-1:]
        last_values = waiting[-1:]
        whole = len(waiting) - len(waiting) % per_record
        yield waiting[:whole].reshape(-1, per_record, width)
        waiting = waiting[whole:]
        progress((1 + 2 * block.done) / 3)

    if filled:
        recording.note(f"{filled} lost samples are filled in by straight lines.")
    if len(waiting):
        repeats = per_record - len(waiting)
        recording.note(f"The last value is repeated {repeats} times, to fill a record.")
        last_record = np.pad(waiting, ((0, repeats), (0, 0)), "edge")
        yield last_record[np.newaxis]


def _interpolate(wanted: NDArray[np.int64], slots: NDArray[np.int64], values: Floats) -> Floats:
    """Draw straight lines through the values that are known. With none, the result is zeros."""
    known = np.isfinite(values)
    if not known.any():
        return np.zeros(len(wanted))
    return np.asarray(np.interp(wanted, slots[known], values[known]))
