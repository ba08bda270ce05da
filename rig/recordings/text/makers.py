"""Headers that name a table's columns in a way of their own: OpenSignals, BIOPAC and LabChart."""

import json
import re
from contextlib import suppress

from rig.recordings.text.cells import Row

_OPENSIGNALS_END = "# EndOfHeader"
_BIOPAC_CHANNELS = re.compile(r"([0-9]{1,3}) channels?")


def names_and_units(lines: list[str], rows: list[Row], width: int) -> tuple[Row, Row] | None:
    """Read such a header from the title lines, which `rows` has split into cells."""
    return _opensignals(lines) or _biopac(lines, width) or _labchart(rows, width)


def own_title_lines(lines: list[str], rows: list[Row]) -> int | None:
    """Count the lines of a header that shows where it ends, given the file's first lines."""
    for at, line in enumerate(lines):
        if line.strip() == _OPENSIGNALS_END:
            return at + 1
    if (titles_at := _biopac_titles_at(lines)) and titles_at + 2 < len(rows):
        # Under the titles, it may say how many samples each channel has.
        counts = [cell for cell in rows[titles_at + 1] if cell]
        below = [cell for cell in rows[titles_at + 2] if cell]
        are_counts = all(cell.isdecimal() and cell.strip("0") for cell in counts)
        if are_counts and not all(cell.isdecimal() for cell in below):
            return titles_at + 2
    return None


def _opensignals(lines: list[str]) -> tuple[Row, Row] | None:
    if len(lines) < 2 or "OpenSignals" not in lines[0]:
        return None
    names = []
    with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        devices = json.loads(lines[1].lstrip("# ")).values()
        for device in sorted(devices, key=lambda device: device.get("position", 0)):
            columns = [str(name) for name in device["column"]]
            sensors = device["sensor"]  # of the last columns
            for at, sensor in enumerate(sensors, len(columns) - len(sensors)):
                columns[at] = f"{sensor} {columns[at]}"
            names += columns
        return names, []
    return None


def _biopac_titles_at(lines: list[str]) -> int | None:
    """Find the row of titles, which follows a line for each channel's name and for its unit."""
    if len(lines) < 3 or "sec/sample" not in lines[1]:
        return None
    if count := _BIOPAC_CHANNELS.fullmatch(lines[2].strip()):
        return 3 + 2 * int(count[1])
    return None


def _biopac(lines: list[str], width: int) -> tuple[Row, Row] | None:
    titles_at = _biopac_titles_at(lines)
    if not titles_at or titles_at >= len(lines):
        return None
    names = [line.strip() for line in lines[3:titles_at:2]]
    units = [line.strip() for line in lines[4:titles_at:2]]
    if width == len(names) + 1:
        time_unit = re.split(r"[\s,;]", lines[titles_at].strip())[0]
        return ["time", *names], [time_unit, *units]
    return names, units


def _labchart(rows: list[Row], width: int) -> tuple[Row, Row] | None:
    settings = {row[0]: [cell for cell in row[1:] if cell] for row in rows}
    names = settings.get("ChannelTitle=")
    if not names:
        return None
    units = settings.get("UnitName=", [])
    if width > len(names):
        return ["time", *names], ["", *units]
    return names, units
