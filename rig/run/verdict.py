"""The one place where a run's verdict is decided. Only a complete run within its limits passes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rig.results.limits import Limit
from rig.results.record import Test
from rig.results.verdicts import WITHDRAWN, Cause, CauseKind, Outcome, Verdict
from rig.run.both_chips import shared_miss

_DAMAGED_LINK = Cause(
    CauseKind.DAMAGED_LINK,
    "Move the unit closer. unit: the link damaged its stream, and this firmware has no CRC to sort "
    "good samples from bad. Test it again, or update it to LogAndStream 0.15 or later.",
)
#: Errors that follow from the limits, so that other limits could undo them.
_FROM_LIMITS = (CauseKind.BENCH_LIMIT, CauseKind.BOTH_CHIPS)


@dataclass(frozen=True)
class Decision:
    """A run's verdict, and everything in its record that follows from it."""

    verdict: Verdict
    cause_kind: CauseKind | None
    causes: list[str]
    #: Something other than a limit ended the run, so no other limit could undo its verdict.
    stopped: bool
    notes: list[str]
    #: The tests, with any failure withdrawn that the bench may have caused.
    tests: list[Test]


def decide(
    tests: Sequence[Test],
    stop: Cause | None = None,
    unsafe: Sequence[str] = (),
    link_damaged: bool = False,
    shimmer_limits: Mapping[str, Limit] | None = None,
) -> Decision:
    """Decide a run's verdict. It changes nothing that it is given.

    `stop` is what ended the run early, if anything did. `unsafe` is what the clean-up could not
    confirm. `link_damaged` says that samples with no CRC were seen to be damaged.
    `shimmer_limits` are given for a unit with two chips, where the same miss on both may be the
    bench's doing.
    """
    notes = list(unsafe)
    if stop is None and unsafe:
        stop = Cause(CauseKind.NOT_SAFE, notes.pop(0))
    if stop is None and shimmer_limits:
        stop = shared_miss(tests, shimmer_limits)
    verdict, causes = _weigh(tests, stop)

    # Damaged samples can make a good unit look bad, but not a bad one good.
    if link_damaged and _could_come_from_the_link(verdict, stop):
        if verdict == Verdict.ERROR:
            notes.append(f"The run also reported: {causes[0].message}")
        stop = _DAMAGED_LINK
        verdict, causes = _weigh(tests, stop)

    if stop and verdict == Verdict.ERROR:
        tests = [_without_blame(test, stop) for test in tests]
    return Decision(
        verdict=verdict,
        cause_kind=_chief_kind(causes, stop),
        causes=list(dict.fromkeys(cause.message for cause in causes)),
        stopped=stop is not None and stop.kind not in _FROM_LIMITS,
        notes=notes,
        tests=list(tests),
    )


def _weigh(tests: Sequence[Test], stop: Cause | None) -> tuple[Verdict, list[Cause]]:
    """The verdict and its causes. The first rule that applies decides."""
    if stop and stop.kind.outcome == Outcome.ABORTED:
        return Verdict.ABORTED, [stop]
    if stop and stop.kind.outcome != Outcome.FAIL:
        return Verdict.ERROR, [stop]

    failed = [test for test in tests if test.outcome == Outcome.FAIL]
    if failed or stop:
        return Verdict.FAIL, _failures(failed, stop)

    for test in tests:
        if test.outcome != Outcome.PASS and not test.excused:
            return Verdict.ERROR, [Cause(CauseKind.INCOMPLETE, f"{test.title}: {test.message}")]
    if not any(test.measurements for test in tests):
        return Verdict.ERROR, [Cause(CauseKind.INCOMPLETE, "Nothing was measured.")]
    return Verdict.PASS, []


def _failures(failed: list[Test], stop: Cause | None) -> list[Cause]:
    """A cause for each line of each failed test's message, and then the stop."""
    causes = []
    for test in failed:
        kind = test.cause_kind or CauseKind.LIMIT
        causes += [Cause(kind, line) for line in test.message.splitlines()]
    if stop:
        causes.append(stop)
    return causes


def _could_come_from_the_link(verdict: Verdict, stop: Cause | None) -> bool:
    if stop and stop.kind == CauseKind.NOT_SAVED:
        return False
    return verdict in (Verdict.FAIL, Verdict.ERROR)


def _chief_kind(causes: list[Cause], stop: Cause | None) -> CauseKind | None:
    if stop:
        return stop.kind
    if causes:
        return causes[0].kind
    return None


def _without_blame(test: Test, stop: Cause) -> Test:
    """The test with its failure withdrawn: a bench that broke may have been broken already."""
    went_through_the_fault = test.uses_bench or stop.kind == CauseKind.DAMAGED_LINK
    if test.outcome != Outcome.FAIL or not went_through_the_fault:
        return test
    withdrawn = test.model_copy(deep=True)
    withdrawn.outcome = Outcome.ERROR
    withdrawn.message = WITHDRAWN + test.message
    for measurement in withdrawn.measurements:
        if measurement.verdict == Verdict.FAIL:
            measurement.verdict = Verdict.ERROR
    return withdrawn
