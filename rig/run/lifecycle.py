"""The life of a run: plan the tests, run them, clean up, decide the verdict, save the results."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import Enum, auto
from itertools import zip_longest
from pathlib import Path
from typing import Protocol

from rig.bench.bench import Bench
from rig.bench.stimulus import Sine
from rig.bench.stopwatch import Stopwatch
from rig.errors import BenchError, InputError, RigError, UnitFault
from rig.reporting.progress import Progress
from rig.results.record import Run, Test
from rig.results.verdicts import Cause, CauseKind, Outcome
from rig.run.cases import Case, OtherTests
from rig.run.causes import cause_of, cause_of_stop, count_late_misses, end_with, trace_of
from rig.run.recorder import Findings, Recorder
from rig.run.verdict import decide
from rig.system.blas import one_blas_thread
from rig.system.interrupts import Interrupts
from rig.system.prompts import Prompt, nobody
from rig.unit.traits import Traits
from rig.unit.unit import Unit

NOT_RUN = Cause(CauseKind.NOT_RUN, "Required by the plan, but not run.")
_NO_OTHERS = OtherTests()


class Stage(Enum):
    """How far a run has come."""

    CREATED = auto()
    PLANNED = auto()
    TESTING = auto()
    CLEANING_UP = auto()
    DECIDED = auto()  # and saved, so that it may be announced
    REFUSED = auto()  # for wrong usage, which leaves no verdict to announce
    LENT = auto()  # to ordinary tests alone, so that there is no verdict either


_MAY_FOLLOW = {
    Stage.CREATED: {Stage.PLANNED, Stage.CLEANING_UP},
    Stage.PLANNED: {Stage.TESTING, Stage.CLEANING_UP},
    Stage.TESTING: {Stage.CLEANING_UP},
    Stage.CLEANING_UP: {Stage.DECIDED, Stage.REFUSED, Stage.LENT},
    Stage.DECIDED: {Stage.REFUSED},
    Stage.REFUSED: set(),
    Stage.LENT: set(),
}


class Executor(Protocol):
    """Whatever calls the procedures. It reports to `Session.test_passed` and `test_raised`."""

    def execute(self, case: Case, following: Case | None) -> None:
        """Call one case. Fixtures that `following` shares with it are kept."""

    @property
    def wants_to_stop(self) -> bool:
        """Whether its user has asked for no more tests, as with pytest's -x."""


class NotSaved(BenchError):
    """The results cannot be written."""


@dataclass(frozen=True)
class Step:
    """A test that is to be run, and its code. Only a replay has tests whose code is gone."""

    test: Test
    case: Case | None


@dataclass(frozen=True)
class Equipment:
    """What the procedures work with."""

    bench: Bench
    unit: Unit
    #: Puts a procedure's prompt to the operator, and returns any answer.
    ask: Callable[[Prompt], str | None] = nobody


@dataclass(frozen=True)
class CleanUp:
    """What was found when the bench was made safe."""

    unsafe: list[str] = field(default_factory=list)
    link_damaged: bool = False


class Session(ABC):
    """The owner of one run, live or replayed. Nothing else changes its stage or its verdict."""

    def __init__(self, run: Run, traits: Traits, progress: Progress) -> None:
        self.run = run
        self.traits = traits
        self.progress = progress
        self.stage = Stage.CREATED
        #: Wrong usage, which is reported in place of a verdict.
        self.refusal: InputError | None = None
        #: What went wrong with a bench that was only lent.
        self.problems: list[str] = []
        self.folder: Path | None = None
        #: What a person must be told that is not part of the record.
        self.reminders: list[str] = []
        self._findings = Findings(run.plan)
        self._stopwatch = Stopwatch()
        self._held = ExitStack()
        self._steps: list[Step] = []
        self._others = _NO_OTHERS
        self._only_lent = False
        self._stop: Cause | None = None
        self._equipment: Equipment | None = None
        self._recorders: dict[str, Recorder] = {}

    @property
    def equipment(self) -> Equipment:
        if self._equipment is None:
            raise BenchError(
                "The bench is not open. Name `bench` or `unit` among the test's arguments."
            )
        return self._equipment

    def recorder(self, case: Case) -> Recorder:
        return self._recorders[case.id]

    def refuse(self, error: InputError) -> None:
        """Note wrong usage, so that no test is run. The first one is the one reported."""
        self.refusal = self.refusal or error

    def plan(
        self, found: Sequence[Case], *, found_all: bool, others: OtherTests = _NO_OTHERS
    ) -> list[Case]:
        """Choose the run's tests from the cases that were found. Returns all to run, in order."""
        self._enter(Stage.PLANNED)
        self._others = others
        try:
            self._steps = self._plan(found, found_all)
        except InputError as error:
            self.refuse(error)
        planned = [step.case for step in self._steps if step.case]
        return [*others.off_bench, *planned, *others.on_bench]

    def plan_to_lend(self, others: OtherTests) -> list[Case]:
        """Instead of `plan`: lend the bench to ordinary tests, with no record and no verdict."""
        self._enter(Stage.PLANNED)
        self._others = others
        self._only_lent = True
        return [*others.off_bench, *others.on_bench]

    def carry_out(self, executor: Executor, interrupts: Interrupts) -> None:
        """Run the tests, leave the bench safe, and decide and save the verdict.

        Call it with signals shielded: it lets them in only while tests run.
        """
        with one_blas_thread(), self._held:
            try:
                if not self.refusal:
                    self._enter(Stage.TESTING)
                    self._test(executor, interrupts)
            finally:
                self._enter(Stage.CLEANING_UP)
                self._findings.close()
                clean_up = self._clean_up()
            if not self._only_lent and (self.folder or not self.refusal):
                self._conclude(clean_up)
                self._enter(Stage.DECIDED)
        if self.refusal:
            self._enter(Stage.REFUSED)
            reminders = [*clean_up.unsafe, *self.reminders]
            if self.folder and self.run.measurements:
                reminders.append(f"What was measured is in {self.folder}")
            self.refusal = InputError("\n".join([str(self.refusal), *reminders]))
        elif self._only_lent:
            self._enter(Stage.LENT)
            if self._stop:
                self.problems.append(self._stop.message)
            self.problems += clean_up.unsafe

    def test_passed(self, case: Case) -> None:
        """Note that a procedure has returned with all its values in order."""
        test = self._test_of(case)
        if test.outcome == Outcome.SKIPPED:  # what a subtest has failed stays failed
            test.end(None)

    def test_raised(self, case: Case, error: BaseException) -> Test:
        """Note that a procedure, or a fixture of its, has raised."""
        test = self._test_of(case)
        end_with(test, error, case.file)
        return test

    def _test_of(self, case: Case) -> Test:
        return next(step.test for step in self._steps if step.case is case)

    def other_test_raised(self, error: BaseException) -> None:
        """Note what an ordinary test on the bench has raised. Only the rig's errors count."""
        if isinstance(error, UnitFault):  # neither a fail by the plan nor fit for a pass
            self._stop_for(Cause(CauseKind.INCOMPLETE, f"In a test outside the plan: {error}"))
        elif isinstance(error, RigError):
            self._stop_for(cause_of(error))

    def note(self, text: str) -> None:
        """Add a note to the record."""
        self._findings.note(text)

    def obstacle_to(self, needs: Sequence[str]) -> Cause | None:
        """The first of these needs that the unit or the open bench does not meet."""
        return None

    def _enter(self, stage: Stage) -> None:
        if stage not in _MAY_FOLLOW[self.stage]:
            raise RuntimeError(f"a run cannot go from {self.stage.name} to {stage.name}")
        self.stage = stage

    def _test(self, executor: Executor, interrupts: Interrupts) -> None:
        """Open the bench and run the tests, until one of them or anything else stops the run."""
        try:
            with interrupts.allowed():
                self._run_off_bench(executor, interrupts)
                if executor.wants_to_stop or (self._only_lent and not self._others.on_bench):
                    return
                self._begin()
                for position, step in enumerate(self._steps):
                    self._take_step(step, self._steps[position + 1 :], executor, interrupts)
                    if self._stop or executor.wants_to_stop:
                        break
                self._run_on_bench(executor, interrupts)
                self._confirm_unit()
        except KeyboardInterrupt as stop:
            self._stop_for(cause_of_stop(stop, interrupts))
        except BaseException as error:
            cause = cause_of(error)
            if cause.kind == CauseKind.BUG:
                self.run.notes.append(trace_of(error))
            self._stop_for(cause)

    def _begin(self) -> None:
        """Open the bench, and leave out the tests that it or the unit does not allow."""
        self.progress.connecting(len(self._steps))
        self._equipment = self._open(self._first_stimulus())
        metrology = self._equipment.bench.metrology
        self._findings.has_meter = metrology.has_meter
        self._findings.relay_numbers = metrology.relay_numbers
        self._findings.simulated = self.run.simulated
        self._steps = self._possible(self._steps)
        self.progress.connecting(len(self._steps))

    def _run_off_bench(self, executor: Executor, interrupts: Interrupts) -> None:
        """Run the ordinary tests that need no bench. The run's time begins after them."""
        for case, following in _with_following(self._others.off_bench):
            if executor.wants_to_stop:
                break
            executor.execute(case, following)
            interrupts.check()
            self.run.started = datetime.now(UTC)
            self._stopwatch = Stopwatch()

    def _run_on_bench(self, executor: Executor, interrupts: Interrupts) -> None:
        """Run the ordinary tests that use the bench or the unit."""
        for case, following in _with_following(self._others.on_bench):
            if self._stop or executor.wants_to_stop:
                break
            self._leave_the_plan()
            executor.execute(case, following)
            interrupts.check()
            if not self._stop:
                self.equipment.bench.rest()

    def _take_step(
        self, step: Step, later: list[Step], executor: Executor, interrupts: Interrupts
    ) -> None:
        test = step.test
        following = next((one.case for one in later if one.case), None)
        test.started_s = round(self._stopwatch.elapsed_s, 3)
        self.progress.test_started(test)
        try:
            self._execute(step, following, executor)
            interrupts.check()
            if not test.stops_run:
                if _uses_sine(step) and not any(_uses_sine(one) for one in later):
                    self.equipment.bench.keep_playing(None)
                self.equipment.bench.rest()
        except KeyboardInterrupt as stop:
            test.end(cause_of_stop(stop, interrupts))
        except BaseException as error:
            end_with(test, error)
        test.duration_s = round(self._stopwatch.elapsed_s - test.started_s, 3)
        if test.cause and test.stops_run:
            self._stop_for(test.cause)
        self.progress.test_ended(test)

    def _confirm_unit(self) -> None:
        """Let nothing count for or against a unit that was disturbed while it was tested."""
        if self._stop and self._stop.kind.outcome != Outcome.FAIL:
            return
        try:
            self._require_undisturbed()
        except BenchError as error:
            self._stop = cause_of(error)

    def _stop_for(self, cause: Cause) -> None:
        """Note what has stopped the run. The first cause stands, unless someone then aborts."""
        if self._stop is None or cause.kind == CauseKind.ABORTED:
            self._stop = cause
        if cause.kind == CauseKind.BAD_INPUT:
            self.refuse(InputError(cause.message))

    def _first_stimulus(self) -> Sine | None:
        """The plan's sine if any test will want it, since the meter takes seconds to settle."""
        settings = self.run.plan.settings
        for step in self._steps:
            if _uses_sine(step) and not self.traits.lacks(step.test.needs):
                return Sine(settings.sine_hz, settings.sine_mv_pp)
        return None

    def _conclude(self, clean_up: CleanUp) -> None:
        for step in self._steps:
            count_late_misses(step.test)
        self._decide(self._stop_that_counts(), clean_up)
        try:
            self._save()
        except NotSaved as error:
            # A verdict with no record behind it is void, so it is never announced.
            self._decide(Cause(CauseKind.NOT_SAVED, str(error)), clean_up)
            self._save_record_alone()

    def _decide(self, stop: Cause | None, clean_up: CleanUp) -> None:
        run = self.run
        limits = run.plan.limits if self.traits.is_shimmer else None
        decision = decide(run.tests, stop, clean_up.unsafe, clean_up.link_damaged, limits)
        run.verdict = decision.verdict
        run.cause_kind = decision.cause_kind
        run.causes = decision.causes
        run.stopped = decision.stopped
        run.tests = decision.tests
        notes = [*decision.notes, *self._findings.notes]
        run.notes += [note for note in notes if note not in run.notes]

    def _stop_that_counts(self) -> Cause | None:
        """The stop from which the verdict is decided."""
        return self._stop

    def _leave_the_plan(self) -> None:
        """Note that what is observed from now on is for ordinary tests."""
        return

    @abstractmethod
    def _plan(self, found: Sequence[Case], found_all: bool) -> list[Step]:
        """Put the tests in the record, make their recorders, and return those that are to run."""

    @abstractmethod
    def _open(self, first_stimulus: Sine | None) -> Equipment:
        """Open the bench and the unit, and start `first_stimulus` as early as possible."""

    @abstractmethod
    def _possible(self, steps: list[Step]) -> list[Step]:
        """Those steps that this unit and this jig allow. The tests of the others say why not."""

    @abstractmethod
    def _execute(self, step: Step, following: Case | None, executor: Executor) -> None:
        """Give the step's test its measurements and its outcome."""

    @abstractmethod
    def _require_undisturbed(self) -> None:
        """Raise BenchError if the unit's state has changed, as by docking, since it was opened."""

    @abstractmethod
    def _clean_up(self) -> CleanUp:
        """Make safe whatever has been opened."""

    @abstractmethod
    def _save(self) -> None:
        """Complete the record and store it with its evidence, or raise NotSaved."""

    @abstractmethod
    def _save_record_alone(self) -> None:
        """Store whatever can be stored, if only the record. It does not raise."""


def _with_following(cases: Sequence[Case]) -> list[tuple[Case, Case | None]]:
    """Each case with the next. The last has none, so its fixtures end before other tests begin.

    If they were kept, a teardown's error could be charged to a test of another kind.
    """
    return list(zip_longest(cases, cases[1:]))


def _uses_sine(step: Step) -> bool:
    return step.case is not None and step.case.uses_sine
