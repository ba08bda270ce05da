"""What `rig bench check` has found, line by line."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum

from rig.errors import RigError


class Mark(StrEnum):
    """What a line of the findings is."""

    OK = "ok"
    FIX = "FIX"
    FACT = "fact"  # about something that was unconfirmed
    NOTE = "note"


class CheckFindings:
    """Keeps each finding, and shows it as it is made."""

    def __init__(self, show: Callable[[Mark, str], None]) -> None:
        self.lines: list[tuple[Mark, str]] = []
        self._show = show

    @property
    def passed(self) -> bool:
        return all(mark != Mark.FIX for mark, _ in self.lines)

    def add(self, mark: Mark, text: str) -> None:
        self.lines.append((mark, text))
        self._show(mark, text)

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        """Turn an error in the block into something to fix, and go on."""
        try:
            yield
        except RigError as error:
            self.add(Mark.FIX, str(error))
