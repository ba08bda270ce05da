"""The exceptions that end a test, and the cause that each one stands for."""

import traceback
from pathlib import Path

from rig.errors import BenchError, InputError, PathError, RigError, UnitFault
from rig.results.record import Test
from rig.results.verdicts import Cause, CauseKind, Outcome, Verdict
from rig.system.files import plain_text
from rig.system.interrupts import Interrupts, TimedOut


class LimitsMissed(Exception):
    """Fails one test. The run goes on, to show all that is wrong with the unit."""

    def __init__(self, message: str, *, ended_early: bool) -> None:
        super().__init__(message)
        self.ended_early = ended_early


class ProcedureFailed(Exception):
    """The procedure has failed the unit by a check of its own, with no limit."""


class Inconclusive(Exception):
    """The test cannot go on, as when the unit has already failed one that it builds on."""


class OutOfBenchLimit(BenchError):
    """A value such as hum is out of a limit for which the plan blames the bench."""


class NotRecorded(BenchError):
    """A procedure has ended without a value that it should have recorded."""


#: The first class that matches gives the kind. Any other exception is a bug.
_KINDS: dict[type[BaseException], CauseKind] = {
    TimedOut: CauseKind.TIMEOUT,
    KeyboardInterrupt: CauseKind.ABORTED,
    LimitsMissed: CauseKind.LIMIT,
    ProcedureFailed: CauseKind.ASSERTION,
    Inconclusive: CauseKind.INCONCLUSIVE,
    UnitFault: CauseKind.UNIT_FAULT,
    OutOfBenchLimit: CauseKind.BENCH_LIMIT,
    NotRecorded: CauseKind.INCOMPLETE,
    PathError: CauseKind.SIGNAL_PATH,
    InputError: CauseKind.BAD_INPUT,
    RigError: CauseKind.BENCH_FAULT,
}


def cause_of(error: BaseException, procedure_file: Path | None = None) -> Cause:
    """What an exception means. An assert fails the unit only in the procedure's own file."""
    kind = _kind_of(error)
    message = _message_of(error)
    if isinstance(error, AssertionError) and _raised_in(error) == procedure_file:
        kind = CauseKind.ASSERTION
        line = traceback.extract_tb(error.__traceback__)[-1].line
        message = message or f"An assertion of the procedure failed: {line}"
    if kind == CauseKind.BUG:
        return Cause(kind, f"A bug in the rig or in a procedure: {type(error).__name__}: {message}")
    if kind == CauseKind.INCONCLUSIVE:
        return Cause(kind, f"Skipped: {message}")
    if kind == CauseKind.ASSERTION and not message:
        return Cause(kind, "An assertion of the procedure failed.")
    return Cause(kind, message)


def cause_of_stop(stop: BaseException, interrupts: Interrupts) -> Cause:
    """Why a test was cut off: its time ran out, or someone stopped the run."""
    if isinstance(stop, TimedOut):
        return cause_of(stop)
    return Cause(CauseKind.ABORTED, interrupts.reason or "Stopped.")


def end_with(test: Test, error: BaseException, procedure_file: Path | None = None) -> None:
    """Give a test the outcome that an exception stands for."""
    cause = cause_of(error, procedure_file)
    if cause.kind == CauseKind.BUG:
        test.trace += trace_of(error)
    if test.stops_run:
        return  # an error in tidying up after an error must not hide the first
    if test.outcome == Outcome.FAIL and cause.kind.outcome == Outcome.SKIPPED:
        return
    if test.cause_kind == CauseKind.ASSERTION and not cause.kind.stops_run:
        test.message += f"\n{cause.message}"  # one subtest after another
        return
    test.end(cause)
    if isinstance(error, LimitsMissed):
        test.ended_early = error.ended_early


def count_late_misses(test: Test) -> None:
    """Undo a pass if a fixture has recorded a value that did not pass after the test had ended."""
    missed = [m for m in test.measurements if m.verdict != Verdict.PASS]
    if test.outcome != Outcome.PASS or not missed:
        return
    complaints = "\n".join(m.complaint() for m in missed)
    if all(m.verdict == Verdict.FAIL for m in missed):
        end_with(test, LimitsMissed(complaints, ended_early=False))
    else:
        end_with(test, NotRecorded(complaints))


def trace_of(error: BaseException) -> str:
    """An exception's traceback, for whoever must find the bug."""
    return plain_text("".join(traceback.format_exception(error)))


def _message_of(error: BaseException) -> str:
    try:
        return plain_text(error)
    except Exception:
        return "(its message cannot be shown)"


def _kind_of(error: BaseException) -> CauseKind:
    for error_class, kind in _KINDS.items():
        if isinstance(error, error_class):
            return kind
    return CauseKind.BUG


def _raised_in(error: BaseException) -> Path:
    frames = traceback.extract_tb(error.__traceback__)
    if not frames:
        return Path()
    return Path(frames[-1].filename)
