"""The reference unit's part in a run: checking the bench, and holding other units back."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime

from rig.bench.file import ReferenceEntry
from rig.errors import BenchError, InputError
from rig.history.labels import label_key, without_separators
from rig.history.line import catch_up
from rig.history.location import HistoryLocation
from rig.history.reference_runs import ReferenceRun, last_that_counts
from rig.results import folder
from rig.results.plan import Plan
from rig.results.record import Run, label_of, listed
from rig.results.reference import Control, ControlPoint, ReferenceCheck, check_against, first_check
from rig.results.verdicts import Cause, CauseKind, Outcome
from rig.run.options import RunOptions
from rig.system.files import safe_name
from rig.system.threads import in_background, outcome

_LOOK_UP_DEADLINE_S = 10
_LATEST_FOLDERS_READ = 8  # of each reference unit, in case the index lacks them or is down
#: What was out of control must come back within this share of its limits. Otherwise a bench that
#: has drifted to a limit would be cleared by trying again.
_SHARE_TO_RETURN = 2 / 3
_HOUR_S = 3600
_CLOCK_SLACK_S = 600  # a run from further in the future was made under a wrong clock
_RUN_THE_REFERENCE = "Run the reference unit"
_NEW_BASELINE = "If the bench is known to be right, run this unit with --new-baseline."


def _measures_gain(plan: Plan) -> bool:
    """Whether a reference unit can check the bench by this plan."""
    return plan.calibrates or "gain" in plan.procedures


class ReferenceWatch:
    """What one run has to do with its station's reference units."""

    def __init__(
        self, run: Run, options: RunOptions, entry: ReferenceEntry, history: HistoryLocation
    ) -> None:
        self._run = run
        self._options = options
        self._entry = entry
        self._history = history
        self._last_good: ReferenceCheck | None = None
        self._names_out: set[str] = set()  # of what the station's last check found out of control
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
            if not _measures_gain(run.plan):
                run.notes.append("This plan measures no gain, so it does not check the bench.")
            elif not self._options.new_baseline:
                earlier, index_problem = self._earlier_runs()
                self._last_good = self._find_baseline(earlier, index_problem)
                if last := last_that_counts(earlier):
                    self._names_out = {point.name for point in last.check.points if point.is_out}
        elif self._entry.valid_hours and run.bench.has("generator"):
            self._require_proved_bench(self._entry.valid_hours)

    def after_testing(self, stop: Cause | None) -> Cause | None:
        """Judge the bench by a reference unit. Returns what makes the run an error, if anything.

        A reference unit is never failed, since it is known to be good and the bench is not.
        """
        run = self._run
        if run.reference is None or not _measures_gain(run.plan):
            return None
        if stop and stop.kind.outcome != Outcome.FAIL:
            return None
        points = list(self._points())
        if self._last_good:
            check = check_against(self._last_good, points)
        else:
            check = first_check(points, run.started)
        failures = [test.message for test in run.tests if test.outcome == Outcome.FAIL]
        if stop:
            failures.append(stop.message)
        worst = check.worst()
        if worst and worst.is_out:
            run.reference = check
            return _out_of_control(f"{_described(worst)}.")
        if failures:
            run.reference = check.model_copy(update={"control": Control.OUT_OF_CONTROL})
            return _out_of_control("It did not pass: " + failures[0].split("\n")[0])
        if not run.all_tests_passed:
            return None
        if worst is None or all(point.name != "gain_error" for point in check.points):
            message = f"No gain of this run can be compared with a baseline. {_NEW_BASELINE}"
            return Cause(CauseKind.INCOMPLETE, message)
        run.reference = check
        if check.control == Control.NEW_BASELINE:
            run.notes.append("Reference unit: this run begins its baseline on this station.")
        else:
            run.notes.append(f"Reference unit in control. At worst, {_described(worst)}.")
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

    def _points(self) -> Iterator[ControlPoint]:
        allowed = {"gain_error": self._entry.gain_shift_pct, "offset": self._entry.offset_shift_uv}
        for name in self._names_out & allowed.keys():
            allowed[name] *= _SHARE_TO_RETURN
        for m in self._run.measurements:
            if m.name in allowed and m.value is not None:
                yield ControlPoint(
                    name=m.name,
                    channel=m.channel or "",
                    condition=listed(m.condition, m.point),
                    unit=m.unit,
                    value=m.value,
                    baseline=m.value,
                    allowed=allowed[m.name],
                )

    def _find_baseline(
        self, earlier: list[ReferenceRun], index_problem: str
    ) -> ReferenceCheck | None:
        """This unit's last good check here. Only a station's first run begins one unasked.

        Otherwise any unit under the reference's label would prove a bench that has drifted.
        """
        run = self._run
        good = [one for one in earlier if one.is_good]
        for one in reversed(good):
            if one.unit == run.unit.key and one.plan == run.plan.name:
                return one.check
        if index_problem:
            raise BenchError(f"This unit's baseline cannot be looked up. {index_problem}")
        if good:
            raise BenchError(
                f"This unit ({run.unit.key}) has no baseline on {run.bench.name} by plan "
                f"{run.plan.name}. The last good reference run there was of {good[-1].serial} "
                f"({good[-1].unit}) by plan {good[-1].plan}. {_NEW_BASELINE}",
                headline="Check the reference unit",
            )
        return None

    def _require_proved_bench(self, valid_hours: float) -> None:
        last = last_that_counts(self._earlier_runs()[0])
        if last is None:
            problem = "This station has had no good run of its reference unit."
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
            names = " or ".join(self._entry.serials)
            raise BenchError(f"{problem} Test {names} first.", headline=_RUN_THE_REFERENCE)
        self._run.overrides.append(f"Overridden with --allow-overdue: {problem}")

    def _earlier_runs(self) -> tuple[list[ReferenceRun], str]:
        """The station's reference runs, oldest first, and what kept the index from answering."""
        run = self._run
        indexed = in_background(self._look_in_index)
        found = {one.id: one for one in self._look_in_folders()}
        problem = ""
        try:
            listing = outcome(indexed, _LOOK_UP_DEADLINE_S, "The history did not answer in time.")
            found = {one.id: one for one in listing} | found
        except (BenchError, InputError, OSError) as error:
            problem = str(error)
            run.notes.append(f"Reference runs were looked for only in the output folder. {problem}")
        latest_s = time.time() + _CLOCK_SLACK_S
        runs = [one for one in found.values() if one.id != run.id and one.started_s < latest_s]
        return sorted(runs, key=lambda one: one.started_s), problem

    def _look_in_index(self) -> list[ReferenceRun]:
        from rig.history.queries import History, Selection

        history = History(catch_up(self._history), self._run.simulated)
        return history.reference_runs(Selection(station=self._run.bench.name))

    def _look_in_folders(self) -> Iterator[ReferenceRun]:
        run = self._run
        serials = set(self._entry.serials)
        if run.reference:
            serials.add(run.unit.serial)
        for serial in serials:
            records = sorted((self._history.out / safe_name(serial)).glob(f"*/{folder.RUN}"))
            for path in records[-_LATEST_FOLDERS_READ:]:
                with suppress(InputError):
                    one = folder.load_run(path)
                    is_ours = (one.bench.name, one.simulated) == (run.bench.name, run.simulated)
                    if one.reference and is_ours:
                        yield ReferenceRun.of(one, one.reference)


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
