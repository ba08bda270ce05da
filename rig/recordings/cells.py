"""Rows of numbers in a text file, however a spreadsheet has saved them."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.recording import BLOCK_SAMPLES
from rig.system.files import encoding_of, reading

MAX_LINE_CHARS, MAX_TITLE_LINES = 10_000, 100
_DELIMITERS = ("\t", ";", ",", "|", " ")
_SPACES = re.compile("[ '\u00a0\u202f\u2019]")
_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,]+(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(r"\[?(?:(\d{4}-\d\d-\d\d)[T ])?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)Z?\]?")
_COMMENT = re.compile(r"(?i)#(?!n/a$|[\w/]+[!?]$)")  # not a spreadsheet's error, such as #DIV/0!
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "-")


@dataclass
class Table:
    path: Path
    encoding: str
    delimiter: str
    decimal: str
    titles: list[list[str]]  # the rows above the numbers
    first: list[list[str]]  # the first rows of numbers
    skip: int
    cut_line: int | None = None  # known once the file has been read

    def rows(self, columns: list[int]) -> Generator[tuple[Floats, float], None, None]:
        """Blocks of those columns, each with the share of the file read so far."""
        with reading(self.path), self.path.open("rb") as raw:
            text = io.TextIOWrapper(raw, self.encoding, "replace")
            lines = iter(lambda: text.readline(MAX_LINE_CHARS), "")
            number = sum(1 for _ in islice(lines, self.skip))
            while block := list(islice(lines, BLOCK_SAMPLES)):
                if self._is_cut(block[-1]):
                    self.cut_line = number + len(block)
                    block.pop()
                values = self._quickly(block, columns)
                if values is None:
                    values = self._carefully(block, columns, number + 1)
                number += len(block)
                if len(values):
                    yield values, raw.tell() / self.path.stat().st_size

    def _is_cut(self, line: str) -> bool:
        cells = _split(line, self.delimiter)
        return not line.endswith("\n") and any(cells) and len(cells) < len(self.first[0])

    def _quickly(self, lines: list[str], columns: list[int]) -> Floats | None:
        if self.decimal == ",":
            text = "".join(lines)
            if self.delimiter == "," or "." in text:
                return None
            lines = text.replace(",", ".").splitlines()
        # A row that has grown a cell would be read askew.
        if len({line.count(self.delimiter) for line in lines}) > 1 and self.delimiter != " ":
            return None
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            delimiter = self.delimiter.strip(" ") or None
            values = np.loadtxt(lines, delimiter=delimiter, usecols=columns, ndmin=2, comments=None)
            return None if np.isinf(values).any() else values
        return None

    def _carefully(self, lines: list[str], columns: list[int], first_number: int) -> Floats:
        rows, width = [], max(map(len, [*self.first[:1], *self.titles[-2:]]))
        for number, line in enumerate(lines, first_number):
            cells = _split(line, self.delimiter)
            if not any(cells) or _COMMENT.match(cells[0]) or cells in self.titles:
                continue
            place = f"{self.path}, line {number}"
            if any(cells[width:]):
                raise InputError(f"{place}: it has {len(cells)} cells, and the others {width}")
            cells += [""] * width
            try:
                rows.append([self.number(cells[column]) for column in columns])
            except ValueError as error:
                raise InputError(f"{place}: {error}") from None
        return np.array(rows, float).reshape(-1, len(columns))

    def number(self, cell: str) -> float:
        """A time of day or a date gives seconds."""
        if cell.lower() in _MISSING:
            return np.nan
        if clock := _CLOCK.fullmatch(cell):
            day_s = (
                datetime.fromisoformat(clock[1]).replace(tzinfo=UTC).timestamp() if clock[1] else 0
            )
            return (
                day_s
                + 3600 * int(clock[2] or 0)
                + 60 * int(clock[3])
                + float(clock[4].replace(",", "."))
            )
        text, group = _bare(cell), ",."[self.decimal == ","]
        if re.match(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+(?![\d{group}])", text):
            text = text.replace(group, "")
        if _NUMBER.fullmatch(text) and group not in text:
            with suppress(ValueError):
                if np.isfinite(value := float(text.replace(",", "."))):
                    return value
        raise ValueError(f"{cell!r:.40} is not a number with '{self.decimal}' as its decimal mark")


def open_table(path: Path, head: bytes, whole: bool) -> Table:
    """`head` is the start of the file, or all of it if `whole`."""
    encoding = encoding_of(head)
    text = head.decode(encoding, "replace")
    if "\0" in text or sum(c < " " and c not in "\t\r\n\x1a" for c in text) > len(text) / 100:
        raise InputError(f"{path}: not a Shimmer SD log, a CSV file, an EDF file or a WFDB header")
    if encoding == "utf-8" and "\ufffd" in text[:-3]:
        encoding = "cp1252"  # only the titles can differ from one code page to another
        text = head.decode(encoding, "replace")
    lines = re.split(r"\r\n|\r|\n", text)[: None if whole else -1][: MAX_TITLE_LINES + 400]
    if not lines or max(map(len, lines)) >= MAX_LINE_CHARS:
        raise InputError(
            f"{path}: a line has over {MAX_LINE_CHARS} characters; put one sample on each"
        )
    delimiter = max(_DELIMITERS, key=lambda mark: _fit(lines, mark))
    rows = [_split(line, delimiter) for line in lines]
    skip = _first_numbers(rows)
    if skip is None:
        raise InputError(f"{path}: no rows of numbers in its first {MAX_TITLE_LINES} lines")
    titles = [row for row in rows[:skip] if any(row) and not row[0].lower().startswith("sep=")]
    first = [row for row in rows[skip:] if _is_numbers(row)]
    if delimiter == "," and all(
        re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines[skip:] if line
    ):
        if titles and len(titles[-1]) == 1:  # one title, so the commas are decimal marks
            delimiter, first = ";", [[",".join(row)] for row in first]
        elif not titles and any(len(row) > 1 for row in first):
            raise InputError(
                f"{path}, line {skip + 1}: {lines[skip]!r} may be one number or two; add a line "
                "that names the columns"
            )
    return Table(
        path, encoding, delimiter, _decimal_mark(path, first, delimiter), titles, first, skip
    )


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip("\r\n\x1a\ufeff")
    try:
        cells = next(
            csv.reader(
                [line.strip() if delimiter == " " else line],
                delimiter=delimiter,
                skipinitialspace=True,
            )
        )
    except csv.Error:
        cells = [line]
    return [cell.strip().strip("'") for cell in cells] or [""]


def _bare(cell: str) -> str:
    return re.sub(rf"(?<=\d){_SPACES.pattern}(?=\d{{3}}(?!\d))", "", cell).replace("\u2212", "-")


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_bare(cell)) or _CLOCK.fullmatch(cell))


def _is_numbers(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.lower() not in _MISSING]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _first_numbers(rows: list[list[str]]) -> int | None:
    """The first row that is like those after it; a title such as "Rate,512" is not."""
    for at, row in enumerate(rows[: MAX_TITLE_LINES + 1]):
        following = [other for other in rows[at + 1 : at + 8] if any(other)][:3]
        named = at and all(rows[at - 1]) and not any(map(is_number, rows[at - 1]))
        if (
            named
            and len(row) == len(rows[at - 1])
            and any(map(is_number, row))
            and all(map(_is_numbers, following))
        ):
            return at  # under the columns' names, a word among numbers is a bad cell
        if _is_numbers(row) and all(map(_is_numbers, following)):
            words = [
                bool(cell) and not is_number(cell) and cell.lower() not in _MISSING for cell in row
            ]
            if not any(
                word and is_number(cell)
                for other in following
                for word, cell in zip(words, other, strict=False)
            ):
                return at
    return None


def _fit(lines: list[str], delimiter: str) -> tuple[bool, bool]:
    """Whether the delimiter splits the rows into numbers; the first such in the list wins."""
    rows = [row for line in lines[-60:] if any(row := _split(line, delimiter))]
    widths = Counter(len(row) for row in rows if _is_numbers(row))
    if not widths:
        return False, False
    return widths.most_common(1)[0][0] > 1, True


def _decimal_mark(path: Path, rows: list[list[str]], delimiter: str) -> str:
    cells = [_bare(cell) for row in rows for cell in row if _NUMBER.fullmatch(_bare(cell))]
    grouped = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
    marks = Counter(
        re.findall("[.,]", c)[-1]
        for c in cells
        if re.search("[.,]", c) and not grouped.fullmatch(c)
    )
    if marks:
        return str(marks.most_common(1)[0][0])
    doubtful = next((cell for cell in cells if "," in cell), None)
    if doubtful and delimiter != ";" and not any(cell.count(",") > 1 for cell in cells):
        raise InputError(
            f"{path}: the comma in {doubtful!r} may mark decimals or thousands; save the numbers "
            "with a decimal point and no grouping"
        )
    return "," if doubtful and delimiter == ";" else "."
