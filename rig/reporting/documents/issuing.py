"""Which document a run is to have, and whether this is its first issue."""

from dataclasses import dataclass
from datetime import date

from rig.results.calibration import calibration_of
from rig.results.record import Run
from rig.results.verdicts import Verdict

_RECALIBRATING_PLAN = "calibration"


@dataclass(frozen=True)
class Issue:
    """When a document was first issued and, if this is a later copy, when that was made."""

    first: date
    reprinted: date | None = None


def has_certificate(run: Run) -> bool:
    return calibration_of(run) is not None


def has_as_found_report(run: Run) -> bool:
    """Whether the unit has failed a recalibration, as opposed to its first test on a line."""
    if run.verdict != Verdict.FAIL or not run.plan.calibrates or run.reference:
        return False
    by_its_plan = _RECALIBRATING_PLAN in (run.plan.name, run.limit_set.based_on)
    return bool(by_its_plan or run.customer or run.earlier_calibration or run.recalibration)


def can_have_dcc(run: Run) -> bool:
    return not run.bench.laboratory.keys_missing_for_dcc()


def why_no_dcc(run: Run) -> str | None:
    """What to tell the user if the run has a PDF, but cannot have a DCC beside it."""
    missing = run.bench.laboratory.keys_missing_for_dcc()
    if missing and (has_certificate(run) or has_as_found_report(run)):
        return (
            "No Digital Calibration Certificate (XML) is made of this run. For later runs to "
            f"have one, the bench file needs {', '.join(missing)}."
        )
    return None
