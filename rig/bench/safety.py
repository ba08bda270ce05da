"""Doing the steps that make a bench safe, and finding out which could not be confirmed."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from rig.errors import RigError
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
            warnings.append(f"{step.warning} ({_what_happened(error)}).")
    return warnings


def _what_happened(error: Exception) -> str:
    """The first sentence of an error, which has neither its headline nor its advice."""
    text = str(error)
    if isinstance(error, RigError):
        text = error.detail
    return text.split(". ")[0].rstrip(".")
