"""The units to get back: those that are due, and those that a bench may have measured wrongly."""

from collections.abc import Sequence
from dataclasses import dataclass

from rig.history.queries import History, Selection
from rig.history.reference_runs import Doubt, by_station, doubts
from rig.history.rows import DAY_S, IndexedRun


@dataclass(frozen=True)
class DueUnit:
    """A unit that is to be recalibrated."""

    calibration: IndexedRun  # its last
    customer: str
    due_s: float
    failure: IndexedRun | None  # the first since then, with which the calibration lapsed


@dataclass(frozen=True)
class RecalledRun:
    """A run whose result is in doubt."""

    run: IndexedRun
    customer: str
    recalibrated_s: float | None  # by a later run that is not in doubt itself


def due_units(history: History, interval_days: int, until_s: float) -> list[DueUnit]:
    """The units that are due by the time given, in order of their due dates."""
    interval_s = interval_days * DAY_S
    calibrations = {run.unit: run for run in history.due(until_s - interval_s)}
    failures: dict[str, IndexedRun] = {}
    for run in history.failures():
        if run.unit in calibrations and run.started_s > calibrations[run.unit].started_s:
            failures.setdefault(run.unit, run)
    customers = history.customers()
    units = []
    for unit, calibration in calibrations.items():
        due_s = calibration.started_s + interval_s
        if failure := failures.get(unit):
            due_s = min(due_s, failure.started_s)
        units.append(DueUnit(calibration, customers.get(unit, ""), due_s, failure))
    return sorted(units, key=lambda one: one.due_s)


def recalled(history: History, runs: Sequence[IndexedRun]) -> list[RecalledRun]:
    """Each run with the unit's customer, and whether the unit has been recalibrated since."""
    if not runs:
        return []
    customers = history.customers()
    last_calibrations_s = history.last_calibrations(min(run.started_s for run in runs))
    last_in_doubt_s: dict[str, float] = {}
    for run in runs:
        last_in_doubt_s[run.unit] = max(run.started_s, last_in_doubt_s.get(run.unit, 0))
    found = []
    for run in runs:
        recalibrated_s = last_calibrations_s.get(run.unit)
        if recalibrated_s and recalibrated_s <= last_in_doubt_s[run.unit]:
            recalibrated_s = None
        found.append(RecalledRun(run, run.customer or customers.get(run.unit, ""), recalibrated_s))
    return found


def doubts_to_recall(history: History, station: str | None, since_s: float | None) -> list[Doubt]:
    """Each station's latest time out of control or, with `since_s`, all that lasted beyond that."""
    found = []
    for runs in by_station(history.reference_runs(Selection(station=station))).values():
        if since_s is None:
            found += doubts(runs)[-1:]
        else:
            found += [
                doubt
                for doubt in doubts(runs)
                if doubt.next_good is None or doubt.next_good.started_s >= since_s
            ]
    return found


def runs_in_doubt(history: History, doubt: Doubt) -> list[IndexedRun]:
    """The runs that judged a unit between the good reference runs on either side of `doubt`."""
    selection = Selection(
        since_s=doubt.last_good.started_s if doubt.last_good else None,
        until_s=doubt.next_good.started_s if doubt.next_good else None,
        station=doubt.first_out.station,
    )
    return history.judged_on_the_bench(selection)
