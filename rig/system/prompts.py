"""Asking a person to do something at the bench."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from rig.errors import BenchError
from rig.system.threads import in_background, outcome

DEADLINE_S = 600
TOO_LATE = f"Nobody answered for {DEADLINE_S // 60} minutes."


@dataclass(frozen=True)
class Prompt:
    text: str
    problem: str = ""  # why it is asked again
    wiring: Mapping[str, str] = field(default_factory=dict)  # where every wire should then be


#: Returns once it is done. Meanwhile it keeps calling its second argument.
Ask = Callable[[Prompt, Callable[[], None]], None]


def nobody(prompt: Prompt, meanwhile: Callable[[], None]) -> None:
    raise BenchError(f"Nobody is there to do this: {prompt.text}")


def wait_for_enter(meanwhile: Callable[[], None]) -> None:
    def read_line() -> bool:
        # Not through sys.stdin, whose lock a waiting thread would hold while Python exits.
        try:
            while (byte := os.read(0, 1)) not in (b"", b"\n"):
                pass
        except OSError:
            return False
        return bool(byte)

    if not outcome(in_background(read_line), DEADLINE_S, TOO_LATE, meanwhile):
        raise BenchError("The input ended at a prompt, so nobody is there to work the bench.")
