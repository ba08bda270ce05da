"""A table's numbers, parsed once and kept in a temporary file, with what each column is like."""

import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.recording import BLOCK_SAMPLES, check_size
from rig.recordings.text.table import Table

_IN_MEMORY_BYTES = 2**24
_BLOCK_BYTES = 2**23
_VALUE_BYTES = 8
_FIRST_VALUES = 2**16
_LATER_ROWS_LONGER = 1.5  # as times gain digits, so the first rows overstate how many there are


@dataclass
class Summary:
    """How many values a column has, and their range."""

    filled: int = 0
    low: float = np.inf
    high: float = -np.inf


class ParsedTable:
    """Some columns of a table, which can be gone through many times. They go by their places."""

    def __init__(self, table: Table, columns: list[int], most_rows: int | None) -> None:
        self.rows = 0
        self.summaries = {column: Summary() for column in columns}
        self._columns = columns
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        for values, done in table.blocks(columns):
            self.rows += len(values)
            check_size(table.path, self.rows, done * _LATER_ROWS_LONGER, most_rows)
            self._summarize(values)
            try:
                self._file.write(values.tobytes())
            except OSError as error:
                raise InputError(
                    f"{table.path}: its numbers do not fit in {tempfile.gettempdir()}: "
                    f"{error.strerror}"
                ) from None

    def _summarize(self, values: Floats) -> None:
        for summary, column in zip(self.summaries.values(), values.T, strict=True):
            known = column[np.isfinite(column)]
            summary.filled += len(known)
            summary.low = known.min(initial=summary.low)
            summary.high = known.max(initial=summary.high)

    def blocks(
        self, columns: list[int], having: int | None = None
    ) -> Iterator[tuple[Floats, float]]:
        """Yield blocks of those columns, each with the share of the rows gone through.

        With `having`, the rows in which that column is empty are left out.
        """
        places = [self._columns.index(column) for column in columns]
        row_bytes = _VALUE_BYTES * len(self._columns)
        step = min(BLOCK_SAMPLES, _BLOCK_BYTES // row_bytes)
        for start in range(0, self.rows, step):
            self._file.seek(start * row_bytes)
            values = np.frombuffer(self._file.read(step * row_bytes)).reshape(
                -1, len(self._columns)
            )
            if having is not None:
                values = values[np.isfinite(values[:, self._columns.index(having)])]
            if len(values):
                yield values[:, places], min(1, (start + step) / self.rows)

    def first_values(self, column: int) -> Floats:
        """Return the first tens of thousands of values in a column, without its empty cells."""
        parts: list[Floats] = [np.empty(0)]
        count = 0
        for values, _ in self.blocks([column], having=column):
            parts.append(values[:, 0])
            count += len(values)
            if count >= _FIRST_VALUES:
                break
        return np.concatenate(parts)
