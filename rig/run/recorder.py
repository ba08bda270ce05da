"""The `record` fixture: judge a value by name, and keep it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from rig.errors import InputError, PathError
from rig.results.judging import Value, judge
from rig.results.plan import Plan
from rig.results.record import Figure, Measurement, Test, listed
from rig.results.uncertainty import Uncertain
from rig.results.verdicts import Verdict
from rig.run import shown
from rig.run.annotator import Annotator, AttachedFiles
from rig.run.causes import Inconclusive, LimitsMissed, NotRecorded, OutOfBenchLimit
from rig.system.files import plain_text

_MOST_RELAYS_IN_HEADLINE = 3
_MOST_VALUES = 20_000  # in a run, which keeps its record well under the size that can be read


@dataclass
class Findings:
    """What a run's tests have found so far, for later tests to build on."""

    plan: Plan
    has_meter: bool = False
    simulated: bool = False
    #: The unit has failed in a way that no fault of the jig explains.
    unit_at_fault: bool = False
    #: Each value with its whole budget, by name, channel and gain setting.
    quantities: dict[tuple[str, str | None, int | None], Uncertain] = field(default_factory=dict)
    figures: dict[str, list[Figure]] = field(default_factory=dict)
    attached: AttachedFiles = field(default_factory=AttachedFiles)
    values_recorded: int = 0
    #: What the run's record should mention.
    notes: list[str] = field(default_factory=list)
    relay_numbers: dict[str, int] = field(default_factory=dict)
    is_closed: bool = False

    def note(self, text: str) -> None:
        """Add a note for the record, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def close(self) -> None:
        """Take nothing more, since the record is about to be sealed."""
        self.is_closed = True
        self.attached.is_closed = True


class Recorder:
    """Judges the values of one test by the plan's limits, and keeps them in the run's record."""

    def __init__(
        self,
        findings: Findings,
        test: Test,
        pga: int | None = None,
        condition: str = "",
        point: Mapping[str, str] | None = None,
    ) -> None:
        """`point` holds the parameters that tell a user's test from the others of its procedure."""
        self.annotator = Annotator(test, findings.attached)
        self._point = point or {}
        self._findings = findings
        self._test = test
        self._pga = pga
        self._condition = condition
        self._waived: set[str] = set()

    def __call__(
        self,
        name: str,
        value: Value,
        channel: str | None = None,
        *,
        condition: str = "",
        cause: str = "",
        headline: str = "",
        conclusive: bool = False,
    ) -> Measurement:
        """Judge `value` by the plan's limit for `name`: a number, a GTC one, a bool or a text.

        A value out of its limits fails the test once the test has ended. `headline` and `cause`
        replace the plan's. `conclusive` says that the jig cannot be what made it fail.
        """
        measurement = judge(
            self._findings.plan,
            name,
            value,
            channel=channel,
            condition=listed(self._condition, condition),
            pga=self._pga,
            cause=cause,
            headline=headline,
            has_meter=self._findings.has_meter,
        )
        named = [f"{key}={text}" for key, text in self._point.items() if text != channel]
        measurement.point = listed(*named)
        self._keep(measurement, value, conclusive)
        return measurement

    @property
    def unit_has_failed(self) -> bool:
        """Whether the unit has failed in a way that no fault of the bench explains."""
        return self._findings.unit_at_fault

    def would_fail(self, name: str, value: Value) -> bool:
        """Whether recording this value would fail the unit. It is for confirming a miss first."""
        findings = self._findings
        if name not in findings.plan.limits:
            return False
        trial = judge(findings.plan, name, value, pga=self._pga, has_meter=findings.has_meter)
        return trial.verdict == Verdict.FAIL

    def is_known(self, name: str) -> bool:
        """Whether the plan names this quantity, as one that extends no built-in plan may not."""
        return name in self._findings.plan.limits

    def is_judged(self, name: str) -> bool:
        """Whether the plan sets a limit for this quantity, rather than only recording it."""
        limit = self._findings.plan.limits.get(name)
        return limit is not None and limit.judges

    def note(self, text: str, *, instead_of: Iterable[str] = ()) -> None:
        """Add a note to the run. It may explain why values that were promised are not recorded."""
        self._waived.update(instead_of)
        self._findings.note(plain_text(text))

    def earlier(
        self, name: str, channel: str | None = None, default: Uncertain | None = None
    ) -> Uncertain:
        """A value that an earlier test recorded, at this test's gain if it has one."""
        for pga in (self._pga, None):
            if (name, channel, pga) in self._findings.quantities:
                return self._findings.quantities[name, channel, pga]
        if default is not None:
            return default
        if self._findings.unit_at_fault:
            raise Inconclusive(f"'{name}' could not be measured.")
        raise InputError(
            f"Plan '{self._findings.plan.name}': '{self._test.procedure}' needs a procedure that "
            f"measures '{name}' to come before it"
        )

    def show(self, figure: Figure | Any) -> None:
        """Add a plot to the report: a Matplotlib figure as it is now, or a `Figure` of data."""
        if not isinstance(figure, Figure):
            title, image = shown.as_picture(figure, simulated=self._findings.simulated)
            self.annotator.attach(title, image, suffix=".png")
            return
        figure = shown.storable(figure)
        figures = self._findings.figures
        earlier = [one for of_a_test in figures.values() for one in of_a_test]
        if sum(map(shown.points_in, [*earlier, figure])) > shown.MOST_POINTS:
            raise ValueError(f"a run's plots may have {shown.MOST_POINTS} points in all")
        figures.setdefault(self._test.id, []).append(figure)

    def attach(self, name: str, content: str | bytes | Path, media_type: str | None = None) -> None:
        """Keep a text, bytes or a file with the run's evidence, and show it in the report."""
        self.annotator.attach(name, content, media_type)

    def raise_path_error(
        self, what: str, relays: Iterable[str], likely: Iterable[str] = ()
    ) -> NoReturn:
        """End the test because a signal did not arrive as routed through these relays.

        That is never a pass, and alone never a fail. `likely` are the relays to look at first.
        """
        if self._findings.unit_at_fault:
            raise Inconclusive(f"{what}, on a unit that has already failed.")
        relays = sorted(relays)
        raise PathError(
            f"{what}. The cause is either the jig (a stuck relay or a loose wire: check "
            f"{', '.join(relays)}) or the unit's own input; the rig cannot tell which. "
            "`rig bench check` with a known good unit will.",
            headline=self._what_to_check(list(likely) or relays),
        )

    doubt_path = raise_path_error  # the same, for procedures that know it by this name

    def raise_failures(self) -> None:
        """End the test now if a value has failed, since the rest would mean nothing."""
        self._raise_failures(ended_early=True)

    def close(self, promised: Iterable[str]) -> None:
        """Raise unless everything that the test promised to measure is there and has passed."""
        self._raise_failures(ended_early=False)
        measurements = self._test.measurements
        recorded = {m.name for m in measurements} | self._waived
        problems = [m.complaint() for m in measurements if m.verdict != Verdict.PASS]
        problems += [f"'{name}' was never recorded." for name in promised if name not in recorded]
        if not problems and not measurements:
            problems.append("nothing was recorded.")
        if not problems:
            return
        message = f"{self._test.title}: {' '.join(problems)}"
        if self._findings.unit_at_fault:
            raise Inconclusive(message)
        raise NotRecorded(message)

    def _what_to_check(self, relays: list[str]) -> str:
        known = self._findings.relay_numbers
        numbers = [
            str(number) for number in sorted(known[name] for name in relays if name in known)
        ]
        if not 0 < len(numbers) <= _MOST_RELAYS_IN_HEADLINE:
            return "Check the jig and the leads"
        if len(numbers) == 1:
            return f"Check relay {numbers[0]}"
        return f"Check relays {', '.join(numbers[:-1])} and {numbers[-1]}"

    def _keep(self, measurement: Measurement, value: Value, conclusive: bool) -> None:
        if self._findings.is_closed:
            raise RuntimeError(f"'{measurement.name}' came after the run had ended")
        self._findings.values_recorded += 1
        if self._findings.values_recorded > _MOST_VALUES:
            raise ValueError(f"a run may record {_MOST_VALUES} values; attach a long table")
        measurement.step = self.annotator.current_step
        self._test.measurements.append(measurement)
        self._keep_for_later(measurement, value)
        if measurement.verdict == Verdict.FAIL and (conclusive or not self._test.uses_bench):
            self._findings.unit_at_fault = True
        if measurement.verdict == Verdict.ERROR and measurement.was_measured:
            raise OutOfBenchLimit(measurement.complaint())

    def _keep_for_later(self, measurement: Measurement, value: Value) -> None:
        """Let later tests build on a number."""
        if not isinstance(value, str):
            key = measurement.name, measurement.channel, measurement.pga
            self._findings.quantities[key] = value

    def _raise_failures(self, *, ended_early: bool) -> None:
        failed = [m for m in self._test.measurements if m.verdict == Verdict.FAIL]
        if failed:
            raise LimitsMissed("\n".join(m.complaint() for m in failed), ended_early=ended_early)
