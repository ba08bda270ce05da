"""Ctrl-C and termination signals: the first one stops the run, and none can stop the clean-up."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from rig.system import console


class TimedOut(KeyboardInterrupt):
    """A test's time has run out. It stops a run as a signal does, so nothing swallows it."""


class Interrupts:
    """Decides when a signal may stop the program.

    Inside `shielded` a signal is only noted. Inside `allowed` the first one raises
    KeyboardInterrupt.
    """

    def __init__(self) -> None:
        self.reason: str | None = None  # names the first signal, once there has been one
        self._may_raise = False
        self._timed_out: TimedOut | None = None
        self._own_signal_is_due = False  # the one that carries a timeout to the main thread

    def shield_for_good(self) -> dict[int, Any]:
        """Take over the signals that stop a program, and return the handlers they had."""
        if threading.current_thread() is not threading.main_thread():
            return {}  # Python lets only the main thread set a handler
        replaced: dict[int, Any] = {}
        for number in _stop_signals():
            replaced[number] = signal.signal(number, self._handle)
        console.watch_console()
        console.listeners.append(self._on_console_event)
        return replaced

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """Take over the signals for the length of the block."""
        replaced = self.shield_for_good()
        try:
            yield
        finally:
            for number, handler in replaced.items():
                signal.signal(number, handler)
            if replaced:
                console.listeners.remove(self._on_console_event)

    @contextmanager
    def allowed(self) -> Iterator[None]:
        """Let a signal stop the block, even one that came before it began."""
        with self._raising():
            self.check()
            yield

    @contextmanager
    def allowed_for(self, seconds: float) -> Iterator[None]:
        """Let a new signal stop the block, and raise TimedOut in it after so many seconds."""
        timer = threading.Timer(seconds, self.time_out, [f"it took over {seconds:g} s"])
        timer.daemon = True
        with self._raising():
            if threading.current_thread() is threading.main_thread():
                timer.start()
            try:
                yield
            finally:
                timer.cancel()

    @contextmanager
    def _raising(self) -> Iterator[None]:
        self._may_raise = True
        try:
            yield
        finally:
            self._may_raise = False
            self._timed_out = None

    def check(self) -> None:
        """Raise for a signal or a timeout that came earlier, or that something swallowed."""
        if self.reason:
            self._may_raise = False
            raise KeyboardInterrupt
        if self._timed_out:
            raise self._timed_out

    def time_out(self, message: str) -> None:
        """From another thread, raise TimedOut in the main one, even in the midst of a sleep."""
        self._timed_out = TimedOut(message)
        self._own_signal_is_due = True
        _interrupt_main_thread()

    def stop(self, reason: str) -> None:
        """From another thread, stop the program as a signal would."""
        self.reason = self.reason or reason
        _interrupt_main_thread()

    def _on_console_event(self, name: str) -> None:
        self.stop(f"Stopped by {name}.")

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        if self._own_signal_is_due and number == signal.SIGINT:
            self._own_signal_is_due = False
            if self._may_raise and self._timed_out:
                raise self._timed_out
            return
        if not self.reason:
            self.reason = f"Stopped by {_name_of(number)}."
        if self._may_raise:
            self.check()


def _interrupt_main_thread() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _stop_signals() -> list[int]:
    """The signals that ask a program to stop on this platform."""
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    if sys.platform == "win32":
        numbers.append(signal.SIGBREAK)
    elif signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup it stays ignored
        numbers.append(signal.SIGHUP)
    return numbers


def _name_of(number: int) -> str:
    if number == signal.SIGINT:
        return "Ctrl-C"
    return signal.Signals(number).name
