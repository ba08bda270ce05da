"""The cells of a text file, and the numbers in them, however a spreadsheet has written those."""

import csv
import re
from contextlib import suppress

import numpy as np

from rig.recordings.text.clock_times import is_clock_time, parse_clock_time

Row = list[str]

_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "-")
_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,]+(?:[eE][-+]?\d+)?")
#: A space or an apostrophe between groups of digits, as in 1 234 or 1'234.
_GROUPING_SPACE = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")
_MINUS_SIGN = "\u2212"
_COMMENT = re.compile(r"(?i)#(?!n/a$|[\w/]+[!?]$)")  # not a spreadsheet's error, such as #DIV/0!
_GROUPING_MARK_BY_DECIMAL_MARK = {".": ",", ",": "."}


def split_line(line: str, delimiter: str) -> Row:
    """Split a line into at least one cell, each without its quotes and the spaces around it."""
    line = line.strip("\r\n\x1a\ufeff")  # line ends, DOS's end of file, the byte order mark
    text = line
    if delimiter == " ":
        text = line.strip()
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip().strip("'") for cell in cells] or [""]


def plain_digits(cell: str) -> str:
    """Take out the spaces between groups of digits, and make the minus sign an ASCII one."""
    return _GROUPING_SPACE.sub("", cell).replace(_MINUS_SIGN, "-")


def is_plain_number(cell: str) -> bool:
    """Whether the cell looks like a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(plain_digits(cell)))


def is_number(cell: str) -> bool:
    """Whether the cell looks like a number or a clock time."""
    return is_plain_number(cell) or is_clock_time(cell)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row[0]))


def is_mostly_numbers(row: Row) -> bool:
    """Whether at least half of the cells that hold anything hold numbers."""
    filled = [cell for cell in row if not is_missing(cell)]
    numbers = [cell for cell in filled if is_number(cell)]
    return bool(filled) and 2 * len(numbers) >= len(filled)


def parse_number(cell: str, decimal_mark: str) -> float:
    """Return a cell's value: NaN if it is missing, and seconds if it is a clock time."""
    if is_missing(cell):
        return np.nan
    if is_clock_time(cell):
        return parse_clock_time(cell)
    text = plain_digits(cell)
    grouping = _GROUPING_MARK_BY_DECIMAL_MARK[decimal_mark]
    grouped_in_thousands = rf"[-+]?[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+(?![\d{grouping}])"
    if re.match(grouped_in_thousands, text):
        text = text.replace(grouping, "")
    if _NUMBER.fullmatch(text) and grouping not in text:
        with suppress(ValueError):
            value = float(text.replace(",", "."))
            if np.isfinite(value):
                return value
    raise ValueError(f"{cell!r:.40} is not a number with '{decimal_mark}' as its decimal mark")
