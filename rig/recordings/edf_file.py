"""An EDF or BDF file of any length. edfio loads whole files, so it is handed a piece at a time."""

import re
import warnings
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError

if TYPE_CHECKING:
    from edfio import Bdf, BdfSignal, Edf, EdfSignal

UNDATED_UNIX_S = 473_385_600  # the first day of 1985, which the format gives for no date
_PIECE_BYTES = 2**21
_LARGEST_RECORD_BYTES = 2**26
_BDF_MARK = 0xFF  # its first byte
# The header: 256 bytes for the file, and as many for each signal, laid out field by field.
_PART_BYTES = 256
_START = slice(168, 184)  # dd.mm.yyhh.mm.ss
_VARIANT = slice(192, 197)
_RECORD_COUNT = slice(236, 244)
_RECORD_SECONDS = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
_LABEL_BYTES = 16
_BYTES_BEFORE_SAMPLE_COUNT = 216  # of each signal
_NUMBER_BYTES = 8
_CENTURY_TURNS_AT = 85  # a year of two digits is one of 1985 to 2084
#: How a record of EDF+ says when it begins.
_TIME_STAMP = re.compile(rb"([-+]\d+(?:\.\d*)?)\x14")
_LONGEST_STAMP_BYTES = 64
_STAMP_TOLERANCE_S = 0.001


class EdfFile:
    """The records of one file. A header that does not fit the file raises ValueError."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            header = file.read(_PART_BYTES)
            signals = int(header[_SIGNAL_COUNT].strip(b"\0"))
            self._header = header + file.read(_PART_BYTES * max(signals, 0))
        self._header = self._header.replace(b"\0", b" ")  # some devices pad with zeros
        self._header = self._header.replace("\u00b5V".encode(), b"uV ")
        self._header = self._header.replace("\u03bcV".encode(), b"uV ")
        self._is_bdf = header[0] == _BDF_MARK
        self._signal_bytes = self._bytes_in_a_record(signals)
        self._record_bytes = sum(self._signal_bytes)
        if self._record_bytes > _LARGEST_RECORD_BYTES:
            raise ValueError("records of an impossible size")
        self.records_per_piece = max(1, _PIECE_BYTES // self._record_bytes)
        self.record_s = float(self._header[_RECORD_SECONDS])
        self.records, self.remark = self._count_records()

    def _count_records(self) -> tuple[int, str]:
        """Return how many records are read, and a note if the header's count is not the file's."""
        counted = int(self._header[_RECORD_COUNT])
        whole = (self._path.stat().st_size - len(self._header)) // self._record_bytes
        if whole < 1:
            raise ValueError("it holds no whole record")
        if counted < 1:
            return whole, f"The file was never closed; its {whole} whole records are read."
        if counted > whole:
            return whole, f"The file is cut off: it holds {whole} of its {counted} records."
        if counted < whole:
            return counted, f"{whole - counted} records past the header's count are left out."
        return counted, ""

    def _bytes_in_a_record(self, signals: int) -> list[int]:
        """How many each signal has."""
        first = _PART_BYTES + signals * _BYTES_BEFORE_SAMPLE_COUNT
        places = range(first, first + signals * _NUMBER_BYTES, _NUMBER_BYTES)
        counts = [int(self._header[at : at + _NUMBER_BYTES]) for at in places]
        if min(counts) < 1:
            raise ValueError("a signal with no samples")
        sample_bytes = 3 if self._is_bdf else 2
        return [count * sample_bytes for count in counts]

    def read(self, start: int, end: int) -> "Edf | Bdf":
        """The records from `start` up to `end`, as a file of their own."""
        import edfio

        records = self._bytes_at(start * self._record_bytes, (end - start) * self._record_bytes)
        piece = with_record_count(self._header, end - start) + records
        with warnings.catch_warnings(action="error"):  # it only warns of a file that is cut off
            if self._is_bdf:
                return edfio.read_bdf(piece, header_encoding="latin-1")
            return edfio.read_edf(piece, header_encoding="latin-1")

    def values(self, start: int, end: int, numbers: list[int]) -> Floats:
        """These signals in those records, as (samples, signals), each in its own unit."""
        signals = self.read(start, end).signals
        return np.column_stack([signals[number].data for number in numbers])

    def delays_s(self, start: int, end: int) -> Floats:
        """How much later each of those records begins than it would with no pauses."""
        if not self._is_stamped():
            return np.zeros(end - start)
        first_s = self._stamp_s(0)

        def delay_s(record: int) -> float:
            return self._stamp_s(record) - first_s - record * self.record_s

        if abs(delay_s(end - 1)) <= _STAMP_TOLERANCE_S:
            return np.zeros(end - start)
        delays_s = np.array([delay_s(record) for record in range(max(0, start - 1), end)])
        overlaps = np.flatnonzero(np.diff(delays_s) < -_STAMP_TOLERANCE_S)
        if len(overlaps):
            raise InputError(
                f"{self._path}, record {max(1, start) + overlaps[0] + 1}: it begins before the "
                "record before it ends"
            )
        return delays_s[start - end :]

    def start_unix_s(self) -> float | None:
        """When it began, taking its clock for UTC. None if the header holds no date."""
        fields = [int(digits) for digits in re.findall(rb"\d{1,2}", self._header[_START])]
        try:
            day, month, year, hour, minute, second = fields
            year += 1900 if year >= _CENTURY_TURNS_AT else 2000
            start_s = datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
        except ValueError:
            return None
        if start_s == UNDATED_UNIX_S:
            return None
        if self._is_stamped():
            start_s += self._stamp_s(0)
        return start_s

    def _is_stamped(self) -> bool:
        return self._header[_VARIANT].endswith((b"+C", b"+D"))

    def _stamp_s(self, record: int) -> float:
        """When a record begins, by the stamp at the head of its first annotations."""
        offset = record * self._record_bytes
        for number, size in enumerate(self._signal_bytes):
            label_at = _PART_BYTES + number * _LABEL_BYTES
            if self._header.startswith(b"DF Annotations", label_at + 1):
                if stamp := _TIME_STAMP.match(self._bytes_at(offset, _LONGEST_STAMP_BYTES)):
                    return float(stamp[1])
                break
            offset += size
        raise ValueError("a record with no time stamp")

    def _bytes_at(self, offset: int, size: int) -> bytes:
        """Bytes from behind the header."""
        with self._path.open("rb") as file:
            file.seek(len(self._header) + offset)
            return file.read(size)


def has_a_scale(signal: "EdfSignal | BdfSignal") -> bool:
    """Whether the header says what its codes mean. If not, edfio would give the bare codes."""
    span = signal.physical_max - signal.physical_min
    return signal.digital_max > signal.digital_min and abs(span) > 0


def with_record_count(header: bytes, records: int) -> bytes:
    """The same header, for a file of so many records."""
    field = str(records).ljust(_NUMBER_BYTES).encode()
    return header[: _RECORD_COUNT.start] + field + header[_RECORD_COUNT.stop :]
