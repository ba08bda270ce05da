"""The names and units of a table's columns, as its title rows give them."""

import re
from dataclasses import dataclass

from rig.recordings.cells import Row, is_number
from rig.recordings.recording import COUNTS, MV_PER_UNIT, plain_unit
from rig.recordings.table import Table

S_PER_UNIT = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6}

_UNITS = (*MV_PER_UNIT, *S_PER_UNIT, COUNTS, "no_units")
_NAME_AND_UNIT = re.compile(r"(?P<name>.+?)[ _/(\[]+(?P<unit>\w+)[)\]]?")  # such as "II (uV)"
_CONSENSYS = re.compile(r"(?i).*_(?:UN)?CAL")
_TIME = re.compile(r"(?i)t|(?:elapsed.?)?(?:time|zeit|temps|sec|unix).*|.*timestamp.*|ms")
_COUNTER = re.compile(r"(?i)(?:samples?|index|idx|row|no?|nr)\W*(?:#|no|number|index)?|#|")


@dataclass(frozen=True)
class Column:
    """A column that holds numbers."""

    at: int  # counted from 0
    name: str
    unit: str  # as `plain_unit` spells it; empty if the file does not say

    @property
    def is_from_consensys(self) -> bool:
        return bool(_CONSENSYS.fullmatch(self.name))

    @property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name))

    @property
    def is_counter(self) -> bool:
        """Whether it only numbers the rows. A column with an empty title is taken to do so."""
        return bool(_COUNTER.fullmatch(self.name))


def find_columns(table: Table) -> list[Column]:
    """Return the columns that hold numbers, named by the last title row that is not of units."""
    width = len(table.first_rows[0])
    blanks = [""] * width
    names = [f"column {at + 1}" for at in range(width)]
    units = blanks
    if len(table.titles) > 1 and any(unit in _UNITS for unit in _as_units(table.titles[-1])):
        names = table.titles[-2] + blanks
        units = _as_units(table.titles[-1]) + blanks
    elif table.titles:
        names = table.titles[-1] + blanks
    return [_column(at, names[at], units[at]) for at in range(width) if _holds_numbers(table, at)]


def _as_units(row: Row) -> list[str]:
    return [plain_unit(cell.strip("()[]")) for cell in row]


def _holds_numbers(table: Table, at: int) -> bool:
    return any(is_number(row[at]) for row in table.first_rows if at < len(row))


def _column(at: int, title: str, unit: str) -> Column:
    """Make a column from its title. A unit in the title wins over one from a row of units."""
    name = title.lstrip("# ")
    parts = _NAME_AND_UNIT.fullmatch(name)
    if parts and plain_unit(parts["unit"]) in _UNITS:
        name = parts["name"]
        unit = plain_unit(parts["unit"])
    elif plain_unit(name) in _UNITS and name != "V":  # V alone is the chest lead
        unit = plain_unit(name)
    with_underscores = name.replace(" ", "_")
    if _CONSENSYS.fullmatch(with_underscores):
        name = with_underscores
    return Column(at, name, unit)
