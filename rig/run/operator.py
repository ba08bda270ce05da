"""The `operator` fixture: a procedure's prompts, at the terminal or at the station."""

from collections.abc import Callable
from pathlib import Path

from rig.errors import BenchError
from rig.system.files import plain_text
from rig.system.pictures import require_picture
from rig.system.prompts import YES, Answer, Prompt


class Operator:
    """The person at the bench. Each prompt may show a picture: a PNG, JPEG, GIF or SVG file."""

    def __init__(self, ask: Callable[[Prompt], str | None], folder: Path) -> None:
        """A picture's path is taken from `folder`."""
        self._ask = ask
        self._folder = folder

    def instruct(self, text: str, picture: Path | str | None = None) -> None:
        """Have the operator do something, and wait until it is done."""
        self._ask(self._prompt(text, picture, Answer.DONE))

    def ask_yes_no(self, question: str, picture: Path | str | None = None) -> bool:
        """Ask a question, and return True for yes."""
        return self._answer_to(self._prompt(question, picture, Answer.YES_OR_NO)) == YES

    def ask_text(self, question: str, picture: Path | str | None = None) -> str:
        """Ask for a line of text, which may be typed or scanned."""
        return self._answer_to(self._prompt(question, picture, Answer.TEXT))

    def _prompt(self, text: str, picture: Path | str | None, answer: Answer) -> Prompt:
        path = None
        if picture is not None:
            path = (self._folder / picture).resolve()
            require_picture(path)
        return Prompt(plain_text(text), picture=path, answer=answer, from_procedure=True)

    def _answer_to(self, prompt: Prompt) -> str:
        answer = prompt.answer.read(self._ask(prompt))
        if answer is None:
            raise BenchError(f"Nobody answered this: {prompt.text}")
        return answer


def tape_label(prompt: Prompt) -> str:
    """The label under which a run's tape keeps the answer."""
    return f"operator: {prompt.text}"
