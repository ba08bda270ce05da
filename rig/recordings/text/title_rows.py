"""Which of a table's title rows name its columns and give their units."""

import re
from dataclasses import dataclass, field

from rig.errors import InputError
from rig.recordings.text.cells import Row, is_missing
from rig.recordings.text.makers import names_and_units
from rig.recordings.text.table import Table
from rig.recordings.text.titles import Statements, is_setting
from rig.recordings.units import is_known_unit, is_other_unit

FORMATS = ("CAL", "RAW", "UNCAL")  # in a row of their own, in Shimmer's files
_ROWS_FOR_WIDTH = 10
#: A title that has spaces in it, in a table whose delimiter is the space.
_SPACED_TITLE = re.compile(r"(?i)(?:(?:lead|elapsed|ecg(?= i)) )*\S+(?: [(\[][^)\]]*[)\]])?")


@dataclass(frozen=True)
class TitleRows:
    """A cell for each column, or fewer. Any of the rows may be empty."""

    names: Row = field(default_factory=list)
    units: Row = field(default_factory=list)
    formats: Row = field(default_factory=list)
    devices: Row = field(default_factory=list)


def find_title_rows(table: Table, stated: Statements) -> TitleRows:
    """Take the rows of units and formats from the bottom of the titles; the names come next."""
    width = max(len(_trimmed(row)) for row in table.first_rows[:_ROWS_FOR_WIDTH])
    if own_header := names_and_units(table.title_lines, table.titles, width):
        return TitleRows(*own_header)
    rows = [_trimmed(row) for row in table.titles]
    formats: Row = []
    units: Row = []
    while len(rows) > 1 and not is_setting(rows[-1]):
        if not formats and _is_row_of_formats(rows[-1]):
            formats = rows.pop()
        elif not units and _is_row_of_units(rows[-1], rows[-2], width):
            units = ["" if is_missing(cell) else cell for cell in rows.pop()]
        else:
            break
    if not rows or is_setting(rows[-1]):
        if stated.lead and width > 1:
            raise _split_numbers(table, 1, width)
        return TitleRows([stated.lead])
    names = _lined_up(rows.pop(), width, table)
    devices: Row = []
    if formats and rows and len(rows[-1]) == len(names):
        devices = rows.pop()
    return TitleRows(names, units, formats, devices)


def _trimmed(row: Row) -> Row:
    """Return the row without the empty cells at its end."""
    filled = [at for at, cell in enumerate(row) if cell]
    return row[: max(filled, default=-1) + 1]


def _is_row_of_formats(row: Row) -> bool:
    return len(row) > 1 and 2 * sum(cell.upper() in FORMATS for cell in row) > len(row)


def _is_row_of_units(row: Row, above: Row, width: int) -> bool:
    """Names such as "ms,ECG" under a line of prose are no units."""
    could_be_named = len(above) >= min(width, len(row)) and not is_setting(above)
    has_a_unit = any(is_known_unit(cell) or is_other_unit(cell) for cell in row)
    return could_be_named and (has_a_unit or all(is_missing(cell) for cell in row))


def _lined_up(names: Row, width: int, table: Table) -> Row:
    """Line the names up with the columns. Words that do not fit them give no names."""
    if len(names) == width:
        return names
    if len(names) == width - 1 and _has_row_names(table):
        return ["", *names]
    if len(names) == 1 or table.delimiter == " ":
        text = " ".join(names).lstrip("#% ")
        for words in (_SPACED_TITLE.findall(text), re.split(r"[\s,;]+", text)):
            if len(words) == width:
                return words
        return []
    if names[0] in ("#", "%") and len(names) > width:
        return names[1:]
    are_whole = not any("." in cell for row in table.first_rows for cell in row[1:])
    if table.delimiter == "," and len(names) < width and are_whole:
        raise _split_numbers(table, len(names), width)
    return names


def _has_row_names(table: Table) -> bool:
    """Whether R wrote the table: it quotes its titles, and gives none to the rows' numbers."""
    first_cells = [row[0] for row in table.first_rows[:3]]
    if len(first_cells) < 3 or not all(cell.isdecimal() for cell in first_cells):
        return False
    first, _, third = map(int, first_cells)
    return third == first + 2 and (first == 1 or table.title_lines[-1].startswith('"'))


def _split_numbers(table: Table, named: int, width: int) -> InputError:
    return InputError(
        f"{table.path}, line {len(table.title_lines) + 1}: it has {width} cells, but the titles "
        f"name {named}. If its numbers have decimal commas, save it with tabs or semicolons."
    )
