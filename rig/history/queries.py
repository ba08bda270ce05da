"""Questions put to the index. Each is asked of real runs or of simulated ones, never both."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import sqlalchemy as sa

from rig.history.reference_runs import ReferenceRun
from rig.history.rows import (
    DAY_S,
    LIMITS_MARK,
    UNKNOWN_LIMITS,
    Attempt,
    IndexedRun,
    Quantity,
    RunWithOutcomes,
    Trial,
)
from rig.history.store import Store
from rig.history.tables import details, instruments, layouts, runs
from rig.results.reference import ReferenceCheck
from rig.results.verdicts import Verdict

#: A run this soon after a verdict on the same unit and plan is a retest, not a new visit.
RETEST_WITHIN_S = 30 * DAY_S

_JUDGED = (Verdict.PASS, Verdict.FAIL)
_MAC_DIGITS = 12
_RUNS_WITH_DETAILS = runs.outerjoin(details, details.c.run_id == runs.c.id)

_Listed = TypeVar("_Listed", bound=IndexedRun)


@dataclass(frozen=True)
class Selection:
    """Which runs a question is about. Whatever is left out does not narrow it."""

    since_s: float | None = None
    until_s: float | None = None  # not included
    station: str | None = None
    firmware: str | None = None
    plan: str | None = None
    limits: str | None = None  # their fingerprint


class History:
    """The real runs in a store, or the simulated ones.

    Unless `simulated` says which, it is the real ones if there are any.
    """

    def __init__(self, store: Store, simulated: bool | None = None) -> None:
        self._store = store
        if simulated is None:
            any_real_run = sa.select(runs.c.id).where(~runs.c.simulated).limit(1)
            simulated = not self._ask(any_real_run)
        self.simulated = simulated

    def of_unit(self, *names: str) -> list[RunWithOutcomes]:
        """Every run of each unit that has had one of these serial numbers or MACs, oldest first."""
        units = {*names, *(name.upper() for name in names)}
        units |= {_with_colons(name) for name in names if len(name) == _MAC_DIGITS}
        # In two steps, and with simulated runs told apart here, so that the database stays on its
        # indexes even where its planner has no statistics yet.
        by_serial = sa.select(runs.c.unit, runs.c.simulated).where(runs.c.serial.in_(names))
        units |= {row.unit for row in self._ask(by_serial) if row.simulated == self.simulated}
        query = _select(RunWithOutcomes).where(runs.c.unit.in_(sorted(units)))
        found = self._list(RunWithOutcomes, query)
        found = [run for run in found if run.simulated == self.simulated]
        return sorted(found, key=lambda run: run.started_s)

    def latest(self, count: int, selection: Selection) -> list[RunWithOutcomes]:
        """The last runs of the selection, newest first."""
        query = _select(RunWithOutcomes).where(*self._conditions(selection))
        return self._list(RunWithOutcomes, query.order_by(runs.c.started_s.desc()).limit(count))

    def due(self, calibrated_before_s: float) -> list[IndexedRun]:
        """Each unit's last calibration, if it is older than this or the unit has since failed."""
        later = runs.alias()
        of_the_unit_since = sa.exists().where(
            later.c.unit == runs.c.unit,
            later.c.started_s > runs.c.started_s,
            later.c.simulated == self.simulated,
        )
        superseded = of_the_unit_since.where(later.c.calibration.is_not(None))
        failed = of_the_unit_since.where(later.c.verdict == Verdict.FAIL)
        query = _select(IndexedRun).where(
            *self._conditions(Selection()),
            runs.c.calibration.is_not(None),
            (runs.c.started_s < calibrated_before_s) | failed,
            ~superseded,
        )
        return self._list(IndexedRun, query.order_by(runs.c.started_s))

    def failures(self) -> list[IndexedRun]:
        """Every run that failed its unit, oldest first."""
        query = _select(IndexedRun).where(
            *self._conditions(Selection()), runs.c.verdict == Verdict.FAIL
        )
        return self._list(IndexedRun, query.order_by(runs.c.started_s))

    def customers(self) -> dict[str, str]:
        """The customer who was last named for each unit that has had one."""
        query = sa.select(runs.c.unit, details.c.customer).select_from(_RUNS_WITH_DETAILS)
        query = query.where(*self._conditions(Selection()), details.c.customer != "")
        return {row.unit: row.customer for row in self._ask(query.order_by(runs.c.started_s))}

    def last_calibrations(self, since_s: float) -> dict[str, float]:
        """When each unit was last calibrated in full, if that was since the time given."""
        query = sa.select(runs.c.unit, sa.func.max(runs.c.started_s)).where(
            *self._conditions(Selection(since_s=since_s)), runs.c.calibration.is_not(None)
        )
        return dict(self._ask(query.group_by(runs.c.unit)))

    def measured_with(self, instrument: str, since_s: float) -> list[IndexedRun]:
        """Every run that judged a unit with this instrument. A failed unit may be wronged too."""
        runs_that_used_it = sa.select(instruments.c.run_id).where(
            sa.func.upper(instruments.c.serial) == instrument.upper()
        )
        return self._judged(Selection(since_s=since_s), runs.c.id.in_(runs_that_used_it))

    def judged_on_the_bench(self, selection: Selection) -> list[IndexedRun]:
        """Every run of the selection that judged a unit with any instrument."""
        return self._judged(selection, sa.exists().where(instruments.c.run_id == runs.c.id))

    def _judged(self, selection: Selection, condition: sa.ColumnElement[bool]) -> list[IndexedRun]:
        query = _select(IndexedRun).where(
            *self._conditions(selection),
            condition,
            runs.c.verdict.in_(_JUDGED),
            details.c.reference.is_(None),
        )
        return self._list(IndexedRun, query.order_by(runs.c.started_s))

    def reference_runs(self, selection: Selection) -> list[ReferenceRun]:
        """The reference units' runs among the selection, oldest first."""
        query = _select(IndexedRun).where(
            *self._conditions(selection), details.c.reference.is_not(None)
        )
        return [
            ReferenceRun(
                id=run.id,
                station=run.station,
                serial=run.serial,
                unit=run.unit,
                plan=run.plan,
                started_s=run.started_s,
                verdict=run.verdict,
                check=ReferenceCheck.model_validate(run.reference),
            )
            for run in self._list(IndexedRun, query.order_by(runs.c.started_s))
        ]

    def trials(self, selection: Selection) -> list[Trial]:
        """The runs of the units that the selection has judged repeatedly, less reference runs."""
        conditions = [*self._conditions(selection), runs.c.verdict.in_(_JUDGED)]
        repeated = sa.select(runs.c.unit).where(*conditions).group_by(runs.c.unit)
        repeated = repeated.having(sa.func.count() > 1).correlate(None)
        query = sa.select(*(runs.c[name] for name in Trial._fields))
        query = query.select_from(_RUNS_WITH_DETAILS).where(details.c.reference.is_(None))
        query = query.where(*conditions, runs.c.unit.in_(repeated))
        return [Trial(*row) for row in self._ask(query.order_by(runs.c.started_s))]

    def stations(self) -> list[str]:
        """The name of every station that has made a run."""
        query = sa.select(runs.c.station).where(*self._conditions(Selection())).distinct()
        return sorted(row.station for row in self._ask(query))

    def instrument_serials(self) -> list[str]:
        """The serial number of every instrument that any run has used."""
        return sorted(row.serial for row in self._ask(sa.select(instruments.c.serial).distinct()))

    def attempts(self, selection: Selection) -> list[Attempt]:
        """The runs of the selection, oldest first, less those of reference units."""
        earlier = runs.alias()
        retest = sa.exists().where(
            earlier.c.unit == runs.c.unit,
            earlier.c.started_s < runs.c.started_s,
            earlier.c.started_s > runs.c.started_s - RETEST_WITHIN_S,
            earlier.c.plan == runs.c.plan,
            earlier.c.simulated == self.simulated,
            earlier.c.verdict.in_(_JUDGED),
        )
        query = sa.select(  # in the order of Attempt's fields
            runs.c.verdict,
            runs.c.started_s,
            runs.c.station,
            runs.c.firmware,
            runs.c.plan,
            runs.c.total_s,
            runs.c.failures,
            runs.c.layout,
            runs.c.readings,
            retest.label("retest"),
        )
        query = query.select_from(_RUNS_WITH_DETAILS).where(details.c.reference.is_(None))
        rows = self._ask(query.where(*self._conditions(selection)).order_by(runs.c.started_s))
        return [Attempt(Verdict(verdict), *others) for verdict, *others in rows]

    def quantities(self) -> dict[str, list[Quantity]]:
        """What the packed readings are, by the id of their layout."""
        return {
            row.id: [Quantity(*quantity) for quantity in row.quantities]
            for row in self._ask(sa.select(layouts))
        }

    def _ask(self, query: sa.Executable) -> Sequence[Any]:
        with self._store.connected() as connection:
            return connection.execute(query).all()

    def _list(self, row_type: type[_Listed], query: sa.Select[Any]) -> list[_Listed]:
        """The answer to a query that began with `_select(row_type)`."""
        listed = []
        for row in self._ask(query):
            columns = row._asdict()
            columns["verdict"] = Verdict(row.verdict)
            listed.append(row_type(**columns))
        return listed

    def _conditions(self, selection: Selection) -> list[sa.ColumnElement[bool]]:
        conditions = [runs.c.simulated == self.simulated]
        if selection.since_s is not None:
            conditions.append(runs.c.started_s >= selection.since_s)
        if selection.until_s is not None:
            conditions.append(runs.c.started_s < selection.until_s)
        if selection.firmware:  # "1.1.3" finds "LogAndStream 1.1.3"
            by_version = runs.c.firmware.endswith(f" {selection.firmware}", autoescape=True)
            conditions.append(by_version | (runs.c.firmware == selection.firmware))
        if selection.station:
            conditions.append(runs.c.station == selection.station)
        if selection.plan:
            conditions.append(runs.c.plan == selection.plan)
        if selection.limits == UNKNOWN_LIMITS:
            conditions.append(~runs.c.layout.contains(LIMITS_MARK))
        elif selection.limits:
            ending = LIMITS_MARK + selection.limits.lower()
            conditions.append(runs.c.layout.endswith(ending, autoescape=True))
        return conditions


def _select(row_type: type[IndexedRun]) -> sa.Select[Any]:
    """A query for the columns that this type of row has."""
    columns = {column.name: column for column in (*runs.c, *details.c)}
    chosen = [columns[field.name] for field in fields(row_type)]
    return sa.select(*chosen).select_from(_RUNS_WITH_DETAILS)


def _with_colons(digits: str) -> str:
    """Twelve digits, written as the index holds a MAC."""
    digits = digits.upper()
    return ":".join(digits[at : at + 2] for at in range(0, _MAC_DIGITS, 2))
