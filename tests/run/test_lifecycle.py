"""The order of a run's stages, with a made-up bench and no pytest."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from rig.bench.metrology import Metrology
from rig.errors import BenchError, InputError
from rig.reporting.progress import Progress
from rig.results.folder import load_run
from rig.results.verdicts import CauseKind, Outcome, Verdict
from rig.run.cases import Case
from rig.run.lifecycle import CleanUp, Equipment, NotSaved, Session, Stage, Step
from rig.system.interrupts import Interrupts
from rig.unit.traits import Traits
from tests.helpers import RELEASED
from tests.records import measurement


class Scripted(Session):
    """Notes each thing that it is asked to do, and raises where it has been told to."""

    wants_to_stop = False

    def __init__(self, **errors):
        run = load_run(RELEASED / "run").model_copy(update={"tests": []})
        super().__init__(run, Traits.of(None), Progress())
        self.errors = errors
        self.did = []

    def do(self, what):
        self.did.append(what)
        if what in self.errors:
            raise self.errors[what]

    def _plan(self, found, found_all):
        self.do("plan")
        steps = [Step(case.as_test(self.traits), case) for case in found]
        self.run.tests = [step.test for step in steps]
        return steps

    def _open(self, first_stimulus):
        self.do("open")
        return Equipment(SimpleNamespace(rest=lambda: self.do("rest"), metrology=Metrology()), None)

    def _possible(self, steps):
        return steps

    def _execute(self, step, following, executor):
        self.do(step.case.id)
        step.test.measurements.append(measurement())
        self.test_passed(step.case)

    def _require_undisturbed(self):
        if "confirm" in self.errors:
            self.do("confirm")

    def _clean_up(self):
        self.do("clean")
        return CleanUp()

    def _save(self):
        self.do("save")

    def _save_record_alone(self):
        self.do("save alone")


def carried_out(**errors):
    session = Scripted(**errors)
    session.plan([Case(name, name, Path()) for name in "ab"], found_all=True)
    session.carry_out(session, Interrupts())
    return session


@pytest.mark.parametrize(
    ("errors", "did", "kind"),
    [
        ({}, "plan open a rest b rest clean save", None),
        (
            {"confirm": BenchError("docked")},
            "plan open a rest b rest confirm clean save",
            "bench-fault",
        ),
        ({"open": BenchError()}, "plan open clean save", CauseKind.BENCH_FAULT),
        ({"open": KeyboardInterrupt()}, "plan open clean save", CauseKind.ABORTED),
        ({"a": KeyboardInterrupt()}, "plan open a clean save", CauseKind.ABORTED),
        ({"a": KeyError()}, "plan open a clean save", CauseKind.BUG),
        ({"rest": BenchError()}, "plan open a rest clean save", CauseKind.BENCH_FAULT),
        (
            {"save": NotSaved()},
            "plan open a rest b rest clean save save alone",
            CauseKind.NOT_SAVED,
        ),
    ],
)
def test_the_bench_is_made_safe_before_any_verdict(errors, did, kind):
    session = carried_out(**errors)
    assert " ".join(session.did) == did
    assert session.stage == Stage.DECIDED
    assert session.run.cause_kind == kind
    assert (session.run.verdict == Verdict.PASS) == (kind is None)


def test_a_test_that_is_cut_off_does_not_read_as_passed():
    outcomes = [test.outcome for test in carried_out(a=KeyboardInterrupt()).run.tests]
    assert outcomes == [Outcome.ABORTED, Outcome.SKIPPED]


@pytest.mark.parametrize(("at", "did"), [("plan", "plan clean"), ("open", "plan open clean")])
def test_wrong_usage_leaves_no_record(at, did):
    session = carried_out(**{at: InputError("wrong")})
    assert " ".join(session.did) == did
    assert session.stage == Stage.REFUSED
    assert str(session.refusal) == "wrong"


def test_a_run_cannot_be_carried_out_twice():
    session = carried_out()
    with pytest.raises(RuntimeError, match="cannot go from DECIDED"):
        session.carry_out(session, Interrupts())
    assert session.did.count("save") == 1
