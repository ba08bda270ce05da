"""The `record` fixture: judge a value by name, and keep it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from rig.errors import BenchError, InputError, PathError
from rig.results.plan import Plan
from rig.results.record import Figure, Measurement, Test
from rig.results.uncertainty import Uncertain
from rig.results.verdict import judge
from rig.results.verdicts import Verdict


class Inconclusive(Exception):
    """A test that cannot go on, because the unit has already failed one that it builds on."""


class LimitsMissed(Exception):
    """Fails one test. The run goes on, to show all that is wrong with the unit."""


class OutOfBenchLimit(BenchError):
    """A value such as hum is out of a limit for which the plan blames the bench."""


@dataclass
class Findings:
    """What a run's tests share."""

    plan: Plan
    has_meter: bool = False
    #: The unit has failed in a way that no fault of the jig explains.
    unit_at_fault: bool = False
    quantities: dict[tuple[str, str | None, int | None], Uncertain] = field(default_factory=dict)
    figures: dict[str, list[Figure]] = field(default_factory=dict)


class Recorder:
    def __init__(self, findings: Findings, test: Test, pga: int | None, condition: str) -> None:
        self._findings, self._test, self._pga, self._condition = findings, test, pga, condition

    def __call__(
        self,
        name: str,
        value: Uncertain,
        channel: str | None = None,
        *,
        condition: str = "",
        cause: str = "",
        conclusive: bool = False,
    ) -> Measurement:
        """Judge `value`, a number or a GTC one, by the plan's limit for `name`.

        A value out of its limits fails the test once the test has ended. `cause` replaces the
        plan's likely cause. `conclusive` says that the jig cannot be what made it fail.
        """
        measurement = judge(
            self._findings.plan,
            name,
            value,
            channel=channel,
            condition=", ".join(filter(None, [self._condition, condition])),
            pga=self._pga,
            cause=cause,
            has_meter=self._findings.has_meter,
        )
        self._test.measurements.append(measurement)
        self._findings.quantities[name, channel, self._pga] = value
        if measurement.verdict == Verdict.FAIL and (conclusive or not self._test.uses_bench):
            self._findings.unit_at_fault = True
        if measurement.verdict == Verdict.ERROR and measurement.value is not None:
            raise OutOfBenchLimit(measurement.complaint())
        return measurement

    def earlier(
        self, name: str, channel: str | None = None, default: Uncertain = None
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

    def show(self, figure: Figure) -> None:
        """Add a plot to the report."""
        self._findings.figures.setdefault(self._test.id, []).append(figure)

    def doubt_path(self, what: str, relays: Iterable[str]) -> None:
        """A signal did not arrive as routed. That is never a pass, and alone never a fail."""
        if self._findings.unit_at_fault:
            raise Inconclusive(f"{what}, on a unit that has already failed.")
        raise PathError(
            f"{what}. The cause is either the jig (a stuck relay or a loose wire: check "
            f"{', '.join(sorted(relays))}) or the unit's own input; the rig cannot tell which. "
            "A known good unit on this bench will."
        )

    def raise_failures(self) -> None:
        if failed := [m.complaint() for m in self._test.measurements if m.verdict == Verdict.FAIL]:
            raise LimitsMissed("\n".join(failed))

    def close(self, promised: Iterable[str]) -> None:
        """Raise unless everything that the test promised to measure is there and has passed."""
        self.raise_failures()
        measurements = self._test.measurements
        missing = [m.complaint() for m in measurements if m.verdict != Verdict.PASS]
        recorded = {m.name for m in measurements}
        missing += [f"'{name}' was never recorded." for name in promised if name not in recorded]
        if missing or not measurements:
            problem = Inconclusive if self._findings.unit_at_fault else BenchError
            raise problem(f"{self._test.title}: {' '.join(missing) or 'nothing was recorded.'}")
