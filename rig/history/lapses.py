"""What a pass must say if the unit has failed before it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from rig.results.verdicts import Verdict

_MOST_CAUSE_CHARACTERS = 200


@dataclass(frozen=True)
class Judgement:
    """An earlier run that passed or failed the unit."""

    started_s: float
    plan: str
    verdict: Verdict
    cause: str
    calibrated: bool  # its gains too
    failed: Collection[str] = ()  # the names of the measurements, or else of the tests


def note_on_failures(
    earlier: Iterable[Judgement], plan: str, tested: Collection[str]
) -> str | None:
    """Name the failures since the unit was last calibrated, or last passed `plan`.

    A pass of a lesser plan in between does not clear them. `tested` has the names of the
    measurements and the tests that have now passed.
    """
    failures = []
    for run in sorted(earlier, key=lambda run: run.started_s, reverse=True):
        if run.verdict == Verdict.FAIL:
            failures.append(run)
        elif run.calibrated or run.plan == plan:
            break
    if not failures:
        return None
    last = failures[0]
    when = f"{datetime.fromtimestamp(last.started_s, UTC):%Y-%m-%d %H:%M} UTC"
    what = f"This unit failed plan {last.plan} on {when}"
    if len(failures) > 1:
        what = f"This unit has failed {len(failures)} times, last by plan {last.plan} on {when}"
    headline, _, _ = last.cause.partition(". ")
    if headline:
        what += f": {headline[:_MOST_CAUSE_CHARACTERS].rstrip('.')}"
    note = f"Passed after a fail. {what}."
    if untested := sorted({name for run in failures for name in run.failed} - set(tested)):
        note += f" This plan does not test again what failed: {', '.join(untested)}."
    return note
