"""Telling a table's clocks and counters from its signals, and reading a clock in seconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats
from rig.recordings.text.columns import Column
from rig.recordings.text.parsed import ParsedTable
from rig.recordings.text.stamps import ClockError
from rig.recordings.units import S_PER_UNIT, plain_unit
from rig.shimmer.packets import TICK_WRAP
from rig.shimmer.setups import TICKS_PER_S

#: The rates for which a column with no unit is taken to be in each one. Finer units are a bolder
#: guess, so they must give a rate that is usual for an ECG.
_LIKELY_RATES_HZ = {"s": (20, 50_000), "ms": (20, 20_000), "us": (60, 5000), "ns": (60, 5000)}
_UNIT_NAMES = {"ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_UNIX_S = (1e9, 4.1e9)  # 2001 to 2099; a smaller time counts from the start of the recording
_CLOCK_WRAPS_S = (86_400, 3600)  # a time of day at midnight, and minutes:seconds on the hour
_WRAPS_WITHIN_S = 5

_FEWEST_ROWS_TO_JUDGE = 20
_LEAST_COUNTING_SHARE = 0.7  # of a counter's steps; a counter of four wraps at every fourth


@dataclass(frozen=True)
class TimeColumn:
    """A column of times, and how to read it."""

    column: Column
    s_per_unit: float
    wraps: tuple[float, ...] = ()  # values at which it may begin again
    assumed: str = ""  # a note on its unit

    def unix_s(self, value: float) -> float | None:
        """Return one of its values as a Unix time, or None if it counts from something else."""
        seconds = float(value * self.s_per_unit)
        if _UNIX_S[0] < seconds < _UNIX_S[1]:
            return seconds
        return None

    def seconds(self, parsed: ParsedTable, having: int | None) -> Iterator[Floats]:
        """Yield the seconds since the first row, in blocks like those of `parsed`."""
        first = None
        last = 0.0
        wrapped = 0.0
        for values, _ in parsed.blocks([self.column.at], having):
            times = values[:, 0]
            if first is None:
                first = last = times[0]
            steps = np.diff(times, prepend=last)
            passed = np.zeros(len(times))
            for wrap in self.wraps:
                passed[np.abs(steps + wrap) * self.s_per_unit < _WRAPS_WITHIN_S] = wrap
            yield (times - first + wrapped + np.cumsum(passed)) * self.s_per_unit
            last = times[-1]
            wrapped += passed.sum()


def read_time_column(column: Column, values: Floats) -> TimeColumn:
    """Work out a column's unit, given the first of its values, or raise ClockError."""
    unit = plain_unit(column.unit)
    if column.holds_clock_times:
        return TimeColumn(column, 1, _CLOCK_WRAPS_S)
    if unit in S_PER_UNIT:
        return TimeColumn(column, S_PER_UNIT[unit])
    step = _usual_step(values)
    if not step > 0:
        return TimeColumn(column, 1)  # fitting a clock will say what is wrong
    is_unix_ms = _UNIX_S[0] < values[0] / 1000 < _UNIX_S[1]
    if is_in_ticks(column) and not is_unix_ms:
        return TimeColumn(column, 1 / TICKS_PER_S, (TICK_WRAP,))
    for name, (lowest_hz, highest_hz) in _LIKELY_RATES_HZ.items():
        if not lowest_hz <= 1 / (step * S_PER_UNIT[name]) <= highest_hz:
            continue
        if name == "s" or _UNIX_S[0] < values[0] * S_PER_UNIT[name] < _UNIX_S[1]:
            return TimeColumn(column, S_PER_UNIT[name])
        if np.all(np.diff(values) == 1) and (values[0] <= 1 or not column.is_named_as_time):
            raise ClockError("go up by 1, so they may be milliseconds or only count the rows")
        assumed = f"'{column.name}' has no unit: {_UNIT_NAMES[name]} are assumed (see --rate)."
        return TimeColumn(column, S_PER_UNIT[name], assumed=assumed)
    raise ClockError(
        f"go up by {step:.3g} a row, which is no ECG's sample period in any usual unit"
    )


def is_in_ticks(column: Column) -> bool:
    """Whether it is a Shimmer's own clock, as the unit counts it."""
    return column.name.upper().endswith((" RAW", "UNCAL"))


def may_be_unix(value: float) -> bool:
    """Whether the value is of the size of a Unix time, in any usual unit."""
    return any(_UNIX_S[0] < value * S_PER_UNIT[unit] < _UNIX_S[1] for unit in _LIKELY_RATES_HZ)


def counts_rows(values: Floats) -> bool:
    """Whether the values go up by one step, now and then beginning again."""
    if len(values) < _FEWEST_ROWS_TO_JUDGE or np.any(values % 1):
        return False
    steps = np.diff(values)
    step = np.median(steps)
    return bool(step > 0 and np.mean(steps == step) > _LEAST_COUNTING_SHARE)


def keeps_rising(values: Floats) -> bool:
    """Whether the values rise as a clock does, through most of their length, and seldom fall."""
    if len(values) < 2:
        return False
    if len(values) < _FEWEST_ROWS_TO_JUDGE:
        return bool(np.all(np.diff(values) > 0))
    rises = np.diff(values[np.linspace(0, len(values) - 1, 9, dtype=int)])
    falls = -np.diff(values).clip(max=0).sum()
    return bool(np.all(rises > 0.2 * np.median(rises)) and falls < rises.sum() / 2)


def _usual_step(values: Floats) -> float:
    """The mean step, taken over stretches so that neither packets nor a pause can sway it."""
    reach = max(1, len(values) // 8)
    if len(values) <= reach:
        return 0
    return float(np.median(values[reach:] - values[:-reach])) / reach
