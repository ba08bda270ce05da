"""A stored run, carried out again with no bench."""

from collections.abc import Collection, Sequence
from enum import StrEnum
from pathlib import Path

from rig.bench.replayed import ReplayedBench
from rig.bench.stimulus import Sine
from rig.errors import InputError
from rig.frontend.profile import Profile
from rig.reporting.progress import Progress
from rig.results import folder
from rig.results.plan import Plan
from rig.results.playback import Playback
from rig.results.record import Test
from rig.results.tape import Tape
from rig.results.verdicts import WITHDRAWN, Cause, CauseKind, Outcome, Verdict
from rig.run.cases import Case, in_plan_order, require_distinct
from rig.run.causes import Inconclusive, LimitsMissed, NotRecorded, OutOfBenchLimit, end_with
from rig.run.lifecycle import NOT_RUN, CleanUp, Equipment, Executor, Session, Step
from rig.run.replay.attempts import Attempt, differing, not_to_be_trusted
from rig.run.replay.plan import plan_for_replay
from rig.run.replay.recorder import ReplayRecorder
from rig.run.sweeps import condition_of
from rig.system.config import validate_record
from rig.unit.replayed import ReplayedUnit
from rig.unit.traits import Traits

_ENDED_EARLY = "a missed limit cut this test short, so the run holds no record of the rest."


class NotRecomputed(StrEnum):
    """Why a test is judged by its stored values."""

    OTHER_CAPTURES = "the procedure now captures something else"
    OTHER_QUANTITIES = "the procedure no longer records all of them"
    NO_PROCEDURE = "no such procedure was found"
    PROCEDURE_ERROR = "the procedure cannot work with what the run holds"


class ReplaySession(Session):
    """Runs today's procedures on a stored run's tape, and judges stored values where it cannot.

    The tests are those of the stored run, whatever its plan would come to today.
    """

    def __init__(self, source: Path, plan: Plan | None, distrusted: Collection[str] = ()) -> None:
        """`distrusted` holds the ids of tests that are not to be recomputed."""
        self.original = folder.load_run(source)
        profile = None
        if self.original.profile:
            profile = validate_record(Profile, self.original.profile, source / folder.RUN)
        run = self.original.model_copy(deep=True)
        run.plan = plan_for_replay(self.original.plan, plan, profile, str(source))
        super().__init__(run, Traits.of(profile), Progress())
        self.folder = source
        if self.original.plan.procedure_folders and plan is None:
            self.reminders.append(
                "It ran procedures of your own. To recompute them, name their plan with --plan."
            )
        self._has_new_plan = plan is not None
        self._distrusted = distrusted
        self._playback = Playback(Tape.load(source))
        self._stored = {test.id: test for test in self.original.tests}
        self._replay_recorders: dict[str, ReplayRecorder] = {}
        self._attempts: list[Attempt] = []
        self._not_recomputed: dict[str, NotRecomputed] = {}

    def distrust(self) -> set[str]:
        """The ids of tests that turn out to have been recomputed from the wrong observations."""
        playback = self._playback
        return not_to_be_trusted(self._attempts, playback.captures.labels, playback.readings.labels)

    def _plan(self, found: Sequence[Case], found_all: bool) -> list[Step]:
        planned = in_plan_order(found, self.run.plan)
        require_distinct(planned, self.run.plan)
        cases = {case.id: case for case in planned}
        steps = []
        for test in self.run.tests:
            if test.cause_kind in (CauseKind.NOT_RUN, CauseKind.NOT_APPLICABLE):
                continue  # the tape has nothing of it, so it stays as it is
            _reset(test)
            self._make_recorder(test, cases.get(test.id))
            if test.id in self._distrusted:
                steps.append(Step(test, None))
            else:
                steps.append(Step(test, cases.get(test.id)))
        return steps

    def _make_recorder(self, test: Test, case: Case | None) -> None:
        stored = self._stored[test.id]
        pga = None
        condition = ""
        if case:
            pga = case.pga
            condition = condition_of(case.parameters, self.traits)
        recorder = ReplayRecorder(
            self._findings,
            test,
            stored,
            pga,
            condition,
            may_add=self._has_new_plan or not _ran_to_its_end(stored),
            unit_failed=self.original.verdict == Verdict.FAIL,
        )
        self._recorders[test.id] = recorder
        self._replay_recorders[test.id] = recorder

    def _open(self, first_stimulus: Sine | None) -> Equipment:
        bench = ReplayedBench(self._playback)
        self._findings.has_meter = bench.metrology.has_meter
        bench.keep_playing(first_stimulus)
        return Equipment(bench, ReplayedUnit(self.traits, bench, self._playback))

    def _possible(self, steps: list[Step]) -> list[Step]:
        return steps  # each of them was run

    def _execute(self, step: Step, following: Case | None, executor: Executor) -> None:
        test = step.test
        stored = self._stored[test.id]
        quantities_before = dict(self._findings.quantities)
        at_fault_before = self._findings.unit_at_fault
        if step.case:
            executor.execute(step.case, following)
        captures = self._playback.captures.end_test()
        readings = self._playback.readings.end_test()
        missed = bool(captures.missed or readings.missed)
        obstacle = self._obstacle_to_recomputing(step, missed)

        if obstacle is None or self._came_as_far_as_the_run(step, missed):
            self._playback.captures.use_up(captures)
            self._playback.readings.use_up(readings)
            if obstacle:
                self._end_as_stored(test, whole=False)
            elif self._replay_recorders[test.id].filled_in:
                self._not_recomputed[test.id] = NotRecomputed.OTHER_QUANTITIES
            whole = obstacle is None and _ran_to_its_end(test)
            attempt = Attempt(test.id, captures, readings, True, whole, _differs(test, stored))
        else:
            self._findings.quantities = quantities_before
            self._findings.unit_at_fault = at_fault_before
            self._not_recomputed[test.id] = obstacle
            _reset(test)
            self._end_as_stored(test, whole=_stored_whole(stored, step.case))
            attempt = Attempt(test.id, captures, readings, False, False, False)
        self._attempts.append(attempt)

    def _obstacle_to_recomputing(self, step: Step, missed: bool) -> NotRecomputed | None:
        if missed or step.test.id in self._distrusted:
            return NotRecomputed.OTHER_CAPTURES
        if step.case is None:
            return NotRecomputed.NO_PROCEDURE
        if step.test.cause_kind in (CauseKind.BUG, CauseKind.BAD_INPUT, CauseKind.INCOMPLETE):
            return NotRecomputed.PROCEDURE_ERROR
        return None

    def _came_as_far_as_the_run(self, step: Step, missed: bool) -> bool:
        """Whether the procedure gave every stored value, and then ended where the run's did."""
        stored = self._stored[step.test.id]
        if step.case is None or self._replay_recorders[stored.id].not_recomputed():
            return False
        if stored.outcome == Outcome.PASS or stored.ended_early is False:
            return False
        return missed or step.test.cause_kind == stored.cause_kind

    def _end_as_stored(self, test: Test, *, whole: bool) -> None:
        """Judge the stored values that the test lacks, and end it as far as the run had come."""
        recorder = self._replay_recorders[test.id]
        stored = self._stored[test.id]
        test.end(NOT_RUN)
        try:
            recorder.judge_stored_values()
            if whole:
                recorder.close(promised=())
                test.end(None)
            elif stored.cause_kind in (CauseKind.LIMIT, CauseKind.BENCH_LIMIT):
                recorder.raise_failures()
                raise Inconclusive(_ENDED_EARLY)
            elif stored.cause_kind:
                if stored.cause_kind == CauseKind.INCONCLUSIVE:
                    recorder.raise_failures()
                test.end(Cause(stored.cause_kind, stored.message.removeprefix(WITHDRAWN)))
        except (LimitsMissed, Inconclusive, OutOfBenchLimit, NotRecorded, InputError) as error:
            end_with(test, error)

    def _clean_up(self) -> CleanUp:
        return CleanUp()

    def _stop_that_counts(self) -> Cause | None:
        """What stopped the stored run is not in its samples, and no new limit can undo it."""
        original = self.original
        aborted_now = self._stop is not None and self._stop.kind == CauseKind.ABORTED
        if original.stopped and original.cause_kind and not aborted_now:
            return Cause(original.cause_kind, original.causes[-1])
        return self._stop

    def _save(self) -> None:
        """Say in the notes how the replay went. Nothing is written."""
        self.run.notes += self._notes_on_stored_values()
        left_out = {name for one in self._replay_recorders.values() for name in one.left_out}
        if left_out:
            names = ", ".join(sorted(left_out))
            self.run.notes.append(f"Left out, since the run did not record them: {names}.")
        changed = []
        for test in self.run.tests:
            changed += differing(test.measurements, self._stored[test.id].measurements)
        agreement = "No value differs."
        if changed:
            agreement = f"These values differ: {', '.join(m.label for m in changed)}."
        self.run.notes.append(
            f"Replayed; the original verdict was '{self.original.verdict}'. {agreement}"
        )

    def _save_record_alone(self) -> None:
        """A replay writes nothing."""

    def _notes_on_stored_values(self) -> list[str]:
        notes = []
        for reason in NotRecomputed:
            ids = [test_id for test_id, why in self._not_recomputed.items() if why == reason]
            if ids:
                notes.append(
                    f"Judged by the stored values, not recomputed, since {reason}: "
                    f"{', '.join(self._names_for(ids))}."
                )
        return notes

    def _names_for(self, ids: list[str]) -> list[str]:
        """A procedure's name if all its tests are among `ids`, or else their ids."""
        others = {test.procedure for test in self.original.tests if test.id not in ids}
        names = []
        for test_id in ids:
            procedure = self._stored[test_id].procedure
            if procedure in others:
                names.append(test_id)
            elif procedure not in names:
                names.append(procedure)
        return names


def _reset(test: Test) -> None:
    test.end(NOT_RUN)
    test.measurements = []
    test.ended_early = None
    test.trace = ""


def _ran_to_its_end(test: Test) -> bool:
    return test.outcome == Outcome.PASS or test.ended_early is False


def _stored_whole(stored: Test, case: Case | None) -> bool:
    """Whether a stored test ran to its end. If it does not say, its promised values must show."""
    if stored.cause_kind == CauseKind.LIMIT and stored.ended_early is None:
        recorded = {measurement.name for measurement in stored.measurements}
        return case is None or recorded >= set(case.measures)
    return _ran_to_its_end(stored)


def _differs(test: Test, stored: Test) -> bool:
    if differing(test.measurements, stored.measurements):
        return True
    explained_by_limits = (None, CauseKind.LIMIT, CauseKind.BENCH_LIMIT, stored.cause_kind)
    return test.cause_kind not in explained_by_limits
