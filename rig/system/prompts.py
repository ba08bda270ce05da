"""Asking a person to do something at the bench."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from rig.errors import BenchError
from rig.system.threads import in_background, outcome

DEADLINE_S = 600
TOO_LATE = f"Nobody answered for {DEADLINE_S // 60} minutes."

_STDIN = 0


@dataclass(frozen=True)
class Prompt:
    """One thing for the operator to do."""

    text: str
    problem: str = ""  # why it is asked again
    wiring: Mapping[str, str] = field(default_factory=dict)  # where every wire should then be


#: Shows a prompt and returns once it is obeyed. Until then it keeps calling its second argument.
Ask = Callable[[Prompt, Callable[[], None]], None]


def nobody(prompt: Prompt, meanwhile: Callable[[], None]) -> None:
    """The `Ask` of an unattended run, which refuses every prompt."""
    raise BenchError(f"Nobody is there to do this: {prompt.text}")


def wait_for_enter(meanwhile: Callable[[], None]) -> None:
    """Wait until the operator presses Enter, and keep calling `meanwhile` until then."""
    pressed = outcome(in_background(_read_to_line_end), DEADLINE_S, TOO_LATE, meanwhile)
    if not pressed:
        raise BenchError("The input ended at a prompt, so nobody is there to work the bench.")


def _read_to_line_end() -> bool:
    """Read one line of the standard input. Returns False if the input ends first."""
    # Not through sys.stdin, whose lock a waiting thread would hold while Python exits.
    with suppress(OSError):
        while byte := os.read(_STDIN, 1):
            if byte == b"\n":
                return True
    return False
