"""Deadlines around calls that have none of their own."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from rig.errors import BenchError

T = TypeVar("T")


def in_background(call: Callable[[], T]) -> Future[T]:
    """Run `call` on a daemon thread, so that a hung device cannot keep the program alive."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    return future


def outcome(
    future: Future[T], timeout_s: float, late: str, meanwhile: Callable[[], None] | None = None
) -> T:
    """The future's result, or a bench error saying `late`."""
    deadline_s = time.monotonic() + timeout_s
    # Short waits, because on Windows Ctrl-C does not interrupt a long one.
    while not wait([future], timeout=0.01).done:
        if time.monotonic() > deadline_s:
            raise BenchError(late)
        if meanwhile:
            meanwhile()
    return future.result()
