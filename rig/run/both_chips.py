"""The same miss on both of a Shimmer's chips, which points at what they share: the bench."""

import math
from collections.abc import Mapping, Sequence
from statistics import median_low

from rig.results.limits import Limit
from rig.results.record import Measurement, Test
from rig.results.verdicts import Cause, CauseKind, Outcome, Verdict

#: The leads and the electrodes that each chip measures.
_CHIPS = (("LL-RA", "LA-RA", "RA", "LA", "LL"), ("Vx-RL", "V"))
#: Two chips are off alike if the nearer is at least this share as far off as the other.
_LEAST_SHARE_OF_OTHER_CHIP = 0.5


def shared_miss(tests: Sequence[Test], limits: Mapping[str, Limit]) -> Cause | None:
    """The bench error that the run's failures come to, if they do."""
    failed = [test for test in tests if test.outcome == Outcome.FAIL]
    if not failed or not all(test.uses_bench for test in failed):
        return None  # the unit has failed where no bench reaches
    on_bench = [m for test in tests if test.uses_bench for m in test.measurements]
    # A fault of one chip can make later values miss on both, so the first failure decides.
    for missed in failed[0].measurements:
        limit = limits.get(missed.name)
        if missed.verdict != Verdict.FAIL or limit is None or not limit.bench_cause:
            continue
        alike = [m for m in on_bench if (m.name, m.condition) == (missed.name, missed.condition)]
        if _both_chips_are_off(missed, alike, limit.bench_cause_from):
            values = ", ".join(f"{m.channel} {m.value_text()}" for m in alike)
            return Cause(
                CauseKind.BOTH_CHIPS,
                f"Check the bench. Both chips are off alike in {missed.name} ({values}; limit "
                f"{missed.limit_text()}). Likely cause: {limit.bench_cause}. Run "
                "`rig bench check` with a known good unit; if that is in order, this unit is not.",
            )
    return None


def _both_chips_are_off(missed: Measurement, alike: list[Measurement], least: float) -> bool:
    """Whether most values of each chip are off in the same direction as the one that missed."""
    direction = math.copysign(1, missed.value or 0)
    errors = []
    for channels in _CHIPS:
        values = [m.value for m in alike if m.channel in channels and m.value is not None]
        if not values:
            return False
        errors.append(median_low(direction * value for value in values))
    return min(errors) > max(least, _LEAST_SHARE_OF_OTHER_CHIP * max(errors), 0)
