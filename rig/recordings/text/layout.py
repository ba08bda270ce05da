"""Working out how a table was saved: its encoding, delimiter, title rows and decimal mark."""

import re
from collections import Counter
from enum import IntEnum
from pathlib import Path

from rig.errors import InputError
from rig.recordings.text.cells import (
    Row,
    is_comment,
    is_missing,
    is_mostly_numbers,
    is_number,
    is_plain_number,
    plain_digits,
    split_line,
)
from rig.recordings.text.makers import own_title_lines
from rig.recordings.text.table import MAX_LINE_CHARS, Table
from rig.recordings.text.titles import is_setting
from rig.system.files import encoding_of

MAX_TITLE_LINES = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")  # of those that fit equally well, the first is taken
_MOST_CONTROL_CHARS_PCT = 1  # a file with more is not text
_LONGEST_CUT_CHARACTER = 3  # bytes of a UTF-8 character that the end of the head may leave
_LINES_EXAMINED = MAX_TITLE_LINES + 400
_LINES_FOR_DELIMITER = 60  # the last of those examined, which are the least likely to be titles
_FOLLOWING_ROWS = 3  # that must hold numbers too, for a row to be the first of the samples
_FOLLOWING_WITHIN_LINES = 7
_FEWEST_COLUMNS_AMONG_TEXT = 3

_CONTROL_CHAR = re.compile(r"(?![\t\r\n\x1a])[\x00-\x1f]")
_ONE_NUMBER_OR_TWO = re.compile(r"-?\d+(,\d+)?")
_SURELY_ONE_NUMBER = re.compile(r"-0,\d+|-?\d+,0\d+")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")


def open_table(path: Path, head: bytes, whole: bool) -> Table:
    """Work out how a table was saved. `head` is the start of the file, or all of it if `whole`."""
    encoding = _text_encoding(path, head)
    lines = _first_lines(path, head.decode(encoding, "replace"), whole)
    delimiter = max(_DELIMITERS, key=lambda candidate: _delimiter_fit(lines, candidate))
    rows = [split_line(line, delimiter) for line in lines]
    title_lines = own_title_lines(lines[:MAX_TITLE_LINES], rows) or _count_title_lines(rows)
    if title_lines is None:
        raise InputError(f"{path}: no rows of numbers in its first {MAX_TITLE_LINES} lines")
    titles = [row for row in rows[:title_lines] if _is_title(row)]
    first_rows = [row for row in rows[title_lines:] if _has_numbers(row)]
    if not first_rows:
        raise InputError(f"{path}: no rows of numbers follow its titles")

    sample_lines = [line for line in lines[title_lines:] if line]
    if delimiter == "," and all(_ONE_NUMBER_OR_TWO.fullmatch(line) for line in sample_lines):
        names_one_column = titles and (len(titles[-1]) == 1 or is_setting(titles[-1]))
        if names_one_column or (titles and any(map(_SURELY_ONE_NUMBER.fullmatch, sample_lines))):
            delimiter = ";"  # the commas are decimal marks
            first_rows = [[",".join(row)] for row in first_rows]
        elif not titles and any(len(row) > 1 for row in first_rows):
            raise InputError(
                f"{path}, line {title_lines + 1}: {lines[title_lines]!r} may be one number or "
                "two; add a line that names the columns"
            )
    decimal_mark = _decimal_mark(path, first_rows, delimiter)
    return Table(path, encoding, delimiter, decimal_mark, lines[:title_lines], titles, first_rows)


def _text_encoding(path: Path, head: bytes) -> str:
    """Return the file's encoding, or refuse a file that is not text."""
    encoding = encoding_of(head)
    text = head.decode(encoding, "replace")
    control_chars = _CONTROL_CHAR.findall(text)
    if "\0" in text or 100 * len(control_chars) > _MOST_CONTROL_CHARS_PCT * len(text):
        raise InputError(f"{path}: not a Shimmer SD log, a CSV file, an EDF file or a WFDB header")
    if encoding == "utf-8" and "\ufffd" in text[:-_LONGEST_CUT_CHARACTER]:
        return "cp1252"  # only the titles can differ from one code page to another
    return encoding


def _first_lines(path: Path, text: str, whole: bool) -> list[str]:
    lines = re.split(r"\r\n|\r|\n", text)
    if not whole:
        lines.pop()  # the head ends in the middle of it
    lines = lines[:_LINES_EXAMINED]
    if not lines or any(len(line) >= MAX_LINE_CHARS for line in lines):
        raise InputError(
            f"{path}: a line has over {MAX_LINE_CHARS:,} characters; put one sample on each"
        )
    return lines


class _DelimiterFit(IntEnum):
    """What a delimiter splits the lines into, from the worst to the best."""

    NO_NUMBERS = 0
    ONE_COLUMN = 1
    NUMBERS_AMONG_TEXT = 2
    SEVERAL_COLUMNS = 3


def _delimiter_fit(lines: list[str], delimiter: str) -> _DelimiterFit:
    rows = [split_line(line, delimiter) for line in lines[-_LINES_FOR_DELIMITER:]]
    widths = Counter(len(row) for row in rows if is_mostly_numbers(row))
    if not widths:
        if sum(sum(map(is_number, row)) > 1 for row in rows) > len(rows) / 2:
            return _DelimiterFit.NUMBERS_AMONG_TEXT
        return _DelimiterFit.NO_NUMBERS
    usual_width, _ = widths.most_common(1)[0]
    if usual_width == 1:
        return _DelimiterFit.ONE_COLUMN
    return _DelimiterFit.SEVERAL_COLUMNS


def _is_title(row: Row) -> bool:
    """Whether a row above the numbers says anything. Excel's "sep=" line does not."""
    return any(row) and not row[0].lower().startswith("sep=")


def _count_title_lines(rows: list[Row]) -> int | None:
    """Find the first row that is like those after it; a title such as "Rate,512" is not."""
    for at, row in enumerate(rows[: MAX_TITLE_LINES + 1]):
        nearby = rows[at + 1 : at + 1 + _FOLLOWING_WITHIN_LINES]
        following = [other for other in nearby if any(other)][:_FOLLOWING_ROWS]
        if at > 0 and _heads_numbers_among_text(rows[at - 1], [row, *following]):
            return at
        if not all(is_mostly_numbers(other) for other in following):
            continue
        if at > 0 and _names_the_columns_of(rows[at - 1], row):
            return at  # under the columns' names, a word among numbers is a bad cell
        if is_mostly_numbers(row) and not _has_word_above_number(row, following):
            return at
    return None


def _has_numbers(row: Row) -> bool:
    return not is_comment(row) and any(is_number(cell) for cell in row)


def _heads_numbers_among_text(names: Row, rows: list[Row]) -> bool:
    """Whether `names` heads rows that hold numbers, though many of their cells may be words."""
    filled = [name for name in names if name]
    if len(filled) < _FEWEST_COLUMNS_AMONG_TEXT or any(is_number(name) for name in filled):
        return False
    return len(rows) > _FOLLOWING_ROWS and all(
        _has_numbers(row) and abs(len(row) - len(names)) <= 1 for row in rows
    )


def _names_the_columns_of(names: Row, row: Row) -> bool:
    """Whether `names` has a word above each cell of a row that has some number in it."""
    all_are_words = all(name and not is_number(name) for name in names)
    is_a_remark = is_setting(row) and len(names) > len(row)
    return (
        all_are_words
        and not is_a_remark
        and len(names) >= len(row)
        and any(is_number(cell) for cell in row)
    )


def _has_word_above_number(row: Row, following: list[Row]) -> bool:
    for other in following:
        for cell, below in zip(row, other, strict=False):
            if not is_number(cell) and not is_missing(cell) and is_number(below):
                return True
    return False


def _decimal_mark(path: Path, rows: list[Row], delimiter: str) -> str:
    """Tell the decimal mark from the numbers whose last mark cannot be one for thousands."""
    numbers = [plain_digits(cell) for row in rows for cell in row if is_plain_number(cell)]
    votes: Counter[str] = Counter()
    for number in numbers:
        marks = re.findall("[.,]", number)
        if marks and not _MAY_BE_THOUSANDS.fullmatch(number):
            votes[marks[-1]] += 1
    if votes:
        mark, _ = votes.most_common(1)[0]
        return mark

    with_comma = [number for number in numbers if "," in number]
    if not with_comma:
        return "."
    if delimiter == ";":  # spreadsheets use it where the comma marks decimals
        return ","
    if any(number.count(",") > 1 for number in with_comma):
        return "."
    raise InputError(
        f"{path}: the comma in {with_comma[0]!r} may mark decimals or thousands; save the numbers "
        "with a decimal point and no grouping"
    )
