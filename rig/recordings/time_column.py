"""The sample rate and the start time that a table's time columns give."""

from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.columns import S_PER_UNIT, Column
from rig.recordings.recording import Recording
from rig.recordings.table import Table
from rig.shimmer.setups import TICKS_PER_S

_LONGEST_USUAL_STEP = 1.6  # median steps; a longer one spans a lost sample
_LONGEST_STEP_S = 0.05  # no ECG is sampled as slowly as 20 times a second
_LEAST_RATE_DOUBT = 1e-7  # relative
_EARLIEST_UNIX_S = 1e9  # in 2001; a smaller time counts from the start of the recording
_LATEST_UNIX_S = 1e11  # a larger Unix time is in milliseconds


@dataclass(frozen=True)
class TimeColumn:
    """The column that times the samples, and how to read it."""

    at: int
    first: float  # as written
    s_per_unit: float

    def seconds(self, times: Floats) -> Floats:
        """Turn times as written into seconds since the first sample."""
        return (times - self.first) * self.s_per_unit


def read_time_column(recording: Recording, table: Table, column: Column) -> TimeColumn:
    """Work out the column's unit, and set the recording's rate and start time from it."""
    times = table.first_values(column.at)
    steps = np.diff(times[np.isfinite(times)])
    if not len(steps) or np.median(steps) <= 0:
        raise InputError(
            f"{recording.path}: the times in '{column.name}' do not advance from row to row; a "
            "spreadsheet may have rounded them. Give the sample rate with --rate."
        )
    usual_steps = steps[(steps >= 0) & (steps < _LONGEST_USUAL_STEP * np.median(steps))]
    if column.unit in S_PER_UNIT:
        s_per_unit = S_PER_UNIT[column.unit]
    elif usual_steps.mean() < _LONGEST_STEP_S:
        s_per_unit = S_PER_UNIT["s"]
    else:
        s_per_unit = S_PER_UNIT["ms"]
        recording.note(f"'{column.name}' has no unit: milliseconds are assumed (see --rate).")

    recording.rate_hz = _rate_hz(usual_steps, s_per_unit)
    first_s = float(times[0] * s_per_unit)
    if first_s > _EARLIEST_UNIX_S:
        recording.start_unix_s = first_s
    return TimeColumn(column.at, float(times[0]), s_per_unit)


def first_unix_s(table: Table, column: Column) -> float | None:
    """Return the first value of a column of Unix times, which may be in s or in ms."""
    first = float(table.first_values(column.at)[0])
    if first > _LATEST_UNIX_S:
        first /= 1000
    if 0 < first < _LATEST_UNIX_S:
        return first
    return None


def _rate_hz(steps: Floats, s_per_unit: float) -> float:
    """Return the mean rate, or a whole or a Shimmer's one if the times' rounding allows that."""
    mean_hz = 1 / (s_per_unit * float(steps.mean()))
    doubt = _LEAST_RATE_DOUBT + 2 * float(np.ptp(steps) / steps.sum())
    whole_hz = round(mean_hz)
    shimmer_hz = TICKS_PER_S / max(1, round(TICKS_PER_S / mean_hz))
    for exact_hz in (whole_hz, shimmer_hz):
        if abs(exact_hz / mean_hz - 1) < doubt:
            return exact_hz
    return mean_hz
