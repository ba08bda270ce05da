"""Deadlines around calls on other threads."""

import threading
from concurrent.futures import Future

import pytest

from rig.errors import BenchError
from rig.system.threads import BackgroundThread, in_background, outcome


def test_an_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        outcome(in_background(lambda: 1 / 0), timeout_s=60, late="too late")


def test_a_call_that_never_ends_is_a_bench_error():
    with pytest.raises(BenchError, match="too late"):
        outcome(Future(), timeout_s=0.02, late="too late")


def test_other_work_goes_on_during_the_wait():
    released = threading.Event()
    waiting = in_background(released.wait)
    assert outcome(waiting, timeout_s=60, late="too late", meanwhile=released.set) is True


def test_a_background_thread_carries_out_its_calls_in_turn_and_outlives_an_error():
    background = BackgroundThread()
    first = background.run(threading.current_thread)
    failing = background.run(lambda: 1 / 0)
    last = background.run(threading.current_thread)
    background.end()
    assert isinstance(failing.exception(60), ZeroDivisionError)
    assert first.result(60) is last.result(60)
    last.result().join(60)
    assert not last.result().is_alive()
