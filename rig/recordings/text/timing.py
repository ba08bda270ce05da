"""When each sample of a table was taken: by a time column, a stated rate or the user's word."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.recording import Recording
from rig.recordings.text.clock import Clock, find_clock
from rig.recordings.text.clock_times import has_date_but_no_zone, has_unsure_date
from rig.recordings.text.columns import Column
from rig.recordings.text.parsed import ParsedTable
from rig.recordings.text.stamps import ClockError, Quality
from rig.recordings.text.time_column import TimeColumn, is_in_ticks, read_time_column

_SAME_RATE_WITHIN = 1e-4
_STATED_RATE_WITHIN = 0.02


@dataclass(frozen=True)
class Timing:
    """The rows that are samples of a lead, and their clock."""

    clock: Clock
    source: TimeColumn | None = None
    having: int | None = None  # a column; the rows in which it is empty are other signals'

    def seconds(self, parsed: ParsedTable) -> Iterator[Floats]:
        """Yield the samples' times, in blocks like those of `parsed`."""
        if self.source and self.clock.quality == Quality.EXACT:
            yield from self.source.seconds(parsed, self.having)
            return
        count = 0
        for values, _ in parsed.blocks([], self.having):
            yield self.clock.seconds(count, len(values))
            count += len(values)


def clocks_for(place: int, times: list[Column]) -> list[Column]:
    """Order the time columns for the signal in a column: those that head its part come first.

    A table may hold several devices side by side, each with its times to the left of its signals.
    """
    places = {column.at for column in times}
    own = set()
    at = max((at for at in places if at < place), default=-1)
    while at in places:
        own.add(at)
        at -= 1
    return sorted(times, key=lambda column: (is_in_ticks(column), column.at not in own))


def has_the_same_clock(parsed: ParsedTable, one: list[Column], other: list[Column]) -> bool:
    """Whether the first of one signal's time columns says the same as the first of another's."""
    if not one or one[0] == other[0]:
        return True
    return np.array_equal(parsed.first_values(one[0].at), parsed.first_values(other[0].at))


def find_timing(
    recording: Recording,
    parsed: ParsedTable,
    times: list[Column],
    lead_at: int,
    given_hz: float | None,
    stated_hz: float | None,
) -> Timing:
    """Time a lead by the user's rate, by the first of `times` that works, or by the stated rate.

    What was found goes into the recording's notes.
    """
    has_empty_cells = parsed.summaries[lead_at].filled < parsed.rows
    if given_hz and not has_empty_cells:
        return Timing(_even_clock(given_hz))
    problem = None
    for column in times:
        try:
            timing = _by_column(parsed, column, lead_at, stated_hz)
        except ClockError as error:
            problem = problem or f"the times in '{column.name}' {error}"
            continue
        if given_hz:
            return Timing(_even_clock(given_hz), having=timing.having)
        _note_timing(recording, timing, column, stated_hz)
        return timing
    if given_hz:
        return Timing(_even_clock(given_hz))
    problem = problem or "it has no time column"
    if not stated_hz:
        raise InputError(f"{recording.path}: {problem}. Give the sample rate with --rate.")
    recording.note(f"The rate is the {stated_hz:g} Hz that the file states, as {problem}.")
    return Timing(_even_clock(stated_hz))


def find_start(
    recording: Recording, parsed: ParsedTable, times: list[Column], timing: Timing
) -> None:
    """Set the recording's start from the first column that holds dates or Unix times."""
    for column in times:
        try:
            source = read_time_column(column, parsed.first_values(column.at))
        except ClockError:
            continue
        if has_unsure_date(column.first_cell):
            recording.note(
                f"The start is left unknown, as the dates in '{column.name}' do not begin with the "
                "year, and day and month could be mixed up."
            )
        values, _ = next(parsed.blocks([column.at], timing.having))
        if start_unix_s := source.unix_s(values[0, 0]):
            recording.start_unix_s = start_unix_s
            if has_date_but_no_zone(column.first_cell):
                recording.note(f"'{column.name}' gives no time zone: UTC is assumed.")
            return


def _even_clock(rate_hz: float) -> Clock:
    no_gaps = np.empty(0, np.int64)
    return Clock(rate_hz, Quality.UNEVEN, no_gaps, no_gaps)


def _by_column(
    parsed: ParsedTable, column: Column, lead_at: int, stated_hz: float | None
) -> Timing:
    source = read_time_column(column, parsed.first_values(column.at))
    if parsed.summaries[lead_at].filled in (0, parsed.rows):
        return Timing(find_clock(source.seconds(parsed, None), stated_hz), source)
    own = find_clock(source.seconds(parsed, lead_at), stated_hz)
    # An empty cell is a lost sample if its row keeps the lead's own rate.
    with suppress(ClockError):
        whole = find_clock(source.seconds(parsed, None), stated_hz)
        if (
            abs(whole.rate_hz / own.rate_hz - 1) < _SAME_RATE_WITHIN
            and whole.quality >= own.quality
        ):
            return Timing(whole, source)
    return Timing(own, source, having=lead_at)


def _note_timing(
    recording: Recording, timing: Timing, column: Column, stated_hz: float | None
) -> None:
    clock = timing.clock
    if timing.source and timing.source.assumed:
        recording.note(timing.source.assumed)
    if clock.quality == Quality.UNEVEN:
        recording.note(
            f"The times in '{column.name}' are coarse or uneven, so the samples are spaced evenly, "
            f"at {clock.rate_hz:g} Hz."
        )
    if lost := int(clock.lost.sum()):
        recording.note(
            f"By its times, {lost:,} samples are missing. The longest of its "
            f"{np.count_nonzero(clock.lost):,} gaps is {clock.lost.max() / clock.rate_hz:.3g} s."
        )
    if stated_hz and abs(clock.rate_hz / stated_hz - 1) > _STATED_RATE_WITHIN:
        recording.note(
            f"The file states {stated_hz:g} Hz, but its times give {clock.rate_hz:g} Hz, which is "
            "used (see --rate)."
        )
