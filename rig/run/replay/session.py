"""A stored run, carried out again with no bench."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from rig.bench.replayed import ReplayedBench
from rig.bench.stimulus import Sine
from rig.errors import InputError
from rig.frontend.profile import Profile
from rig.reporting.progress import Progress
from rig.results import folder
from rig.results.limit_set import ChosenPlan, choose_plan
from rig.results.playback import Playback
from rig.results.record import Test
from rig.results.tape import Tape
from rig.results.verdicts import Cause, CauseKind
from rig.run import checksums
from rig.run.cases import Case, in_plan_order, require_distinct
from rig.run.lifecycle import CleanUp, Equipment, Executor, Session, Step
from rig.run.operator import tape_label
from rig.run.replay.attempts import Attempt, not_to_be_trusted
from rig.run.replay.notes import notes_on
from rig.run.replay.plan import plan_for_replay
from rig.run.replay.recorder import ReplayRecorder
from rig.run.replay.replayed_test import NotRecomputed, ReplayedTest
from rig.run.sweeps import condition_of
from rig.system.config import validate_record
from rig.system.prompts import Prompt
from rig.unit.replayed import ReplayedUnit
from rig.unit.traits import Traits

_NAME_THE_PLAN = "It ran procedures of your own. To recompute them, name their plan with --plan."


class ReplaySession(Session):
    """Runs today's procedures on a stored run's tape, and judges stored values where it cannot.

    The tests are those of the stored run, whatever its plan would come to today.
    """

    def __init__(
        self, source: Path, plan: ChosenPlan | None, distrusted: Collection[str] = ()
    ) -> None:
        """`distrusted` holds the ids of tests that are not to be recomputed."""
        self.original = folder.load_run(source)
        profile = None
        if self.original.profile:
            profile = validate_record(Profile, self.original.profile, source / folder.RUN)
        run = self.original.model_copy(deep=True)
        run.plan, run.limits = plan_for_replay(self.original, plan, profile, str(source))
        super().__init__(run, Traits.of(profile), Progress())
        self.folder = source
        if self.original.plan.procedure_folders and plan is None:
            self.reminders.append(_NAME_THE_PLAN)
        self._new_plan = plan.plan if plan else None
        self._distrusted = distrusted
        self._playback = Playback(Tape.load(source))
        self._replayed: dict[str, ReplayedTest] = {}
        self._attempts: list[Attempt] = []

    def distrust(self) -> set[str]:
        """The ids of tests that turn out to have been recomputed from the wrong observations."""
        if self._aborted():
            return set()
        playback = self._playback
        return not_to_be_trusted(self._attempts, playback.captures.labels, playback.readings.labels)

    def _plan(self, found: Sequence[Case], found_all: bool) -> list[Step]:
        planned = in_plan_order(found, self.run.plan)
        require_distinct(planned, self.run.plan)
        cases = {case.id: case for case in planned}
        steps = []
        for stored, test in zip(self.original.tests, self.run.tests, strict=True):
            if stored.cause_kind in (CauseKind.NOT_RUN, CauseKind.NOT_APPLICABLE):
                continue  # the tape has nothing of it, so it stays as it is
            self._prepare(stored, test, cases.get(test.id))
            if test.id in self._distrusted:
                steps.append(Step(test, None))
            else:
                steps.append(Step(test, cases.get(test.id)))
        return steps

    def _prepare(self, stored: Test, test: Test, case: Case | None) -> None:
        pga = None
        condition = ""
        point = None
        if case:
            point = case.point
            pga = case.pga
            condition = condition_of(case.parameters, self.traits)
        may_add = self._new_plan is not None or not stored.ran_to_its_end
        recorder = ReplayRecorder(
            self._findings,
            test,
            pga,
            condition,
            point,
            run=self.original,
            stored=stored,
            may_add=may_add,
        )
        self._recorders[test.id] = recorder
        self._replayed[test.id] = ReplayedTest(stored, test, case, recorder)
        self._replayed[test.id].reset()

    def _open(self, first_stimulus: Sine | None) -> Equipment:
        bench = ReplayedBench(self._playback)
        bench.keep_playing(first_stimulus)
        unit = ReplayedUnit(self.traits, bench, self._playback)
        return Equipment(bench, unit, self._taped_answer)

    def _taped_answer(self, prompt: Prompt) -> str | None:
        answer: str | None = self._playback.readings.take(tape_label(prompt))
        return answer

    def _possible(self, steps: list[Step]) -> list[Step]:
        return steps  # each of them was run

    def _execute(self, step: Step, following: Case | None, executor: Executor) -> None:
        replayed = self._replayed[step.test.id]
        quantities_before = dict(self._findings.quantities)
        at_fault_before = self._findings.unit_at_fault
        if step.case:
            executor.execute(step.case, following)
        captures = self._playback.captures.end_test()
        readings = self._playback.readings.end_test()
        lacked = bool(captures.missed or readings.missed)

        obstacle = replayed.obstacle(tape_lacked_something=lacked)
        if step.test.id in self._distrusted:
            obstacle = NotRecomputed.OTHER_CAPTURES
        recomputed = True
        if obstacle is None:
            replayed.keep_recomputed_values()
        elif replayed.broke_off_where_the_run_did(tape_lacked_something=lacked):
            replayed.break_off()
        else:
            recomputed = False
            self._findings.quantities = quantities_before
            self._findings.unit_at_fault = at_fault_before
            replayed.use_stored_values(obstacle)

        if recomputed:
            self._playback.captures.use_up(captures)
            self._playback.readings.use_up(readings)
        self._attempts.append(
            Attempt(
                step.test.id,
                captures,
                readings,
                recomputed=recomputed,
                whole=recomputed and step.test.ran_to_its_end,
                differs=recomputed and replayed.differs,
            )
        )

    def _require_undisturbed(self) -> None:
        """If it was not, that is what stopped the stored run."""

    def _clean_up(self) -> CleanUp:
        return CleanUp()

    def _stop_that_counts(self) -> Cause | None:
        """What stopped the stored run is not in its samples, and no new limit can undo it."""
        original = self.original
        if original.stopped and original.cause_kind and not self._aborted():
            return Cause(original.cause_kind, original.causes[-1])
        return self._stop

    def _aborted(self) -> bool:
        """Whether someone has stopped the replay itself."""
        return self._stop is not None and self._stop.kind == CauseKind.ABORTED

    def _save(self) -> None:
        """Say in the notes how the replay went. Nothing is written."""
        self.run.notes += notes_on(list(self._replayed.values()), self.original, self._new_plan)

    def _save_record_alone(self) -> None:
        """A replay writes nothing."""


def replay_run(
    path: Path, plan_name: str | None, carry_out: Callable[[Session], None]
) -> ReplaySession:
    """Replay a run that passes `rig verify`, again if need be, until each result is trusted."""
    source = folder.locate(path)
    if problems := checksums.verify(source):
        raise InputError(f"{source}: cannot be replayed: {'; '.join(problems)}")
    plan = None
    if plan_name:
        plan = choose_plan(plan_name)
    distrusted: set[str] = set()
    while True:  # it ends, since a test that is distrusted is not recomputed again
        session = ReplaySession(source, plan, distrusted)
        carry_out(session)
        newly_distrusted = session.distrust()
        if not newly_distrusted:
            return session
        distrusted |= newly_distrusted
