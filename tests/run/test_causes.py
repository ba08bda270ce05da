from pathlib import Path

import pytest

from rig.errors import BenchError, InputError, PathError, UnitFault
from rig.results.verdicts import CauseKind, Outcome
from rig.run.causes import Inconclusive, LimitsMissed, OutOfBenchLimit, cause_of, end_with
from tests.records import ended


@pytest.mark.parametrize(
    ("error", "kind", "outcome", "stops_run"),
    [
        (LimitsMissed("x", ended_early=False), CauseKind.LIMIT, Outcome.FAIL, False),
        (UnitFault("x"), CauseKind.UNIT_FAULT, Outcome.FAIL, True),
        (Inconclusive("x"), CauseKind.INCONCLUSIVE, Outcome.SKIPPED, False),
        (OutOfBenchLimit("x"), CauseKind.BENCH_LIMIT, Outcome.ERROR, True),
        (PathError("x"), CauseKind.SIGNAL_PATH, Outcome.ERROR, True),
        (BenchError("x"), CauseKind.BENCH_FAULT, Outcome.ERROR, True),
        (InputError("x"), CauseKind.BAD_INPUT, Outcome.ERROR, True),
        (ZeroDivisionError("x"), CauseKind.BUG, Outcome.ERROR, True),
    ],
)
def test_what_each_exception_means(error, kind, outcome, stops_run):
    test = ended()
    end_with(test, error)
    assert test.cause_kind == kind
    assert test.outcome == outcome
    assert test.stops_run == stops_run
    assert bool(test.trace) == (kind == CauseKind.BUG)


def test_an_assert_fails_the_unit_only_in_the_procedures_own_file():
    with pytest.raises(AssertionError) as raised:
        raise AssertionError
    assert cause_of(raised.value, Path(__file__)).kind == CauseKind.ASSERTION
    assert cause_of(raised.value, Path("test_other.py")).kind == CauseKind.BUG
    assert cause_of(raised.value).kind == CauseKind.BUG


def test_an_error_in_tidying_up_does_not_hide_the_first():
    test = ended()
    end_with(test, BenchError("cable"))
    end_with(test, ValueError("teardown"))
    assert test.message == "cable"
