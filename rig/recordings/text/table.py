"""Reading the rows of numbers in a text file, a block at a time."""

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.text.cells import Row, is_comment, parse_number, split_line
from rig.recordings.text.clock_times import parse_plain_dates
from rig.system.files import reading

MAX_LINE_CHARS = 100_000
_BLOCK_CHARS = 2**21
_NO_CONTENT = ",;\t "  # a spreadsheet pads an empty row with its delimiter


@dataclass
class Table:
    """A text file whose encoding, delimiter, decimal mark and title rows have been worked out."""

    path: Path
    encoding: str
    delimiter: str
    decimal_mark: str
    title_lines: list[str]  # as they stand, blank ones too
    titles: list[Row]  # the rows above the numbers
    first_rows: list[Row]  # of numbers
    #: Columns in which a word counts as no value, since nothing shows that they hold numbers.
    may_hold_words: set[int] = field(default_factory=set)
    cut_line: int | None = None  # a last line that is cut off; known once the file has been read

    @property
    def width(self) -> int:
        """The number of columns, with any that only the last titles or a few rows have."""
        widths = [len(row) for row in self.first_rows]
        usual = max(set(widths), key=widths.count)
        return max(usual, widths[0], *(len(row) for row in self.titles[-2:]))

    def blocks(self, columns: list[int]) -> Iterator[tuple[Floats, float]]:
        """Yield blocks of those columns, each with the share of the file read so far."""
        with reading(self.path), self.path.open("rb") as raw:
            text = io.TextIOWrapper(raw, self.encoding, "replace")
            for _ in self.title_lines:
                text.readline(MAX_LINE_CHARS)
            lines_read = len(self.title_lines)
            while chars := text.read(_BLOCK_CHARS):
                rest_of_line = text.readline(MAX_LINE_CHARS)
                *lines, unended = (chars + rest_of_line).split("\n")
                if len(rest_of_line) == MAX_LINE_CHARS:
                    raise InputError(
                        f"{self.path}, line {lines_read + len(lines) + 1}: it has over "
                        f"{MAX_LINE_CHARS:,} characters"
                    )
                if self._is_cut(unended):
                    self.cut_line = lines_read + len(lines) + 1
                elif unended:
                    lines.append(unended)
                values = self._parse_quickly(lines, columns)
                if values is None:
                    values = self._parse_carefully(lines, columns, lines_read + 1)
                lines_read += len(lines)
                if len(values):
                    yield values, raw.tell() / self.path.stat().st_size

    def _is_cut(self, unended_line: str) -> bool:
        cells = split_line(unended_line, self.delimiter)
        return any(cells) and len(cells) < min(len(row) for row in self.first_rows[:3])

    def _parse_quickly(self, lines: list[str], columns: list[int]) -> Floats | None:
        """Parse whole columns at once. Returns None if the lines hold anything unusual."""
        text = "\n".join(lines)
        if "#" in text or not text.strip():
            return None
        if self.decimal_mark == ",":
            if self.delimiter == "," or "." in text:
                return None
            lines = text.replace(",", ".").split("\n")
        delimiter = None  # to NumPy, any run of spaces
        if self.delimiter != " ":
            delimiter = self.delimiter
            # A row that has grown a cell would be read askew.
            counts = {line.count(delimiter) for line in lines}
            if len(counts) > 1 or max(counts) >= self.width:
                return None
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(
                    lines, delimiter=delimiter, usecols=columns, ndmin=2, quotechar='"'
                )
        except ValueError:
            return self._parse_by_column(lines, columns)
        if np.isinf(values).any():
            return None
        return values

    def _parse_by_column(self, lines: list[str], columns: list[int]) -> Floats | None:
        """Parse lines that have empty cells or dates, and nothing worse."""
        if self.delimiter == " ":
            return None
        try:
            rows = [row for row in csv.reader(lines, delimiter=self.delimiter) if any(row)]
            parsed = [_parse_column([row[column] for row in rows]) for column in columns]
        except (ValueError, IndexError, csv.Error):
            return None
        values = np.column_stack(parsed)
        if np.isinf(values).any():
            return None
        return values

    def _parse_carefully(self, lines: list[str], columns: list[int], first_number: int) -> Floats:
        """Parse cell by cell, skipping comments and repeated titles, and name any bad line."""
        width = self.width
        rows = []
        for number, line in enumerate(lines, first_number):
            cells = split_line(line, self.delimiter)
            if (
                not line.strip(_NO_CONTENT)
                or not any(cells)
                or is_comment(cells)
                or cells in self.titles
            ):
                continue
            place = f"{self.path}, line {number}"
            if any(cells[width:]):
                raise InputError(f"{place}: it has {len(cells)} cells, and the others {width}")
            cells += [""] * width  # a short row's last cells are missing values
            try:
                rows.append([self._parse_cell(cells[column], column) for column in columns])
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
        return np.array(rows, float).reshape(-1, len(columns))

    def _parse_cell(self, cell: str, column: int) -> float:
        try:
            return parse_number(cell, self.decimal_mark)
        except ValueError:
            if column in self.may_hold_words:
                return np.nan
            raise


def _parse_column(cells: list[str]) -> Floats:
    if cells and ":" in cells[0]:
        return parse_plain_dates(cells)
    return np.array([cell or "nan" for cell in cells], float)
