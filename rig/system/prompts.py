"""Asking a person to do something at the bench."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from rig.errors import BenchError
from rig.system.streams import read_stdin_line
from rig.system.threads import in_background, outcome

DEADLINE_S = 600
TOO_LATE = f"Nobody answered for {DEADLINE_S // 60} minutes."
YES = "yes"
NO = "no"
MOST_ANSWER_CHARACTERS = 500


class Answer(StrEnum):
    """The kind of answer that a prompt waits for."""

    DONE = "done"
    YES_OR_NO = "yes-or-no"
    TEXT = "text"

    def read(self, typed: str | None) -> str | None:
        """What was typed as an answer of this kind, or None if it is not one."""
        text = (typed or "").strip()
        if self is Answer.DONE:
            return ""
        if self is Answer.YES_OR_NO:
            return {"y": YES, YES: YES, "n": NO, NO: NO}.get(text.lower())
        if 0 < len(text) <= MOST_ANSWER_CHARACTERS:
            return text
        return None


@dataclass(frozen=True)
class Prompt:
    """One thing for the operator to do or to answer."""

    text: str
    problem: str = ""  # why it is asked again
    wiring: Mapping[str, str] = field(default_factory=dict)  # where every wire should then be
    picture: Path | None = None
    answer: Answer = Answer.DONE
    from_procedure: bool = False  # and not from a bench that is worked by hand


#: Shows a prompt and returns once it is obeyed, with the answer if it asks for one. Until then it
#: keeps calling its second argument.
Ask = Callable[[Prompt, Callable[[], None]], str | None]


def nobody(prompt: Prompt, meanwhile: Callable[[], None] | None = None) -> str | None:
    """The `Ask` of an unattended run, which refuses every prompt."""
    raise BenchError(f"Nobody is there to do this: {prompt.text}")


def wait_for_enter(meanwhile: Callable[[], None]) -> str:
    """Return the line that the operator ends with Enter, and keep calling `meanwhile` till then."""
    line = outcome(in_background(read_stdin_line), DEADLINE_S, TOO_LATE, meanwhile)
    if line is None:
        raise BenchError("The input ended at a prompt, so nobody is there to work the bench.")
    return line
