"""Runs that get each kind of document, and ways to read one back."""

from datetime import timedelta

from pypdf import PdfReader

from rig.results.calibration import calibration_of
from rig.results.judging import judge
from rig.results.recalibration import Earlier, as_found
from rig.results.record import EarlierCalibration
from rig.results.uncertainty import normal
from rig.results.verdicts import Cause, CauseKind, Verdict


def text_of_pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


def text_of(path):
    return " ".join(text_of_pages(path))


def failed_recalibration(passed):
    """The run `passed`, a year on, with the gain of LA-RA 3 % higher."""
    run = passed.model_copy(deep=True)
    before = calibration_of(passed).channels
    (test,) = [one for one in run.tests if one.procedure == "gain" and "LA-RA" in one.id]
    error = judge(run.plan, "gain_error", normal(3, 0.07, "meter"), channel="LA-RA", pga=4)
    test.measurements = [error if m.name == error.name else m for m in test.measurements]
    test.end(Cause(CauseKind.LIMIT, error.complaint()))
    run.verdict = Verdict.FAIL
    run.causes = [error.complaint()]

    now = [one.model_copy(update={"gain": one.gain * 1.03}) for one in before[1:2]]
    issued = run.started - timedelta(days=365)
    run.recalibration = as_found([before[0], *now], [Earlier("0123456789ab", issued, before)])
    run.earlier_calibration = EarlierCalibration(run_id="0123456789ab", issued=issued)
    return run


def offsets_only(passed):
    """The run `passed`, as if its plan had measured the offsets alone."""
    run = passed.model_copy(deep=True)
    changes = {"procedures": ["offset"], "calibrates": False, "calibrates_offsets": True}
    run.plan = run.plan.model_copy(update=changes)
    run.tests = [test for test in run.tests if test.procedure == "offset"]
    return run


def with_laboratory(run, **changes):
    """A copy of the run, from a bench file with these keys changed."""
    run = run.model_copy(deep=True)
    run.bench.laboratory = run.bench.laboratory.model_copy(update=changes)
    return run
