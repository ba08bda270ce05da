"""Doing the steps that make a bench safe, and finding out which could not be confirmed."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from rig.system.threads import in_background, outcome

SAFE_DEADLINE_S = 3.5


@dataclass(frozen=True)
class SafetyStep:
    """One thing to put right, and the warning to give if that cannot be confirmed."""

    take: Callable[[], None]
    warning: str


def take_steps(steps: list[SafetyStep]) -> list[str]:
    """Take all the steps at once, in case one hangs. Returns the warnings that apply."""
    running = [in_background(step.take) for step in steps]
    deadline_s = time.monotonic() + SAFE_DEADLINE_S
    warnings = []
    for step, future in zip(steps, running, strict=True):
        try:
            outcome(future, deadline_s - time.monotonic(), "no answer in time")
        except Exception as error:
            first_sentence = str(error).split(". ")[0].rstrip(".")
            warnings.append(f"{step.warning} ({first_sentence}).")
    return warnings
