"""Telling a corrected calculation from a procedure that now captures something else.

Both give values that differ from the stored ones. The first is what a replay is for. The second
can get by unnoticed, on a part of its old captures or on another test's, and only the way in which
the whole tape was used shows it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rig.results.playback import Usage
from rig.results.record import Measurement, MeasurementKey

_SAME_WITHIN = 1e-6


@dataclass(frozen=True)
class Attempt:
    """How one test of a replay went."""

    test_id: str
    captures: Usage
    readings: Usage
    #: Its procedure got everything that it asked for, and its result was kept.
    recomputed: bool
    #: Its procedure also went on to its last step.
    whole: bool
    #: It came to another result than the stored test, by more than a change of limits.
    differs: bool


def differing(now: Sequence[Measurement], stored: Sequence[Measurement]) -> list[Measurement]:
    """Those of a test's measurements whose value or uncertainty is not the stored one."""
    unmatched: dict[MeasurementKey, list[Measurement]] = {}
    for old in stored:
        unmatched.setdefault(old.key, []).append(old)
    found = []
    for new in now:
        if not unmatched.get(new.key):
            continue
        old = unmatched[new.key].pop(0)
        same_number = _same(new.value, old.value) and _same(new.uncertainty, old.uncertainty)
        same_text = new.value is not None or new.text == old.text
        if not (same_number and same_text):
            found.append(new)
    return found


def not_to_be_trusted(
    attempts: Sequence[Attempt], capture_labels: Sequence[str], reading_labels: Sequence[str]
) -> set[str]:
    """The ids of the tests whose new results may come from other observations than their own."""
    for position, attempt in enumerate(attempts):
        if not attempt.differs:
            continue
        if (
            _label_in_dispute(attempts, attempt, [a.captures for a in attempts], capture_labels)
            or _label_in_dispute(attempts, attempt, [a.readings for a in attempts], reading_labels)
            or _left_captures_unused(attempts, position, len(capture_labels))
        ):
            # A later test may have built on this one.
            return {later.test_id for later in attempts[position:] if later.differs}
    return set()


def _label_in_dispute(
    attempts: Sequence[Attempt], attempt: Attempt, usages: list[Usage], labels: Sequence[str]
) -> bool:
    """Whether something that the test took has a twin that nobody took, or was missed elsewhere."""
    taken = usages[attempts.index(attempt)].taken
    if not taken:
        return False
    unused = _unused(attempts, usages, len(labels))
    if not attempt.whole:
        unused = {position for position in unused if position < max(taken)}
    disputed = {labels[position] for position in unused}
    for usage in usages:
        disputed.update(usage.missed)
    return any(labels[position] in disputed for position in taken)


def _left_captures_unused(attempts: Sequence[Attempt], position: int, length: int) -> bool:
    """Whether captures among or beside the test's own are unused, with no neighbour to blame."""
    attempt = attempts[position]
    if not attempt.captures.taken:
        return False
    first = min(attempt.captures.taken)
    last = max(attempt.captures.taken)
    if all(before.whole for before in _nearest(attempts[:position][::-1])):
        first -= 1
    if attempt.whole and all(after.whole for after in _nearest(attempts[position + 1 :])):
        last += 1
    unused = _unused(attempts, [one.captures for one in attempts], length)
    return any(first <= capture <= last for capture in unused)


def _nearest(attempts: Sequence[Attempt]) -> Sequence[Attempt]:
    """The attempts up to and with the first one that took a capture."""
    for position, attempt in enumerate(attempts):
        if attempt.captures.taken:
            return attempts[: position + 1]
    return attempts


def _unused(attempts: Sequence[Attempt], usages: list[Usage], length: int) -> set[int]:
    unused = set(range(length))
    for attempt, usage in zip(attempts, usages, strict=True):
        if attempt.recomputed:
            unused -= set(usage.taken)
    return unused


def _same(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_SAME_WITHIN, abs_tol=_SAME_WITHIN)
