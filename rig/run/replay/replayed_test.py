"""One test of a replay: keeping what its procedure gave, or else judging its stored values."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum

from rig.errors import InputError
from rig.results.record import Test
from rig.results.verdicts import WITHDRAWN, Cause, CauseKind, Outcome
from rig.run.cases import Case
from rig.run.causes import Inconclusive, LimitsMissed, NotRecorded, OutOfBenchLimit, end_with
from rig.run.lifecycle import NOT_RUN
from rig.run.replay.attempts import differing
from rig.run.replay.recorder import ReplayRecorder

_CUT_SHORT = "a missed limit may have cut this test short, so the rest of it cannot be judged."
#: Ways to end that say something about the procedure, and nothing about the stored samples.
_PROCEDURE_GAVE_UP = (
    CauseKind.BUG,
    CauseKind.BAD_INPUT,
    CauseKind.INCOMPLETE,
    CauseKind.INCONCLUSIVE,
)


class NotRecomputed(StrEnum):
    """Why a test is judged by its stored values."""

    OTHER_CAPTURES = "the procedure now captures something else"
    OTHER_QUANTITIES = "the procedure did not give all of them"
    NO_PROCEDURE = "no procedure that was found has such a test"
    PROCEDURE_ERROR = "the procedure cannot work with what the run holds"


@dataclass
class ReplayedTest:
    """A stored test, the same test in the replay, and today's code for it, if there is any."""

    stored: Test
    test: Test
    case: Case | None
    recorder: ReplayRecorder
    not_recomputed: NotRecomputed | None = None

    def obstacle(self, *, tape_lacked_something: bool) -> NotRecomputed | None:
        """Why what the procedure has just done cannot stand as it is, if it cannot."""
        if tape_lacked_something:
            return NotRecomputed.OTHER_CAPTURES
        if self.case is None:
            return NotRecomputed.NO_PROCEDURE
        if self.test.cause_kind in _PROCEDURE_GAVE_UP:
            return NotRecomputed.PROCEDURE_ERROR
        return None

    def broke_off_where_the_run_did(self, *, tape_lacked_something: bool) -> bool:
        """Whether the procedure gave every value of a stored test that had not run to its end."""
        if self.case is None or self.stored.ran_to_its_end or self.recorder.not_recomputed():
            return False
        return tape_lacked_something or self.test.cause_kind == self.stored.cause_kind

    def keep_recomputed_values(self) -> None:
        """Let the procedure's result stand, with any stored values that it did not reach."""
        if self.test.cause_kind == CauseKind.LIMIT and self.recorder.not_recomputed():
            self.not_recomputed = NotRecomputed.OTHER_QUANTITIES
            with self._ending_the_test():
                self.recorder.judge_stored_values()
                self.recorder.raise_failures()
        elif self.recorder.filled_in:
            self.not_recomputed = NotRecomputed.OTHER_QUANTITIES

    def use_stored_values(self, why: NotRecomputed) -> None:
        """Drop whatever the procedure gave, and judge the stored values instead."""
        self.not_recomputed = why
        self.reset()
        if self._has_all_its_values():
            with self._ending_the_test():
                self.recorder.judge_stored_values()
                self.recorder.close(promised=())
                self.test.end(None)
        else:
            self.break_off()

    def break_off(self) -> None:
        """End the test where the stored one ended. It cannot pass, since the rest is unknown."""
        kind = self.stored.cause_kind or CauseKind.LIMIT
        self.test.end(NOT_RUN)
        with self._ending_the_test():
            self.recorder.judge_stored_values()
            if kind in (CauseKind.LIMIT, CauseKind.BENCH_LIMIT, CauseKind.INCONCLUSIVE):
                self.recorder.raise_failures()
            if kind in (CauseKind.LIMIT, CauseKind.BENCH_LIMIT):
                raise Inconclusive(_CUT_SHORT)
            self.test.end(Cause(kind, self.stored.message.removeprefix(WITHDRAWN)))

    def reset(self) -> None:
        """Make the test one that has not been run."""
        self.test.end(NOT_RUN)
        self.test.measurements = []
        self.test.steps = []
        self.test.ended_early = None
        self.test.trace = ""

    @property
    def differs(self) -> bool:
        """Whether it came to another result than the stored test, by more than new limits."""
        if differing(self.test.measurements, self.stored.measurements):
            return True
        if self.test.outcome in (Outcome.PASS, Outcome.SKIPPED):
            return False
        explained = (CauseKind.LIMIT, CauseKind.BENCH_LIMIT, self.stored.cause_kind)
        return self.test.cause_kind not in explained

    def promised_in_vain(self) -> list[str]:
        """What today's procedure must record and the run did not, if it was not recomputed."""
        if self.case is None or self.not_recomputed is None:
            return []
        recorded = {measurement.name for measurement in self.test.measurements}
        return [name for name in self.case.measures if name not in recorded]

    def _has_all_its_values(self) -> bool:
        """Whether the stored test is whole. If its record does not say, `measures` must show it."""
        if self.stored.cause_kind == CauseKind.LIMIT and self.stored.ended_early is None:
            recorded = {measurement.name for measurement in self.stored.measurements}
            return bool(self.case and self.case.measures and recorded >= set(self.case.measures))
        return self.stored.ran_to_its_end

    @contextmanager
    def _ending_the_test(self) -> Iterator[None]:
        """Give the test the outcome of whatever the recorder raises in the block."""
        try:
            yield
        except (LimitsMissed, Inconclusive, OutOfBenchLimit, NotRecorded, InputError) as error:
            end_with(self.test, error)
