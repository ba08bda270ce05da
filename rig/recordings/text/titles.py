"""What the lines above a table state about it: a sample rate, a unit or a lead."""

import re
from dataclasses import dataclass

from rig.recordings.text.cells import Row
from rig.recordings.units import is_known_unit

_RATE = re.compile(
    r"(?i)(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|abtastrate|^\W*(?:rate|fs)\b)"
    r"(?:\W{0,3}hz\W)?[\s:=,;\"']{1,6}(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d\d?)?)"
    r"(?![\d., ]?\d|\s*m?s(?:ec|\b))\s*(?P<kilo>k(?=hz))?"
)
_PERIOD = re.compile(r"(?i)(?<![\d.])(?P<number>\d*\.?\d+) (?P<milli>m?)sec(?:'|/sample)")
_INTERVAL = re.compile(r"Interval=\s(?P<number>\d*\.?\d+) (?P<milli>m?)s")
_MAY_BE_THOUSANDS = re.compile(r"\d[.,]\d{3}")
_UNIT_KEY = re.compile(r"(?i)\W*(?:units?|einheit|unité|unidad)\W*")
_LEAD_KEY = re.compile(r"(?i)\W*(?:lead|ableitung|dérivation|derivación)\W*")


@dataclass(frozen=True)
class Statements:
    """What a table's titles say of the whole of it."""

    rate_hz: float | None
    unit: str
    lead: str


def read_statements(lines: list[str], rows: list[Row]) -> Statements:
    """Read the title lines, which `rows` has split into cells."""
    unit = ""
    lead = ""
    for key, value in map(_key_and_value, rows):
        if _is_unit_setting(key, value):
            unit = value
        elif _LEAD_KEY.fullmatch(key):
            lead = value
    if lines and lines[0].startswith("%OpenBCI"):
        unit = "uV"
    rates_hz = {rate_hz for line in lines if (rate_hz := _rate_hz(line))}
    if len(rates_hz) != 1:  # several devices' rates say nothing of which is the ECG's
        return Statements(None, unit, lead)
    return Statements(rates_hz.pop(), unit, lead)


def is_setting(row: Row) -> bool:
    """Whether the row is such as "Unit,µV" or "Sample Rate,512 Hz", and names no columns."""
    key, value = _key_and_value(row)
    return _is_unit_setting(key, value) or bool(_rate_hz(f"{key},{value}"))


def _key_and_value(row: Row) -> tuple[str, str]:
    """Split a row such as "Unit,µV", whatever the table's own delimiter. Any other gives blanks."""
    cells = [cell for cell in row if cell]
    if len(cells) == 1:
        cells = re.split(r"\s*[,;:=\t]\s*", cells[0].replace('"', ""), maxsplit=1)
    if len(cells) < 2:
        return "", ""
    return cells[0], cells[1].strip(",;")


def _is_unit_setting(key: str, value: str) -> bool:
    return bool(_UNIT_KEY.fullmatch(key)) and is_known_unit(value)


def _rate_hz(line: str) -> float | None:
    if rate := _RATE.search(line):
        number = float(rate["number"].replace(",", "."))
        if rate["kilo"]:
            return 1000 * number
        if _MAY_BE_THOUSANDS.fullmatch(rate["number"]):
            return None
        return number
    period = _PERIOD.search(line) or _INTERVAL.match(line)
    if period and float(period["number"]):
        if period["milli"]:
            return 1000 / float(period["number"])
        return 1 / float(period["number"])
    return None
