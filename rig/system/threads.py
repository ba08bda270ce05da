"""Deadlines around calls that have none of their own."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from rig.errors import BenchError

T = TypeVar("T")

_POLL_S = 0.01  # short, because on Windows Ctrl-C does not interrupt a long wait


def in_background(call: Callable[[], T]) -> Future[T]:
    """Run `call` on a daemon thread, so that a hung device cannot keep the program alive."""
    future: Future[T] = Future()
    threading.Thread(target=_settle, args=(future, call), daemon=True).start()
    return future


class BackgroundThread:
    """One daemon thread that carries out calls in turn, for calls too many to have one each."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        threading.Thread(target=self._serve, daemon=True).start()

    def run(self, call: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put(partial(_settle, future, call))
        return future

    def end(self) -> None:
        """Let the thread end, once it has done what it was given."""
        self._calls.put(None)

    def _serve(self) -> None:
        while call := self._calls.get():
            call()


def _settle(future: Future[T], call: Callable[[], T]) -> None:
    try:
        future.set_result(call())
    except BaseException as error:
        future.set_exception(error)


def outcome(
    future: Future[T], timeout_s: float, late: str, meanwhile: Callable[[], None] | None = None
) -> T:
    """Wait for the future's result, and keep calling `meanwhile` until it comes.

    After `timeout_s` this raises BenchError with the message `late`.
    """
    deadline_s = time.monotonic() + timeout_s
    while not wait([future], timeout=_POLL_S).done:
        if time.monotonic() > deadline_s:
            raise BenchError(late)
        if meanwhile:
            meanwhile()
    return future.result()
