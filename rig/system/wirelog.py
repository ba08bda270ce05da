"""A timestamped account of what was said to each device, and what it answered."""

import time
from datetime import UTC, datetime

MAX_LINES = 200_000


class WireLog:
    def __init__(self) -> None:
        self._began = datetime.now(UTC)
        self._zero_s = time.monotonic()
        self._lines: list[tuple[float, str, str, str]] = []

    def note(self, device: str, direction: str, message: str | bytes) -> None:
        """`direction` is ">" for sent, "<" for received and "!" for a remark."""
        if len(self._lines) < MAX_LINES:
            text = message.hex(" ") if isinstance(message, bytes) else ascii(message)[1:-1]
            self._lines.append((time.monotonic() - self._zero_s, device, direction, text))

    def text(self) -> str:
        lines = [f"# seconds since {self._began.isoformat()}; > sent, < received, ! remark"]
        lines += [f"{t_s:10.4f} {who:<9} {way} {text}" for t_s, who, way, text in self._lines]
        if len(self._lines) >= MAX_LINES:
            lines.append(f"# cut off after {MAX_LINES} lines")
        return "\n".join(lines) + "\n"
