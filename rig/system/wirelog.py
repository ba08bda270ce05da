"""A timestamped account of what was said to each device, and what it answered."""

import time
from datetime import UTC, datetime
from enum import StrEnum

MAX_LINES = 200_000  # so that a long run cannot fill the memory


class Direction(StrEnum):
    """Which way a message went, as the log marks it."""

    SENT = ">"
    RECEIVED = "<"
    REMARK = "!"


class WireLog:
    """The messages to and from all the devices of one run, in the order that they were noted."""

    def __init__(self) -> None:
        self._began = datetime.now(UTC)
        self._began_s = time.monotonic()
        self._lines: list[str] = []

    def note(self, device: str, direction: str, message: str | bytes) -> None:
        """Add a line. `direction` is ">" for sent, "<" for received and "!" for a remark."""
        if len(self._lines) < MAX_LINES:
            elapsed_s = time.monotonic() - self._began_s
            self._lines.append(f"{elapsed_s:10.4f} {device:<9} {direction} {_printable(message)}")

    def text(self) -> str:
        """The log as it is saved in a run's folder."""
        heading = f"# seconds since {self._began.isoformat()}; > sent, < received, ! remark"
        lines = [heading, *self._lines]
        if len(self._lines) >= MAX_LINES:
            lines.append(f"# cut off after {MAX_LINES} lines")
        return "\n".join(lines) + "\n"


def _printable(message: str | bytes) -> str:
    """A message on one line of ASCII: bytes in hex, and text with escapes."""
    if isinstance(message, bytes):
        return message.hex(" ")
    return ascii(message)[1:-1]  # without its quotes
