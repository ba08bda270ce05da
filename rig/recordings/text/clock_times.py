"""Times of day and dates in a table's cells, as seconds."""

import re
import warnings
from datetime import UTC, datetime

import numpy as np

from rig.analysis.trace import Floats

#: 01/02/2024 may be in January or in February, so such a date is passed over.
_UNSURE_DATE = r"\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2}"
_CLOCK_TIME = re.compile(
    rf"\[?(?:(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)[T _]|{_UNSURE_DATE},? +"
    r"|0 days )?"
    r"(?:(?P<hours>\d{1,6}):)?(?P<minutes>\d{1,6}):(?P<seconds>\d\d)(?:[.,:](?P<decimals>\d+))?"
    r"\s?(?P<half>[AaPp][Mm])?\s?"
    r"(?P<zone>Z|UTC|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
    rf"(?: {_UNSURE_DATE})?\]?"
)


def is_clock_time(cell: str) -> bool:
    return ":" in cell and bool(_CLOCK_TIME.fullmatch(cell))


def has_date_but_no_zone(cell: str) -> bool:
    parts = _CLOCK_TIME.fullmatch(cell)
    return bool(parts and parts["year"] and not parts["zone"])


def has_unsure_date(cell: str) -> bool:
    parts = _CLOCK_TIME.fullmatch(cell)
    return bool(parts and not parts["year"] and re.search(_UNSURE_DATE, cell))


def parse_clock_time(cell: str) -> float:
    """Count from midnight, or from the Unix epoch if there is a date. No zone means UTC."""
    parts = _CLOCK_TIME.fullmatch(cell)
    if not parts:
        raise ValueError(f"{cell!r:.40} is no time")
    hours, minutes, seconds = (int(parts[name] or 0) for name in ("hours", "minutes", "seconds"))
    if parts["hours"] is None and " " in cell and not parts["decimals"]:
        hours, minutes, seconds = minutes, seconds, 0  # beside a date, 10:30 is in the morning
    if parts["half"]:
        hours %= 12
        if parts["half"].upper() == "PM":
            hours += 12
    whole_s = 3600.0 * hours + 60 * minutes + seconds
    if parts["year"]:
        try:
            midnight = datetime(
                int(parts["year"]), int(parts["month"]), int(parts["day"]), tzinfo=UTC
            )
        except ValueError:
            raise ValueError(f"{cell!r:.40} is no date") from None
        whole_s += midnight.timestamp()
    if sign := parts["sign"]:
        zone_minutes = 60 * int(parts["zone_hours"]) + int(parts["zone_minutes"] or 0)
        whole_s -= 60 * int(f"{sign}{zone_minutes}")
    return whole_s + float(f"0.{parts['decimals'] or 0}")


def parse_plain_dates(cells: list[str]) -> Floats:
    """Parse cells such as "2024/01/02 10:00:00.004" at once. Any other form is a ValueError."""
    with warnings.catch_warnings(action="ignore"):  # NumPy allows for a zone, but warns of it
        times = np.array([cell.replace("/", "-") for cell in cells], "datetime64[us]")
    if np.isnat(times).any() or min(len(cell) for cell in cells) < len("2024-01-02 10:00"):
        raise ValueError("a cell holds no date and time")
    return times.astype(np.int64) / 1e6
