"""An EDF or BDF file of any length. edfio loads whole files, so it is handed a piece at a time."""

import warnings
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError

if TYPE_CHECKING:
    from edfio import Bdf, Edf

_PIECE_BYTES = 2**21
_LARGEST_RECORD_BYTES = 2**26
_BDF_MARK = 0xFF  # its first byte
# The header: 256 bytes for the file, and as many for each signal, laid out field by field.
_PART_BYTES = 256
_START_DATE = slice(168, 176)
_VARIANT = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_SIGNAL_COUNT = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNT = 216  # of each signal
_NUMBER_BYTES = 8
_CENTURY_TURNS_AT = 85  # a year of two digits is one of 1985 to 2084


class EdfFile:
    """The records of one file. A header that does not fit the file raises ValueError."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            header = file.read(_PART_BYTES)
            signals = int(header[_SIGNAL_COUNT])
            self._header = header + file.read(_PART_BYTES * max(signals, 0))
        self._is_bdf = header[0] == _BDF_MARK
        self._record_bytes = self._samples_in_a_record(signals) * (3 if self._is_bdf else 2)
        if not 0 < self._record_bytes <= _LARGEST_RECORD_BYTES:
            raise ValueError("records of an impossible size")
        self.records_per_piece = max(1, _PIECE_BYTES // self._record_bytes)
        self.records = int(header[_RECORD_COUNT])
        whole_records = (path.stat().st_size - len(self._header)) // self._record_bytes
        if self.records != whole_records or not whole_records:
            raise ValueError("its length differs from the header's")
        if header[_VARIANT].endswith(b"+D"):
            raise InputError(f"{path}: it is marked as discontinuous (EDF+D), which cannot be read")

    def _samples_in_a_record(self, signals: int) -> int:
        first = _PART_BYTES + signals * _BYTES_BEFORE_SAMPLE_COUNT
        places = range(first, first + signals * _NUMBER_BYTES, _NUMBER_BYTES)
        counts = [int(self._header[at : at + _NUMBER_BYTES]) for at in places]
        if min(counts) < 1:
            raise ValueError("a signal with no samples")
        return sum(counts)

    def read(self, start: int, end: int) -> "Edf | Bdf":
        """The records from `start` up to `end`, as a file of their own."""
        import edfio

        with self._path.open("rb") as file:
            file.seek(len(self._header) + start * self._record_bytes)
            records = file.read((end - start) * self._record_bytes)
        piece = with_record_count(self._header, end - start) + records
        with warnings.catch_warnings(action="error"):  # it only warns of a file that is cut off
            if self._is_bdf:
                return edfio.read_bdf(piece, header_encoding="latin-1")
            return edfio.read_edf(piece, header_encoding="latin-1")

    def values(self, start: int, end: int, numbers: list[int]) -> Floats:
        """These signals in those records, as (samples, signals), each in its own unit."""
        signals = self.read(start, end).signals
        columns = []
        for number in numbers:
            signal = signals[number]
            # Without a scale that it can use, edfio would give the bare codes.
            span = signal.physical_max - signal.physical_min
            if signal.digital_max <= signal.digital_min or not abs(span) > 0:
                raise ValueError("a signal with no scale")
            columns.append(signal.data)
        return np.column_stack(columns)

    def start_unix_s(self) -> float:
        """When it began, taking its clock for UTC."""
        import edfio

        head = self.read(0, 1)
        try:
            with warnings.catch_warnings(action="ignore"):
                day = head.startdate
        except edfio.AnonymizedDateError:  # the older field has a date all the same
            text = self._header[_START_DATE].decode()
            year = int(text[6:])
            year += 1900 if year >= _CENTURY_TURNS_AT else 2000
            day = date(year, int(text[3:5]), int(text[:2]))
        return datetime.combine(day, head.starttime, UTC).timestamp()


def with_record_count(header: bytes, records: int) -> bytes:
    """The same header, for a file of so many records."""
    field = str(records).ljust(_NUMBER_BYTES).encode()
    return header[: _RECORD_COUNT.start] + field + header[_RECORD_COUNT.stop :]
