"""Reading a Shimmer's text export or a plain CSV file as a recording."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.recordings.choice import (
    UNIT_ASSUMED,
    candidates,
    channel_of,
    find_channel,
    listed,
    note_left_out,
    take_channels,
    which_lead,
    with_distinct_names,
)
from rig.recordings.lead_names import is_ecg
from rig.recordings.recording import Block, Channel, Hints, Recording
from rig.recordings.text.cells import is_number
from rig.recordings.text.columns import Column, find_columns
from rig.recordings.text.layout import open_table
from rig.recordings.text.parsed import ParsedTable
from rig.recordings.text.shimmer_columns import (
    ExgColumn,
    exg_channel,
    find_exg_columns,
    is_shimmer_time,
    one_for_each_lead,
)
from rig.recordings.text.table import Table
from rig.recordings.text.time_column import counts_rows, keeps_rising, may_be_unix
from rig.recordings.text.timing import (
    Timing,
    clocks_for,
    find_start,
    find_timing,
    has_the_same_clock,
)
from rig.recordings.text.titles import read_statements
from rig.recordings.units import MV_PER_UNIT, plain_unit

_FEWEST_ROWS_FOR_A_CLOCK = 20  # under a title, fewer values may rise by chance
_LEAST_SHARED_ROWS = 0.9  # of a column's values, for it to have the lead's rate
_NAMES_A_SOURCE = re.compile(r"(?i)(?:channel|lead|sensor|device|signal|stream)[ _]?(?:id|name)?")
_MOST_SOURCES = 16
_LARGEST_ECG_MV = 50


def open_text(
    path: Path, head: bytes, whole: bool, hints: Hints, most_samples: int | None
) -> Recording:
    """Describe a text file. `head` is the start of the file, or all of it if `whole`."""
    table = open_table(path, head, whole)
    stated = read_statements(table.title_lines, table.titles)
    columns = find_columns(table, stated)
    if not columns:
        raise InputError(f"{path}: it has no column of samples")
    table.may_hold_words = {column.at for column in columns if not column.first_cell}
    # The steps below fill in the channels, the rate and the blocks.
    recording = Recording(path, 0, channels=[], blocks=lambda: iter(()))

    if exg := find_exg_columns(columns):
        times = [column for column in columns if is_shimmer_time(column)]
        times += [column for column in columns if column.is_named_as_time and column not in times]
        parsed, channels = _read_shimmer(recording, table, columns, times, exg, hints, most_samples)
    else:
        _refuse_other_sensors(path, columns, hints)
        parsed = ParsedTable(table, [column.at for column in columns], most_samples)
        times, channels = _sort_columns(recording, parsed, columns, hints)
    if table.cut_line:
        recording.note(f"The file is cut off in line {table.cut_line}, which is left out.")

    channels = [_with_flatness(channel, parsed) for channel in channels]
    possible = candidates(path, channels, hints.lead)
    lead = max(possible, key=lambda channel: parsed.summaries[_place(channel)].filled)
    if not exg:
        _refuse_mixed_rows(table, _place(lead))
    times = [column for column in times if parsed.summaries[column.at].filled]
    clocks = clocks_for(_place(lead), times)
    timing = find_timing(recording, parsed, clocks, _place(lead), hints.rate_hz, stated.rate_hz)
    recording.rate_hz = timing.clock.rate_hz
    find_start(recording, parsed, clocks, timing)

    def has_another_rate(channel: Channel) -> bool:
        if not has_the_same_clock(parsed, clocks_for(_place(channel), times), clocks):
            return True
        return bool(timing.source) and not _shares_rows(parsed, timing, channel)

    other_rate = [channel for channel in channels if channel != lead and has_another_rate(channel)]
    if any(channel in other_rate for channel in possible):
        raise which_lead(path, possible)
    take_channels(recording, channels, lead, other_rate)
    summary = parsed.summaries[_place(lead)]
    swing = summary.high - summary.low
    if lead.assumed == UNIT_ASSUMED and swing > _LARGEST_ECG_MV:
        recording.note(f"{lead.name} swings by {swing:.4g}, so it may be in µV or in counts.")
    places = [_place(channel) for channel in recording.channels]
    recording.blocks = partial(_blocks, parsed, places, timing)
    return recording


def _blocks(parsed: ParsedTable, places: list[int], timing: Timing) -> Iterator[Block]:
    samples = parsed.blocks(places, timing.having)
    for t_s, (values, done) in zip(timing.seconds(parsed), samples, strict=True):
        yield Block(t_s, values, done)


def _place(channel: Channel) -> int:
    """The channel's column, counted from 0."""
    return (channel.number or 1) - 1


def _plain_channels(columns: list[Column], hints: Hints) -> list[Channel]:
    channels = [channel_of(column.name, column.at + 1, column.unit, hints) for column in columns]
    return with_distinct_names(channels, lambda channel: f"(column {channel.number})")


def _with_flatness(channel: Channel, parsed: ParsedTable) -> Channel:
    summary = parsed.summaries[_place(channel)]
    return replace(channel, is_flat=not summary.high > summary.low)


def _read_shimmer(
    recording: Recording,
    table: Table,
    columns: list[Column],
    times: list[Column],
    exg: list[ExgColumn],
    hints: Hints,
    most_samples: int | None,
) -> tuple[ParsedTable, list[Channel]]:
    """Parse one unit's ExG columns and the times. Any other is parsed only if it is asked for."""
    titled = _plain_channels([column for column in columns if column not in times], hints)
    asked = find_channel(titled, hints.lead) if hints.lead else None
    asked_exg = next((column for column in exg if asked and column.at == _place(asked)), None)
    recording.unit_name = (asked_exg or exg[0]).unit_name or None
    own = [column for column in exg if column.unit_name == (recording.unit_name or "")]
    leads = one_for_each_lead(own)
    if asked_exg:  # by its title or its place, which may be those of the raw counts
        leads = [asked_exg, *(column for column in leads if column.lead != asked_exg.lead)]
    own_places = {column.at for column in own}
    others = [channel for channel in titled if _place(channel) not in own_places]
    wanted = [channel for channel in others if channel == asked]

    places = [column.at for column in leads] + [column.at for column in times]
    places += [_place(channel) for channel in wanted]
    parsed = ParsedTable(table, places, most_samples)
    channels = [exg_channel(column, parsed.first_values(column.at), hints) for column in leads]
    if asked and asked_exg:
        channels[0] = replace(channels[0], title=asked.name)
    counters = {column.at for column in columns if column.is_named_as_counter}
    left_out = [other for other in others if other != asked and _place(other) not in counters]
    note_left_out(recording, [channel.name for channel in left_out], "not this unit's ExG")
    return parsed, channels + wanted


def _refuse_other_sensors(path: Path, columns: list[Column], hints: Hints) -> None:
    """Refuse a Shimmer's export that has no ExG, unless the user names a column."""
    names = [column.name for column in columns if not column.is_named_as_time]
    is_export = any(is_shimmer_time(column) for column in columns)
    if is_export and not hints.lead and not any(is_ecg(name) for name in names):
        raise InputError(
            f"{path}: this export has no ECG: none of its columns is ExG. To read one anyway, name "
            f"it with --lead: {listed(names)}"
        )


def _sort_columns(
    recording: Recording, parsed: ParsedTable, columns: list[Column], hints: Hints
) -> tuple[list[Column], list[Channel]]:
    """Sort a plain table's columns into its clocks, best first, and its signals."""
    named_times, other_times, signals, unsaid = [], [], [], []
    for column in columns:
        values = parsed.first_values(column.at)
        is_titled = column.name != f"column {column.at + 1}"
        is_alone = len(columns) == 1
        can_be_judged = len(values) >= _FEWEST_ROWS_FOR_A_CLOCK or not (is_titled or is_alone)
        if not len(values):
            unsaid.append(column.name)
        elif plain_unit(column.unit) in MV_PER_UNIT and not column.is_named_as_time and is_titled:
            signals.append(column)
        elif column.is_named_as_time:
            named_times.append(column)
        elif column.is_named_as_counter and (keeps_rising(values) or counts_rows(values)):
            continue
        elif can_be_judged and keeps_rising(values) and _may_be_the_clock(column, values[0]):
            other_times.append(column)
        elif can_be_judged and (keeps_rising(values) or counts_rows(values)):
            unsaid.append(column.name)
        else:
            signals.append(column)
    if not signals:
        raise InputError(f"{recording.path}: it has no samples, only times or counters")
    if unsaid:
        recording.note(f"Left out, as empty or only counting: {listed(unsaid)}.")
    return named_times + other_times, _plain_channels(signals, hints)


def _may_be_the_clock(column: Column, first_value: float) -> bool:
    """Whether a rising column with no telling name is likely to be the time."""
    return column.at == 0 or may_be_unix(first_value)


def _refuse_mixed_rows(table: Table, lead_at: int) -> None:
    """Refuse a table whose rows belong to several signals by turns, as in "time, lead, value"."""
    rows = [row for row in table.first_rows if lead_at < len(row) and row[lead_at]]
    names = next(iter(table.titles[-1:]), [])
    for at, name in enumerate(names):
        cells = [row[at] for row in rows if at < len(row)]
        is_label = _NAMES_A_SOURCE.fullmatch(name) or not any(is_number(cell) for cell in cells)
        changes = sum(one != other for one, other in pairwise(cells))
        few_kinds = len(set(cells)) <= min(_MOST_SOURCES, len(cells) // 4)
        if at != lead_at and is_label and few_kinds and changes > len(cells) / 2:
            raise InputError(
                f"{table.path}: by '{name}', its rows belong to several signals by turns "
                f"({listed(sorted(set(cells)))}). Give each signal a column of its own."
            )


def _shares_rows(parsed: ParsedTable, timing: Timing, channel: Channel) -> bool:
    """Whether a column's values lie in the lead's rows, and mostly in one row after another."""
    filled = parsed.summaries[_place(channel)].filled
    if filled in (0, parsed.rows) and timing.having is None:
        return True
    in_rows = 0
    in_succession = 0
    for values, _ in parsed.blocks([_place(channel)], timing.having):
        known = np.isfinite(values[:, 0])
        in_rows += int(known.sum())
        in_succession += int(np.sum(known[1:] & known[:-1]))
    return in_rows >= _LEAST_SHARED_ROWS * filled and 2 * in_succession >= in_rows - 1
