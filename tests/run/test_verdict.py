"""Every way in which a run can end, as a table. None of it needs a bench."""

from dataclasses import dataclass, field

import pytest

from rig.results.verdicts import Cause, CauseKind, Outcome, Verdict
from rig.run.verdict import decide
from tests.records import ended

PASSED = ended()
FAILED = ended(CauseKind.LIMIT, "noise is high")
FAILED_INSIDE = ended(CauseKind.LIMIT, "square is low", uses_bench=False)
NOT_RUN = ended(CauseKind.NOT_RUN, "not run")
EXCUSED = ended(CauseKind.NOT_APPLICABLE, "no such part", excused=True)
GAVE_UP = ended(CauseKind.INCONCLUSIVE, "gave up")

CABLE = Cause(CauseKind.BENCH_FAULT, "cable")
HUM = Cause(CauseKind.BENCH_LIMIT, "hum")
DEAD_CHIP = Cause(CauseKind.UNIT_FAULT, "dead chip")
CTRL_C = Cause(CauseKind.ABORTED, "Ctrl-C")
DISK_FULL = Cause(CauseKind.NOT_SAVED, "disk full")
NO_CRC = "Move the unit closer. unit: the link damaged its stream"


@dataclass
class Row:
    """How a run ended, and what must be decided. Each cause is given by how it begins."""

    tests: list
    verdict: Verdict
    causes: list
    stop: Cause | None = None
    unsafe: list = field(default_factory=list)
    link_damaged: bool = False
    stopped: bool = False
    notes: list = field(default_factory=list)
    still_failed: int = 0


PASS, FAIL, ERROR, ABORTED = Verdict
TABLE = {
    "all passed": Row([PASSED, PASSED], PASS, []),
    "an excused test": Row([PASSED, EXCUSED], PASS, []),
    "no tests": Row([], ERROR, ["Nothing was measured."]),
    "only excused tests": Row([EXCUSED], ERROR, ["Nothing was measured."]),
    "a test not run": Row([PASSED, NOT_RUN, GAVE_UP], ERROR, ["One: not run"]),
    "a test that gave up": Row([PASSED, GAVE_UP], ERROR, ["One: gave up"]),
    "a failure": Row([PASSED, FAILED], FAIL, ["noise is high"], still_failed=1),
    "a failure, and a test that gave up after it": Row(
        [FAILED, GAVE_UP], FAIL, ["noise is high"], still_failed=1
    ),
    "the same failure twice": Row([FAILED, FAILED], FAIL, ["noise is high"], still_failed=2),
    "a unit that cannot go on": Row(
        [FAILED, NOT_RUN], FAIL, ["noise", "dead chip"], DEAD_CHIP, stopped=True, still_failed=1
    ),
    "a bench fault after the last test": Row([PASSED], ERROR, ["cable"], CABLE, stopped=True),
    "a bench fault withdraws what went through the bench": Row(
        [FAILED_INSIDE, FAILED], ERROR, ["cable"], CABLE, stopped=True, still_failed=1
    ),
    "a bench limit is no stop that outlasts new limits": Row([FAILED], ERROR, ["hum"], HUM),
    "an abort after the last test": Row([PASSED], ABORTED, ["Ctrl-C"], CTRL_C, stopped=True),
    "an abort withdraws nothing": Row(
        [FAILED], ABORTED, ["Ctrl-C"], CTRL_C, stopped=True, still_failed=1
    ),
    "an unconfirmed clean-up stops a pass": Row(
        [PASSED], ERROR, ["output"], unsafe=["output", "relays"], stopped=True, notes=["relays"]
    ),
    "an unconfirmed clean-up withdraws a failure": Row(
        [FAILED], ERROR, ["output"], unsafe=["output"], stopped=True
    ),
    "an unconfirmed clean-up does not hide the first cause": Row(
        [PASSED], ERROR, ["cable"], CABLE, ["output"], stopped=True, notes=["output"]
    ),
    "a damaged link cannot make a bad unit pass": Row([PASSED], PASS, [], link_damaged=True),
    "a damaged link withdraws every failure": Row(
        [FAILED_INSIDE, FAILED], ERROR, [NO_CRC], link_damaged=True, stopped=True
    ),
    "a damaged link comes before another error": Row(
        [PASSED],
        ERROR,
        [NO_CRC],
        CABLE,
        link_damaged=True,
        stopped=True,
        notes=["The run also reported: cable"],
    ),
    "a damaged link does not explain an abort": Row(
        [PASSED], ABORTED, ["Ctrl-C"], CTRL_C, link_damaged=True, stopped=True
    ),
    "a damaged link does not explain a full disk": Row(
        [PASSED], ERROR, ["disk full"], DISK_FULL, link_damaged=True, stopped=True
    ),
}


@pytest.mark.parametrize("row", TABLE.values(), ids=TABLE)
def test_the_verdict(row):
    decision = decide(row.tests, row.stop, row.unsafe, row.link_damaged)
    assert decision.verdict == row.verdict
    for cause, beginning in zip(decision.causes, row.causes, strict=True):
        assert cause.startswith(beginning)
    assert (decision.cause_kind is None) == (row.verdict == PASS)
    assert decision.stopped == row.stopped
    assert decision.notes == row.notes
    assert [test.outcome for test in decision.tests].count(Outcome.FAIL) == row.still_failed
    verdicts = [m.verdict for test in decision.tests for m in test.measurements]
    assert verdicts.count(FAIL) == row.still_failed


@pytest.mark.parametrize("kind", CauseKind)
def test_no_stop_of_any_kind_lets_a_run_pass(kind):
    assert decide([PASSED], Cause(kind, "why")).verdict != PASS


@pytest.mark.parametrize("kind", CauseKind)
def test_no_test_that_ended_for_any_cause_lets_a_run_pass(kind):
    assert decide([PASSED, ended(kind, "why")]).verdict != PASS


def test_deciding_changes_nothing_that_it_is_given():
    tests = [ended(CauseKind.LIMIT, "noise is high")]
    unsafe = ["output", "relays"]
    decide(tests, None, unsafe, link_damaged=True)
    assert tests == [FAILED]
    assert unsafe == ["output", "relays"]
