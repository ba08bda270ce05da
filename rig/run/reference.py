"""The reference unit's part in a run: checking the bench, and holding other units back."""

import time
from datetime import UTC, datetime

from rig.bench.file import ReferenceEntry, Role
from rig.errors import BenchError, InputError
from rig.history.labels import label_key, without_separators
from rig.history.location import HistoryLocation
from rig.history.reference_log import EarlierRuns, earlier_runs, marked_runs
from rig.history.reference_runs import ReferenceRun, last_that_counts, still_out
from rig.results.limits import acceptance
from rig.results.plan import Plan
from rig.results.record import Run, label_of, listed
from rig.results.reference import Control, ControlPoint, ReferenceCheck, check_against, first_check
from rig.results.verdicts import Cause, CauseKind, Outcome
from rig.run.options import RunOptions

#: After a gain was out of control, all must come back within this share of their limits. Otherwise
#: a bench that has drifted to a limit would be cleared by trying again. Offsets are spared this, as
#: they follow the unit's own temperature.
_SHARE_TO_RETURN = 2 / 3
_HOUR_S = 3600
_CHECK_THE_UNIT = "Check the reference unit"
_NEW_BASELINE = "If the bench is known to be right, run this unit with --new-baseline."


class ReferenceWatch:
    """What one run has to do with its station's reference units."""

    def __init__(
        self, run: Run, options: RunOptions, entry: ReferenceEntry, history: HistoryLocation
    ) -> None:
        self._run = run
        self._options = options
        self._entry = entry
        self._history = history
        self._last_good: ReferenceCheck | None = None  # of this unit, by this plan
        self._gain_was_out = False
        is_asked_for = options.reference or options.new_baseline
        if is_asked_for and not _measures_gain(run.plan):
            raise InputError(
                f"A reference run needs a plan that measures gain; '{run.plan.name}' does not."
            )
        if is_asked_for or self._is_named():  # already, in case the unit never answers
            run.reference = ReferenceCheck()

    def before_testing(self) -> None:
        """Once the unit and the bench are identified: raise BenchError if the run may not go on."""
        run = self._run
        if run.reference or self._is_named():
            run.reference = ReferenceCheck()
            self._prepare_check()
        elif not run.bench.has(Role.GENERATOR):
            return
        elif self._entry.valid_hours:
            self._require_proved_bench(self._entry.valid_hours)
        elif (last := last_that_counts(marked_runs(self._history, run))) and last.is_out:
            run.notes.append(
                f"This station is in doubt. Its reference unit was out of control on "
                f"{_when(last)}, and has had no good run since."
            )

    def after_testing(self, stop: Cause | None) -> Cause | None:
        """Judge the bench by a reference unit. Returns what makes the run an error, if anything.

        A reference unit is never failed, since it is taken to be good and the bench is not.
        """
        run = self._run
        if run.reference is None or not _measures_gain(run.plan):
            return None
        if stop and stop.kind.outcome != Outcome.FAIL:
            return None
        failures = [test.message for test in run.tests if test.outcome == Outcome.FAIL]
        if stop:
            failures.append(stop.message)
        failure = next((text.split("\n")[0] for text in failures), None)
        if self._last_good and not self._options.new_baseline:
            return self._compare(self._last_good, failure)
        if failure is not None:
            message = f"{_CHECK_THE_UNIT}. It did not pass, so no baseline is begun: {failure}"
            return Cause(CauseKind.BENCH_FAULT, message)
        if run.all_tests_passed:
            self._begin_baseline()
        return None

    def _compare(self, last_good: ReferenceCheck, failure: str | None) -> Cause | None:
        run = self._run
        check = check_against(last_good, self._points())
        worst = check.worst()
        if worst and worst.is_out:
            run.reference = check
            return _out_of_control(f"{_described(worst)}.")
        if failure is not None:
            run.reference = check.model_copy(update={"control": Control.OUT_OF_CONTROL})
            return _out_of_control(f"It did not pass: {failure}")
        if not run.all_tests_passed:
            return None
        if worst is None or all(point.name != "gain_error" for point in check.points):
            message = f"No gain of this run is in the unit's baseline. {_NEW_BASELINE}"
            return Cause(CauseKind.INCOMPLETE, message)
        run.reference = check
        run.notes.append(f"Reference unit in control. At worst, {_described(worst)}.")
        return None

    def _begin_baseline(self) -> None:
        run = self._run
        run.reference = first_check(self._points(), run.started)
        run.notes.append("Reference unit: this run begins its baseline on this station.")
        if marginal := self._near_its_limits():
            run.notes.append(
                f"Choose another reference unit. This one is so near its limit for {marginal} that "
                "it may miss it on a good bench."
            )
        worst = self._last_good and check_against(self._last_good, self._points()).worst()
        if worst and worst.is_out:
            run.reference.left_old_baseline = True
            run.notes.append(
                f"By its old baseline it is out of control: {_described(worst)}. "
                "`rig history recall` lists the units that are in doubt."
            )

    def _near_its_limits(self) -> str | None:
        """The label of a gain error that could miss the plan's limit while it is in control."""
        for m in self._run.measurements:
            if m.name == "gain_error" and m.value is not None:
                least, most = acceptance(m.low, m.high, m.uncertainty, m.rule)
                if min(m.value - least, most - m.value) < self._entry.gain_shift_pct:
                    return m.label
        return None

    def _is_named(self) -> bool:
        """Whether the bench file names this unit, by its label or by its MAC."""
        unit = self._run.unit
        for name in self._entry.serials:
            if label_key(name) == label_key(unit.serial):
                return True
            if unit.mac and without_separators(name) == without_separators(unit.mac):
                return True
        return False

    def _points(self) -> list[ControlPoint]:
        allowed = {"gain_error": self._entry.gain_shift_pct, "offset": self._entry.offset_shift_uv}
        if self._gain_was_out:
            allowed["gain_error"] *= _SHARE_TO_RETURN
        return [
            ControlPoint(
                name=m.name,
                channel=m.channel or "",
                condition=listed(m.condition, m.point),
                unit=m.unit,
                value=m.value,
                baseline=m.value,
                allowed=allowed[m.name],
            )
            for m in self._run.measurements
            if m.name in allowed and m.value is not None
        ]

    def _prepare_check(self) -> None:
        """Find the unit's baseline, and refuse a run that could prove nothing."""
        run = self._run
        if self._entry.serials and not self._is_named():
            raise BenchError(
                f"The bench file's reference.serials names {', '.join(self._entry.serials)}, and "
                f"not {run.unit.serial}.",
                headline=_CHECK_THE_UNIT,
            )
        if not _measures_gain(run.plan):
            run.notes.append("This plan measures no gain, so it does not check the bench.")
            return
        earlier = self._earlier_runs()
        for one in earlier.runs:
            if one.is_good and (one.unit, one.plan) == (run.unit.key, run.plan.name):
                self._last_good = one.check
        if self._options.new_baseline:
            return
        self._gain_was_out = "gain_error" in still_out(earlier.runs)
        if self._last_good is None:
            self._require_first_ever(earlier)

    def _require_first_ever(self, earlier: EarlierRuns) -> None:
        """A baseline begins unasked only where it clears nothing.

        Otherwise another unit under the right label, or a lost history, would prove a bench that
        has drifted.
        """
        run = self._run
        if earlier.index_problem:
            raise BenchError(f"This unit's baseline cannot be looked up. {earlier.index_problem}")
        good = [one for one in earlier.runs if one.is_good]
        if not good and not self._entry.valid_hours:
            return
        text = f"This unit ({run.unit.key}) has no baseline on {run.bench.name} by {run.plan.name}."
        if good:
            last = good[-1]
            text += f" The last good run there was of {last.serial} ({last.unit}) by {last.plan}."
        raise BenchError(f"{text} {_NEW_BASELINE}", headline=_CHECK_THE_UNIT)

    def _require_proved_bench(self, valid_hours: float) -> None:
        last = last_that_counts(self._earlier_runs().runs)
        advice = f"Test {' or '.join(self._entry.serials)} first"
        if last is None:
            problem = "This station has had no good run of its reference unit."
            advice += ", with --new-baseline"
        elif last.is_out:
            problem = f"The reference unit was out of control on {_when(last)}."
        elif time.time() - last.started_s > valid_hours * _HOUR_S:
            problem = (
                f"The reference unit's last good run was on {_when(last)}, and the bench file asks "
                f"for one every {valid_hours:g} hours."
            )
        else:
            return
        if not self._options.allow_overdue:
            raise BenchError(f"{problem} {advice}.", headline="Run the reference unit")
        self._run.overrides.append(f"Overridden with --allow-overdue: {problem}")

    def _earlier_runs(self) -> EarlierRuns:
        earlier = earlier_runs(self._history, self._run)
        if earlier.index_problem:
            self._run.notes.append(
                f"Reference runs were looked for only in the output folder. {earlier.index_problem}"
            )
        return earlier


def _measures_gain(plan: Plan) -> bool:
    """Whether a reference unit can check the bench by this plan."""
    return plan.calibrates or "gain" in plan.procedures


def _described(point: ControlPoint) -> str:
    label = label_of(point.name, point.channel, point.condition)
    return (
        f"{label} is {point.shift:+.3g} {point.unit} from its baseline, with control limits of "
        f"±{point.allowed:.3g} {point.unit}"
    )


def _out_of_control(what: str) -> Cause:
    return Cause(
        CauseKind.BENCH_FAULT,
        f"Reference unit out of control. {what} The bench has changed, or this unit has. Run "
        "`rig bench check`; `rig history recall` lists the units that are in doubt.",
    )


def _when(run: ReferenceRun) -> str:
    return f"{datetime.fromtimestamp(run.started_s, UTC):%Y-%m-%d %H:%M} UTC"
