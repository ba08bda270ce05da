"""Line statistics as tables, warnings and CSV."""

import math
from collections.abc import Sequence

from rig.history.reference_runs import doubts, last_that_counts
from rig.history.rows import local_time
from rig.history.statistics import ALL, ENOUGH_UNITS, Process, Statistics
from rig.reporting.tables import Cell, Table, csv_file

CPK_AT_LEAST = "Cpk at least"
ABOUT_CPK = f'"{CPK_AT_LEAST}" is its lower bound at 95 % confidence, for normal values.'


def yield_table(found: Statistics) -> Table:
    """A row for all runs, and one for each group."""
    by = found.by.capitalize()
    table = Table([by, "Runs", "Units", "First-pass yield, %", "Retests", "Errors", "Cycle, s"])
    for one in found.yields:
        table.rows.append(
            [
                one.group,
                one.runs,
                one.units,
                one.first_pass_pct,
                one.retests,
                one.errors,
                one.cycle_s,
            ]
        )
    return table


def pareto_table(found: Statistics) -> Table:
    """A row for each failure, the commonest first."""
    table = Table(["Failure", "Units", "Cumulative, %"])
    total = sum(count for _, count in found.pareto)
    so_far = 0
    for failure, count in found.pareto:
        so_far += count
        table.rows.append([failure, count, 100 * so_far / total])
    return table


def process_table(processes: Sequence[Process]) -> Table:
    """A row for each process, the least capable first."""
    limits = ["LCL", "UCL", "Low", "High"]
    table = Table(["Measurement", "Unit", "n", "Mean", *limits, "Cpk", CPK_AT_LEAST, "Ppk", "Note"])
    for process in least_capable_first(processes):
        chart = process.chart
        table.rows.append(
            [
                process.label,
                process.quantity.unit,
                len(process.values),
                chart.mean,
                *chart.limits,
                process.quantity.low,
                process.quantity.high,
                process.cpk,
                process.cpk_at_least,
                process.ppk,
                "few units" if process.has_few_units else None,
            ]
        )
    return table


def few_units_warning(processes: Sequence[Process]) -> str | None:
    """What to say if any Cpk rests on too few units."""
    counts = [len(process.values) for process in processes if process.has_few_units]
    if not counts:
        return None
    return (
        f"Few units: a Cpk from {max(counts)} or fewer is only a rough guide, as it needs about "
        f'{ENOUGH_UNITS}. Go by "{CPK_AT_LEAST}", where there is one.'
    )


def least_capable_first(processes: Sequence[Process]) -> list[Process]:
    """The processes in order of Cpk. Those that never vary have none, and come last."""

    def rank(process: Process) -> float:
        cpk = process.cpk
        if cpk is None:
            return math.inf
        return cpk

    return sorted(processes, key=rank)


def reference_table(found: Statistics) -> Table:
    """A row for each station that has run a reference unit."""
    table = Table(["Station", "Reference runs", "Out of control", "Last good run", "State"])
    for station, runs in found.reference_runs.items():
        good = [f"{local_time(run.started_s):%Y-%m-%d %H:%M}" for run in runs if run.is_good]
        last = last_that_counts(runs)
        table.rows.append(
            [
                station,
                len(runs),
                sum(run.is_out for run in runs),
                good[-1] if good else "none",
                last.check.control if last else "not checked",
            ]
        )
    return table


def reference_alarms(found: Statistics) -> dict[str, str]:
    """A line for each station whose reference unit is out of control, by its name."""
    alarms = {}
    for station, runs in found.reference_runs.items():
        last = last_that_counts(runs)
        if last and last.is_out:
            alarms[station] = (
                f"{station}: reference unit {last.serial} was out of control on "
                f"{local_time(last.started_s):%Y-%m-%d %H:%M}. `rig history recall` lists the "
                "units that are in doubt."
            )
    return alarms


def earlier_reference_alarms(found: Statistics) -> list[str]:
    """A line for each station that was out of control in these runs, and has been proved since."""
    lines = []
    for station, runs in found.reference_runs.items():
        times = doubts(runs)
        if times and times[-1].next_good:
            lines.append(
                f"{station}: in control now, but its reference unit was not on "
                f"{local_time(times[-1].first_out.started_s):%Y-%m-%d %H:%M}. "
                "`rig history recall` lists the units that are in doubt."
            )
    return lines


def as_csv(found: Statistics) -> bytes:
    """Every figure as CSV, one to a row, which pivots well."""
    rows: list[list[Cell]] = [["simulated", found.by, "item", "figure", "value"]]

    def write(group: Cell, item: Cell, figures: list[str], values: list[Cell]) -> None:
        for figure, value in zip(figures, values, strict=True):
            rows.append([found.simulated, group, item, figure, value])

    yields = yield_table(found)
    for group, *values in yields.rows:
        write(group, "yield", yields.headings[1:], values)
    for failure, count in found.pareto:
        write(ALL, failure, ["Failed units"], [count])
    for group, processes in found.processes.items():
        capability = process_table(processes)
        for label, *values in capability.rows:
            write(group, label, capability.headings[1:], values)
    return csv_file(rows)
