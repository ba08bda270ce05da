"""Yield, failures, cycle time, capability and drift over many runs."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rig.analysis.control import Chart, beyond_chance, capability, least_capability, recent_shift
from rig.analysis.trace import Floats
from rig.history.mixed_limits import mixed_limits
from rig.history.queries import History, Selection
from rig.history.reference_runs import ReferenceRun, by_station
from rig.history.rows import READING_DTYPE, Attempt, Quantity, limits_of, local_time
from rig.results.record import label_of
from rig.results.verdicts import Verdict

#: The name of the group that holds every run.
ALL = "all"
CHARTED_UNITS = 200
#: A Cpk from fewer is marked as such.
ENOUGH_UNITS = 50
_FALSE_ALARM = 0.01  # of each kind of warning, for a whole report
_HUM = ("hum", "chest_hum")
_RUNS_SEARCHED_FOR_HUM = 20  # a station's latest
#: What a bench acts on, in every channel alike.
_BENCH_SENSITIVE = ("gain_error", "offset", "noise", *_HUM, "trip_error", "current_error")
#: A channel with fewer values than this share of the fullest one's would cut the drift test short.
_USUAL_CHANNEL_SHARE = 0.8


class Grouping(StrEnum):
    """What the runs of a report are grouped by."""

    STATION = "station"
    DATE = "date"
    FIRMWARE = "firmware"
    PLAN = "plan"
    LIMITS = "limits"


@dataclass(frozen=True)
class Yield:
    """How a group of runs turned out."""

    group: str
    runs: int
    units: int  # first attempts that reached a verdict
    first_passes: int
    retests: int
    errors: int  # bench errors and aborted runs, which count against no unit
    cycle_s: float | None  # median of the passing runs

    @property
    def first_pass_pct(self) -> float | None:
        if not self.units:
            return None
        return 100 * self.first_passes / self.units


@dataclass(frozen=True)
class Process:
    """One measurement's values from unit to unit, in order of test."""

    quantity: Quantity
    values: Floats
    started_s: Floats  # when each was measured

    @property
    def label(self) -> str:
        return label_of(self.quantity.name, self.quantity.channel, self.quantity.condition)

    @cached_property
    def chart(self) -> Chart:
        return Chart.of(self.values)

    @property
    def cpk(self) -> float | None:
        """The capability with the short-term scatter, from the moving range."""
        return self._capability(self.chart.sigma)

    @property
    def cpk_at_least(self) -> float | None:
        cpk = self.cpk
        if cpk is None:
            return None
        return least_capability(cpk, len(self.values))

    @property
    def has_few_units(self) -> bool:
        """Whether its Cpk rests on too few to be more than a rough guide."""
        return self.cpk is not None and len(self.values) < ENOUGH_UNITS

    @property
    def ppk(self) -> float | None:
        """The capability with the scatter of all values."""
        return self._capability(float(self.values.std(ddof=1)))

    def _capability(self, sigma: float) -> float | None:
        return capability(self.chart.mean, sigma, self.quantity.low, self.quantity.high)


@dataclass(frozen=True)
class Statistics:
    """Everything that `rig history stats` reports."""

    simulated: bool
    by: Grouping
    yields: list[Yield]  # with ALL first
    pareto: list[tuple[str, int]]  # each failure and its count of units, the commonest first
    processes: dict[str, list[Process]]  # by group, with ALL first
    warnings: list[str]  # of drift
    out_of_control: list[tuple[Process, str]]  # of all runs, each with what shows it
    reference_runs: dict[str, list[ReferenceRun]]  # by station
    mixed_limits: list[str]  # a warning for each plan that several sets of limits have judged


def statistics(
    history: History, selection: Selection, by: Grouping = Grouping.STATION
) -> Statistics:
    """The statistics of the selected runs, as a whole and for each group."""
    attempts = history.attempts(selection)
    layouts = history.quantities()
    groups = {ALL: attempts, **_grouped(attempts, by)}
    processes = {group: _processes(members, layouts) for group, members in groups.items()}

    failures: Counter[str] = Counter()
    for attempt in _first_attempts(attempts):
        failures.update(attempt.failures.splitlines())

    # Drift is a bench's, so it is looked for by station whatever the grouping.
    stations = _grouped(attempts, Grouping.STATION)
    of_stations = processes
    if by != Grouping.STATION:
        of_stations = {name: _processes(members, layouts) for name, members in stations.items()}
    warnings = []
    for station, members in stations.items():
        warnings += _drift_warnings(station, of_stations[station], len(stations))
        warnings += _hum_warnings(station, members, layouts)

    return Statistics(
        simulated=history.simulated,
        by=by,
        yields=[yield_of(group, members) for group, members in groups.items()],
        pareto=failures.most_common(),
        processes=processes,
        warnings=warnings,
        out_of_control=_out_of_control(processes[ALL]),
        reference_runs=by_station(history.reference_runs(selection)),
        mixed_limits=mixed_limits(attempts, layouts),
    )


def yield_of(group: str, attempts: Sequence[Attempt]) -> Yield:
    """The yield of these runs, under the name `group`."""
    judged = [attempt for attempt in attempts if attempt.verdict.judges_unit]
    firsts = [attempt for attempt in judged if not attempt.retest]
    first_passes = [attempt for attempt in firsts if attempt.verdict is Verdict.PASS]
    passing_times_s = [attempt.total_s for attempt in judged if attempt.verdict is Verdict.PASS]
    cycle_s = None
    if passing_times_s:
        cycle_s = float(np.median(passing_times_s))
    return Yield(
        group=group,
        runs=len(attempts),
        units=len(firsts),
        first_passes=len(first_passes),
        retests=len(judged) - len(firsts),
        errors=len(attempts) - len(judged),
        cycle_s=cycle_s,
    )


def _first_attempts(attempts: Sequence[Attempt]) -> list[Attempt]:
    return [attempt for attempt in attempts if not attempt.retest and attempt.verdict.judges_unit]


def _grouped(attempts: Sequence[Attempt], by: Grouping) -> dict[str, list[Attempt]]:
    """The attempts of each group, in order of the groups' names."""
    groups = defaultdict(list)
    for attempt in attempts:
        name = _group_of(attempt, by) or "unknown"
        if name == ALL:  # a station or a plan of that name must not pass for the whole
            name = f"'{name}'"
        groups[name].append(attempt)
    return dict(sorted(groups.items()))


def _group_of(attempt: Attempt, by: Grouping) -> str:
    match by:
        case Grouping.STATION:
            return attempt.station
        case Grouping.DATE:
            return str(local_time(attempt.started_s).date())
        case Grouping.FIRMWARE:
            return attempt.firmware
        case Grouping.PLAN:
            return attempt.plan
        case Grouping.LIMITS:
            limits = limits_of(attempt.layout)
            return f"{attempt.plan.removesuffix(f'+{limits}')} {limits}"


class _Column(NamedTuple):
    """One quantity's values from the runs of one layout, with each run's position in time."""

    positions: np.ndarray
    values: Floats


def _processes(attempts: Sequence[Attempt], layouts: dict[str, list[Quantity]]) -> list[Process]:
    """A process for each quantity that has a limit and at least two values.

    Only first attempts count, or a unit that was tried five times would count five times.
    """
    processes = []
    firsts = _first_attempts(attempts)
    started_s = np.array([attempt.started_s for attempt in firsts])
    for quantity, columns in _unpack(firsts, layouts).items():
        positions = np.concatenate([column.positions for column in columns])
        values = np.concatenate([column.values for column in columns])
        order = positions.argsort(kind="stable")
        order = order[np.isfinite(values[order])]
        if len(order) > 1:
            processes.append(Process(quantity, values[order], started_s[positions[order]]))
    return processes


def _unpack(
    attempts: Sequence[Attempt], layouts: dict[str, list[Quantity]]
) -> dict[Quantity, list[_Column]]:
    """The readings of each quantity that has a limit. Runs of one layout unpack as one table."""
    positions_by_layout = defaultdict(list)
    for position, attempt in enumerate(attempts):
        positions_by_layout[attempt.layout].append(position)
    columns = defaultdict(list)
    for layout, positions in positions_by_layout.items():
        quantities = layouts[layout]
        packed = b"".join(attempts[position].readings for position in positions)
        table = np.frombuffer(packed, READING_DTYPE).reshape(len(positions), len(quantities))
        position_array = np.array(positions)
        for quantity, values in zip(quantities, table.T, strict=True):
            if quantity.low is not None or quantity.high is not None:
                columns[quantity].append(_Column(position_array, values))
    return columns


def _out_of_control(processes: list[Process]) -> list[tuple[Process, str]]:
    """The processes with a shift or wild values, the least capable first, and what shows it."""
    varying = [process for process in processes if process.cpk is not None]
    found = []
    for process in sorted(varying, key=lambda process: process.cpk or 0):
        false_alarm = _FALSE_ALARM / len(varying)
        if shifted := recent_shift(process.values, false_alarm):
            unit_count, shift = shifted
            moved = f"{shift:+.2g} {process.quantity.unit}".strip()
            found.append((process, f"it has moved by {moved} over the last {unit_count} units"))
        elif count := _count_wild_values(process, false_alarm):
            looked_at = min(len(process.values), CHARTED_UNITS)
            found.append((process, f"{count} of the last {looked_at} far beyond a control limit"))
    return found


def _count_wild_values(process: Process, false_alarm: float) -> int:
    """Sizes such as spikes have one limit and a long tail. They count from half-way to it."""
    wild = beyond_chance(process.values, CHARTED_UNITS, false_alarm)
    limits = [limit for limit in (process.quantity.low, process.quantity.high) if limit is not None]
    if len(limits) == 1:
        mean = process.chart.mean
        wild = wild[np.abs(wild - mean) > abs(limits[0] - mean) / 2]
    return len(wild)


def _hum_warnings(
    station: str, attempts: Sequence[Attempt], layouts: dict[str, list[Quantity]]
) -> list[str]:
    """Hum beyond its limit is a bench error, so it is in no process's values."""
    latest = attempts[-_RUNS_SEARCHED_FOR_HUM:]
    stopped: set[int] = set()
    for quantity, columns in _unpack(latest, layouts).items():
        if quantity.name in _HUM and quantity.high is not None:
            for column in columns:
                stopped.update(column.positions[column.values > quantity.high].tolist())
    if not stopped:
        return []
    return [
        f"{station}: hum was beyond its limit in {len(stopped)} of the last {len(latest)} runs. "
        "Check the shield."
    ]


def _drift_warnings(station: str, processes: list[Process], station_count: int) -> list[str]:
    false_alarm = _FALSE_ALARM / len(_BENCH_SENSITIVE) / station_count
    warnings = []
    for name in _BENCH_SENSITIVE:
        channels = [process for process in processes if process.quantity.name == name]
        if not channels:
            continue
        if found := recent_shift(_mean_of_channels(channels), false_alarm):
            unit_count, shift = found
            advice = "Test a known unit there, to tell the bench from the batch."
            if name in _HUM:
                advice = "Check the shield, and what has been plugged in near the bench."
            warnings.append(
                f"{station}: {name} has moved by {shift:+.2g} {channels[0].quantity.unit} over the "
                f"last {unit_count} units. {advice}"
            )
    return warnings


def _mean_of_channels(channels: list[Process]) -> Floats:
    """Each unit's mean over its channels. It scatters less than any one, so drift shows sooner."""
    most = max(len(channel.values) for channel in channels)
    usual = [one.values for one in channels if len(one.values) > _USUAL_CHANNEL_SHARE * most]
    shortest = min(len(values) for values in usual)
    mean: Floats = np.mean([values[-shortest:] for values in usual], axis=0)
    return mean
