"""Reading a Consensys export or a plain CSV file as a recording."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.columns import Column, find_columns
from rig.recordings.recording import (
    COUNTS,
    MV_PER_UNIT,
    Block,
    Channel,
    Hints,
    Recording,
    channel_names,
    plain_unit,
)
from rig.recordings.table import Table, open_table
from rig.recordings.time_column import TimeColumn, first_unix_s, read_time_column
from rig.shimmer.registers import GAINS, MV_PER_COUNT, MV_PER_STEP
from rig.shimmer.setups import CHANNELS

_DEFAULT_PGA = 4
#: How Consensys names each channel, in the order of CHANNELS.
_CONSENSYS_SIGNALS = (
    "LL.RA|(?:EMG|ExG1|CHIP1)_CH1",
    "LA.RA|(?:EMG|ExG1|CHIP1)_CH2",
    "RESP|(?:ExG2|CHIP2)_CH1",
    "Vx.RL|(?:ExG2|CHIP2)_CH2",
)

# Working out the gain from calibrated values.
_VALUES_FOR_GAIN = 2000
_TOO_FEW_LEVELS = 20  # so few different values could be whole counts by chance
_WHOLE_WITHIN_COUNTS = 0.05


@dataclass(frozen=True)
class _ConsensysColumn:
    """A column of ExG samples in a Consensys export, and what its name says."""

    at: int
    unit_name: str
    bits: int
    in_mv: bool  # or else in counts


def open_text(path: Path, head: bytes, whole: bool, hints: Hints) -> Recording:
    """Describe a text file. `head` is the start of the file, or all of it if `whole`."""
    table = open_table(path, head, whole)
    columns = find_columns(table)
    # The steps below fill in the channels, the rate and the blocks.
    recording = Recording(path, hints.rate_hz or 0, channels=[], blocks=lambda: iter(()))

    time_columns = [column for column in columns if column.is_time]
    if any(column.is_from_consensys for column in columns):
        signals = _add_consensys_channels(recording, table, columns, hints)
        time_columns.sort(key=lambda column: column.name.upper().endswith("UNCAL"))  # CAL first
    else:
        if not table.titles and len(columns) > 1 and _always_rises(table.first_values(0)):
            time_columns = [Column(0, "column 1", "")]
        taken = {column.at for column in time_columns}
        others = [column for column in columns if column.at not in taken]
        signals = _add_plain_channels(recording, others, hints)

    if hints.rate_hz:
        recording.blocks = partial(_evenly_timed_blocks, recording, table, signals)
    elif time_columns:
        clock = read_time_column(recording, table, time_columns[0])
        recording.blocks = partial(_clocked_blocks, recording, table, signals, clock)
    else:
        raise InputError(f"{path}: it has no time column; give its sample rate with --rate")
    unix_columns = [column for column in time_columns if column.name.lower() == "unix"]
    if unix_columns:
        recording.start_unix_s = first_unix_s(table, unix_columns[0])
    return recording


def _always_rises(values: Floats) -> bool:
    return bool(np.all(np.diff(values) > 0))


def _evenly_timed_blocks(recording: Recording, table: Table, signals: list[int]) -> Iterator[Block]:
    count = 0
    for values, done in table.blocks(signals):
        yield Block((count + np.arange(len(values))) / recording.rate_hz, values, done)
        count += len(values)
    _note_cut_line(recording, table)


def _clocked_blocks(
    recording: Recording, table: Table, signals: list[int], clock: TimeColumn
) -> Iterator[Block]:
    count = 0
    last_s = 0.0
    for values, done in table.blocks([*signals, clock.at]):
        t_s = clock.seconds(values[:, -1])
        in_order = np.diff(t_s, prepend=last_s) >= 0  # false for NaN too
        if not in_order.all():
            first_bad = count + np.flatnonzero(~in_order)[0]
            raise InputError(
                f"{table.path}, sample {first_bad + 1}: its time is missing or goes "
                "backwards. To ignore the time column, give --rate."
            )
        count += len(values)
        last_s = float(t_s[-1])
        yield Block(t_s, values[:, :-1], done)
    _note_cut_line(recording, table)


def _note_cut_line(recording: Recording, table: Table) -> None:
    if table.cut_line:
        recording.note(f"The file is cut off in line {table.cut_line}, which is left out.")


def _add_consensys_channels(
    recording: Recording, table: Table, columns: list[Column], hints: Hints
) -> list[int]:
    """Add the export's ExG channels to the recording, and return where their columns are."""
    signals = []
    for name, pattern in zip(CHANNELS, _CONSENSYS_SIGNALS, strict=True):
        column = _find_consensys_column(columns, pattern)
        if column is None:
            continue
        recording.unit_name = column.unit_name or recording.unit_name
        step_mv = MV_PER_STEP[column.bits]
        if column.in_mv:
            pga = hints.pga or _gain_from_steps(table.first_values(column.at) / step_mv)
            recording.channels.append(Channel(name, 1.0, pga))
        else:
            _add_channel_in_counts(recording, name, step_mv, hints)
        signals.append(column.at)
    if not signals:
        raise InputError(f"{recording.path}: this export has no ECG: none of its columns is ExG")
    return signals


def _find_consensys_column(columns: list[Column], signal: str) -> _ConsensysColumn | None:
    """Find the first column of a signal in millivolts, or failing that the first in counts."""
    pattern = rf"(?i)(.*?)_?(?:ECG_|Test_)?(?:{signal})_(24|16)BIT_(UN)?CAL"
    found = []
    for column in columns:
        if match := re.fullmatch(pattern, column.name):
            unit_name, bits, uncalibrated = match.groups()
            found.append(_ConsensysColumn(column.at, unit_name, int(bits), not uncalibrated))
    return max(found, key=lambda column: column.in_mv, default=None)


def _gain_from_steps(counts_at_gain_1: Floats) -> int | None:
    """Find the lowest gain at which the values are whole counts, as they were when converted."""
    values = counts_at_gain_1[np.isfinite(counts_at_gain_1)][:_VALUES_FOR_GAIN]
    if len(set(values)) <= _TOO_FEW_LEVELS:
        return None
    for pga in sorted(GAINS):
        counts = values * pga
        if np.abs(counts - np.rint(counts)).max() < _WHOLE_WITHIN_COUNTS:
            return pga
    return None


def _add_plain_channels(recording: Recording, columns: list[Column], hints: Hints) -> list[int]:
    """Add a channel for each column but the row counters, and return where those columns are."""
    signals = [column for column in columns if not column.is_counter]
    if not signals:
        raise InputError(f"{recording.path}: it has no column of samples")
    for column in signals:
        name = column.name
        if name in channel_names(recording):
            name = f"{name} (column {column.at + 1})"
        unit = plain_unit(hints.unit or column.unit)
        if unit == COUNTS:
            _add_channel_in_counts(recording, name, MV_PER_COUNT, hints)
        elif unit in MV_PER_UNIT:
            recording.channels.append(Channel(name, MV_PER_UNIT[unit], hints.pga))
        else:
            recording.note("The file does not give its unit: mV is assumed (see --unit).")
            recording.channels.append(Channel(name, 1.0, hints.pga))
    return [column.at for column in signals]


def _add_channel_in_counts(recording: Recording, name: str, step_mv: float, hints: Hints) -> None:
    if not hints.pga:
        recording.note(f"The file does not give its gain: {_DEFAULT_PGA} is assumed (see --pga).")
    mv_per_count = step_mv / (hints.pga or _DEFAULT_PGA)
    recording.channels.append(Channel(name, mv_per_count, hints.pga, in_counts=True))
