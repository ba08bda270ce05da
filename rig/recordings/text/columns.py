"""The names and units of a table's columns, as its title rows give them."""

import re
import unicodedata
from dataclasses import dataclass, replace

from rig.errors import InputError
from rig.recordings.lead_names import is_no_voltage
from rig.recordings.text.cells import is_missing, is_number
from rig.recordings.text.clock_times import is_clock_time
from rig.recordings.text.table import Table
from rig.recordings.text.title_rows import FORMATS, find_title_rows
from rig.recordings.text.titles import Statements
from rig.recordings.units import S_PER_UNIT, is_known_unit, is_other_unit, plain_unit

MAX_UNNAMED_COLUMNS = 32

_NAME_AND_BRACKETS = re.compile(r"(?P<name>.+?)[ _]*[(\[](?P<unit>[^()\[\]]+)[)\]]")  # II (uV)
_NAME_AND_SUFFIX = re.compile(r"(?i)(?P<name>.+?)(?: in)?[ _/,]+(?P<unit>[mun\u03bc][ _]V|[^\W_]+)")
#: As in "ECG_uV_raw" or "ecgMicroVolts", but not in "ECG (0.01 mV)".
_UNIT_WITHIN = re.compile(r"(?<![^\W_])(?<!\d )[mu\u03bc]V(?![^\W_])|(?i:micro|milli)[Vv]olts?")
#: iMotions may put the sensor's name last, as in "ECG LL-RA CAL (mVolts) (Shimmer ECG)".
_DEVICE_REMARK = re.compile(r"(?<=\)) ?\([^()]*\)$| \(Shimmer[^()]*\)$")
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
    titles = find_title_rows(table, stated)
    blanks = [""] * width
    names = titles.names + blanks
    units = titles.units + blanks
    formats = titles.formats + blanks
    devices = titles.devices + blanks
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
        column = _with_unit_from_name(column, names)
        is_signal = not (column.is_named_as_time or column.is_named_as_counter)
        if not column.unit and is_signal and not is_no_voltage(column.name):
            column = replace(column, unit=stated.unit)
        if formats[at].upper() in FORMATS:
            column = replace(column, name=f"{column.name} {formats[at]}")
        columns.append(column)
    if len(columns) > MAX_UNNAMED_COLUMNS and not any(names):
        raise InputError(
            f"{table.path}: it has {len(columns)} columns with no names, so each row may be a "
            "whole beat or recording. Put one sample on each line, or name the columns."
        )
    return columns


def _with_unit_from_name(column: Column, names: list[str]) -> Column:
    """A unit in the name wins over one from a row of units."""
    name = _DEVICE_REMARK.sub("", unicodedata.normalize("NFKC", column.name))
    bracketed = _NAME_AND_BRACKETS.fullmatch(name)
    if bracketed and (is_known_unit(bracketed["unit"]) or is_other_unit(bracketed["unit"])):
        return replace(column, name=bracketed["name"], unit=bracketed["unit"])
    suffixed = _NAME_AND_SUFFIX.fullmatch(name)
    if suffixed and _is_unit_suffix(suffixed["unit"]) and not _is_chest_lead(name, names):
        return replace(column, name=suffixed["name"], unit=suffixed["unit"])
    if is_known_unit(name) and name != "V":  # V alone is the chest lead
        return replace(column, unit=name)
    if within := _UNIT_WITHIN.search(name):
        column = replace(column, unit=within[0])
    return replace(column, name=_DEVICE_REMARK.sub("", column.name))


def _is_chest_lead(name: str, names: list[str]) -> bool:
    """Whether a last V is a lead, as in "Lead V" or in "ECG_V" beside "ECG_II", and no unit."""
    stem = name.removesuffix("V")
    return stem != name and (stem[:-1].lower().endswith("lead") or f"{stem}II" in names)


def _is_unit_suffix(text: str) -> bool:
    return is_known_unit(text) or plain_unit(text) in ("mmhg", "bpm")
