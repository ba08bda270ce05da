"""The `record` fixture in a replay, which can also judge the values that the run stored."""

import math
from collections.abc import Iterable, Mapping

from rig.results.judging import Value, judge
from rig.results.record import Measurement, Run, Test, listed
from rig.results.uncertainty import COVERAGE, normal, value_of
from rig.results.verdicts import Verdict
from rig.run.recorder import Findings, Recorder


class ReplayRecorder(Recorder):
    """Keeps a test to the quantities of the stored one, whatever its procedure records today."""

    def __init__(
        self,
        findings: Findings,
        test: Test,
        pga: int | None,
        condition: str,
        point: Mapping[str, str] | None = None,
        *,
        run: Run,
        stored: Test,
        may_add: bool,
    ) -> None:
        """`stored` is a test of `run`. `may_add` lets in new quantities that have a limit."""
        super().__init__(findings, test, pga, condition, point)
        self._run = run
        self._stored = stored
        self._may_add = may_add
        #: The names of stored values that the replay's plan could not judge, for their unit.
        self.in_another_unit: list[str] = []
        #: The names of new quantities that were not judged.
        self.left_out: list[str] = []
        #: Whether any value was taken from the record because the procedure no longer gives it.
        self.filled_in = False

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
        unjudged = Measurement(
            name=name,
            channel=channel,
            condition=listed(self._condition, condition),
            pga=self._pga,
            value=None,
            unit="",
            verdict=Verdict.PASS,
        )
        is_new = all(unjudged.key != stored.key for stored in self._stored.measurements)
        if is_new and not (self._may_add and name in self._findings.plan.limits):
            self.left_out.append(name)
            self._keep_for_later(unjudged, value)
            if not isinstance(value, str):
                unjudged.value = value_of(value)
            return unjudged
        return super().__call__(
            name,
            value,
            channel,
            condition=condition,
            cause=cause,
            headline=headline,
            conclusive=conclusive,
        )

    def close(self, promised: Iterable[str]) -> None:
        """End a procedure that has returned, with the stored values that it no longer gives."""
        if self.not_recomputed():
            self.filled_in = True
            self.judge_stored_values()
        super().close([name for name in promised if name not in self.left_out])

    def not_recomputed(self) -> list[Measurement]:
        """The stored measurements that the test does not have yet."""
        present = {measurement.key for measurement in self._test.measurements}
        return [stored for stored in self._stored.measurements if stored.key not in present]

    def judge_stored_values(self) -> None:
        """Judge, by the replay's plan, each stored value that the test does not have yet."""
        for stored in self.not_recomputed():
            value = _quantity_of(stored)
            plan = self._findings.plan
            if stored.name in plan.limits and plan.limits[stored.name].unit != stored.unit:
                self.in_another_unit.append(stored.name)
                plan = self._run.plan
            measurement = judge(
                plan,
                stored.name,
                value,
                channel=stored.channel,
                condition=stored.condition,
                pga=stored.pga,
                cause=stored.cause,
                headline=stored.headline,
                has_meter=self._findings.has_meter,
            )
            measurement.budget = stored.budget
            measurement.point = stored.point
            # In a run that ended as a fail, no doubt about the jig stood against its failures.
            conclusive = self._run.verdict == Verdict.FAIL and stored.verdict == Verdict.FAIL
            self._keep(measurement, value, conclusive)


def _quantity_of(stored: Measurement) -> Value:
    if stored.text is not None and stored.value is None:
        return stored.text
    if stored.text is not None:
        return bool(stored.value)
    if stored.value is None:
        return math.nan
    if stored.uncertainty is None:
        return stored.value
    return normal(stored.value, stored.uncertainty / COVERAGE, f"stored {stored.name}")
