"""The same miss on both of a Shimmer's chips, which points at what they share: the bench."""

from collections.abc import Mapping, Sequence
from statistics import median_low

from rig.results.record import Measurement, Test
from rig.results.verdicts import Cause, CauseKind, Outcome, Verdict

#: The leads and the electrodes that each chip measures.
_CHIPS = (("LL-RA", "LA-RA", "RA", "LA", "LL"), ("Vx-RL", "V"))
#: A chip shares a miss if it is this far towards the same limit. Few good chips are, by chance.
_LEAST_SHARE_OF_LIMIT = 2 / 3
_LEAST_SHARE_OF_OTHER_CHIP = 0.5


def shared_miss(tests: Sequence[Test], bench_causes: Mapping[str, str]) -> Cause | None:
    """The bench error that the run's failures come to, if they do.

    `bench_causes` has the quantities that the bench could put out on both chips, and how.
    """
    failed = [test for test in tests if test.outcome == Outcome.FAIL]
    if not failed or not all(test.uses_bench for test in failed):
        return None  # the unit has failed where no bench reaches
    on_bench = [m for test in tests if test.uses_bench for m in test.measurements]
    # A fault of one chip can make later values miss on both, so the first failure decides.
    for missed in failed[0].measurements:
        if missed.verdict != Verdict.FAIL or missed.name not in bench_causes:
            continue
        alike = [m for m in on_bench if (m.name, m.condition) == (missed.name, missed.condition)]
        if _both_chips_are_off(missed, alike):
            values = ", ".join(f"{m.channel} {m.value_text()}" for m in alike)
            return Cause(
                CauseKind.BOTH_CHIPS,
                f"Check the bench. Both chips are off alike in {missed.name} ({values}; limit "
                f"{missed.limit_text()}). Likely cause: {bench_causes[missed.name]}. Run "
                "`rig bench check` with a known good unit; if that is in order, this unit is not.",
            )
    return None


def _both_chips_are_off(missed: Measurement, alike: list[Measurement]) -> bool:
    limit = _limit_away_from_zero(missed)
    if not limit:
        return False
    shares = []
    for channels in _CHIPS:
        values = [m.value for m in alike if m.channel in channels and m.value is not None]
        if not values:
            return False
        shares.append(median_low(value / limit for value in values))
    return min(shares) >= max(_LEAST_SHARE_OF_LIMIT, _LEAST_SHARE_OF_OTHER_CHIP * max(shares))


def _limit_away_from_zero(missed: Measurement) -> float | None:
    """The limit that the value has missed by being too large, in either sign."""
    value = missed.value or 0
    if value > 0 and missed.high is not None and missed.high > 0:
        return missed.high
    if value < 0 and missed.low is not None and missed.low < 0:
        return missed.low
    return None
