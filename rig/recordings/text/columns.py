"""The names and units of a table's columns, as its title rows give them."""

import re
import unicodedata
from dataclasses import dataclass, replace

from rig.errors import InputError
from rig.recordings.lead_names import is_no_voltage
from rig.recordings.text.cells import Row, is_missing, is_number
from rig.recordings.text.clock_times import is_clock_time
from rig.recordings.text.table import Table
from rig.recordings.text.titles import Statements, is_setting, opensignals_names
from rig.recordings.units import S_PER_UNIT, is_known_unit, is_other_unit, plain_unit

MAX_UNNAMED_COLUMNS = 32

_NAME_AND_BRACKETS = re.compile(r"(?P<name>.+?)[ _]*[(\[](?P<unit>[^()\[\]]+)[)\]]")  # II (uV)
_NAME_AND_SUFFIX = re.compile(r"(?i)(?P<name>.+?)(?: in)?[ _/,]+(?P<unit>[mun\u03bc][ _]V|[^\W_]+)")
_DEVICE_REMARK = re.compile(r"(?<=\)) ?\([^()]*\)$")  # iMotions: "... (mVolts) (Shimmer ECG)"
_FORMATS = ("CAL", "RAW", "UNCAL")  # in a row of their own, in Shimmer's files
_TIME = re.compile(
    r"(?i)t|ts|ms|millis|micros|(?:elapsed.?|date.?)?(?:time|zeit|temps|tiempo|unix).*"
    r"|sec(?:s|onds?)?|elapsed|.*time.?stamp.*|.*[ _]time"
)
_COUNTER = re.compile(
    r"(?i)(?:samples?|index|idx|row|no?|nr|n?seq|frame|packet)[\W_]*(?:#|no|number|index|interval)?|#"
)


@dataclass(frozen=True)
class Column:
    """A column that holds numbers, or is empty at first."""

    at: int  # counted from 0
    name: str
    unit: str  # as written; empty if the file does not say
    first_cell: str  # that holds a number; empty if none of the first rows does
    device: str = ""  # from a row of devices' names

    @property
    def holds_clock_times(self) -> bool:
        return is_clock_time(self.first_cell)

    @property
    def is_named_as_time(self) -> bool:
        unit = plain_unit(self.unit)
        if unit in S_PER_UNIT and plain_unit(self.name) == unit:
            return True
        return self.holds_clock_times or bool(_TIME.fullmatch(self.name))

    @property
    def is_named_as_counter(self) -> bool:
        return bool(_COUNTER.fullmatch(self.name))


def find_columns(table: Table, stated: Statements) -> list[Column]:
    """Return the columns that may hold numbers."""
    width = table.width
    names, formats, units, devices = (row + [""] * width for row in _title_rows(table, stated))
    columns = []
    for at in range(width):
        cells = [row[at] for row in table.first_rows if at < len(row) and not is_missing(row[at])]
        numbers = [cell for cell in cells if is_number(cell)]
        if 2 * len(numbers) < len(cells) or not (numbers or names[at]):
            continue
        name = names[at].lstrip("#% ")
        if not name:
            name = f"column {at + 1}"
            if at == 0 and any(names):
                name = "index"  # as pandas leaves it
        column = Column(at, name, units[at], next(iter(numbers), ""), devices[at])
        column = _with_unit_from_name(column)
        is_signal = not (column.is_named_as_time or column.is_named_as_counter)
        if not column.unit and is_signal and not is_no_voltage(column.name):
            column = replace(column, unit=stated.unit)
        if formats[at].upper() in _FORMATS:
            column = replace(column, name=f"{column.name} {formats[at]}")
        columns.append(column)
    if len(columns) > MAX_UNNAMED_COLUMNS and not any(names):
        raise InputError(
            f"{table.path}: it has {len(columns)} columns with no names, so each row may be a "
            "whole beat or recording. Put one sample on each line, or name the columns."
        )
    return columns


def _title_rows(table: Table, stated: Statements) -> tuple[Row, Row, Row, Row]:
    """Find the rows of names, of formats, of units and of devices. Any of them may be empty."""
    if names := opensignals_names(table.title_lines):
        return names, [], [], []
    width = max(len(_trimmed(row)) for row in table.first_rows[:10])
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
        if width == 1:
            return [stated.lead], [], [], []
        if stated.lead:
            raise InputError(
                f"{table.path}: its titles name one lead, but its rows have {width} cells. A "
                "spreadsheet may have split the numbers at their decimal commas."
            )
        return [], [], [], []
    names = _fitted_to(rows.pop(), width, table)
    devices: Row = []
    if formats and rows and len(rows[-1]) == len(names):
        devices = rows.pop()
    return names, formats, units, devices


def _trimmed(row: Row) -> Row:
    """Return the row without the empty cells at its end."""
    filled = [at for at, cell in enumerate(row) if cell]
    return row[: max(filled, default=-1) + 1]


def _is_row_of_formats(row: Row) -> bool:
    return len(row) > 1 and 2 * sum(cell.upper() in _FORMATS for cell in row) > len(row)


def _is_row_of_units(row: Row, above: Row, width: int) -> bool:
    """Names such as "ms,ECG" under a line of prose are no units."""
    could_be_named = len(above) >= min(width, len(row)) and not is_setting(above)
    has_a_unit = any(is_known_unit(cell) or is_other_unit(cell) for cell in row)
    return could_be_named and (has_a_unit or all(is_missing(cell) for cell in row))


def _fitted_to(names: Row, width: int, table: Table) -> Row:
    """Line the names up with the columns. A remark that cannot be names gives none."""
    if names[0] in ("#", "%") and len(names) > width:
        return names[1:]
    if len(names) == 1 and width > 1:
        words = re.split(r"[\s,;]+", names[0].lstrip("#% "))
        if len(words) == width:
            return words
        return []
    first_cells = [row[0] for row in table.first_rows[:3]]
    if len(names) == width - 1 and first_cells == ["1", "2", "3"] and _TIME.fullmatch(names[0]):
        return ["", *names]  # R numbers the rows, and gives that column no title
    return names


def _with_unit_from_name(column: Column) -> Column:
    """A unit in the name wins over one from a row of units."""
    name = _DEVICE_REMARK.sub("", unicodedata.normalize("NFKC", column.name))
    bracketed = _NAME_AND_BRACKETS.fullmatch(name)
    if bracketed and (is_known_unit(bracketed["unit"]) or is_other_unit(bracketed["unit"])):
        return replace(column, name=bracketed["name"], unit=bracketed["unit"])
    suffixed = _NAME_AND_SUFFIX.fullmatch(name)
    if suffixed and suffixed["name"].lower() != "lead" and _is_unit_suffix(suffixed["unit"]):
        return replace(column, name=suffixed["name"], unit=suffixed["unit"])
    if is_known_unit(name) and name != "V":  # V alone is the chest lead
        return replace(column, unit=name)
    return column


def _is_unit_suffix(text: str) -> bool:
    return is_known_unit(text) or plain_unit(text) in ("mmhg", "bpm")
