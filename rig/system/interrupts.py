"""Ctrl-C and termination signals: the first one stops the run, and none can stop the clean-up."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Interrupts:
    """Inside `shielded` a signal is only noted; inside `allowed` the first one raises."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self._armed = False

    def shield_for_good(self) -> dict[int, Any]:
        """Returns the handlers that were replaced."""
        on_main = threading.current_thread() is threading.main_thread()
        numbers = [getattr(signal, name) for name in _NAMES if on_main and hasattr(signal, name)]
        # A hang-up that nohup has us ignore stays ignored.
        hang_up = getattr(signal, "SIGHUP", None)
        numbers = [n for n in numbers if n != hang_up or signal.getsignal(n) != signal.SIG_IGN]
        return {number: signal.signal(number, self._handle) for number in numbers}

    @contextmanager
    def shielded(self) -> Iterator[None]:
        before = self.shield_for_good()
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        self._armed = True
        try:
            self.check()
            yield
        finally:
            self._armed = False

    def check(self) -> None:
        """Raise for a signal that came earlier, or whose exception something swallowed."""
        if self.reason:
            self._armed = False
            raise KeyboardInterrupt

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        name = "Ctrl-C" if number == signal.SIGINT else signal.Signals(number).name
        self.reason = self.reason or f"Stopped by {name}."
        if self._armed:
            self.check()
