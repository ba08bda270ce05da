"""When a signal may stop the program, and when it is only noted."""

import signal

import pytest

from rig.system.interrupts import Interrupts
from rig.system.threads import in_background
from tests.helpers import posix_only


def test_a_signal_under_the_shield_waits_until_it_is_allowed():
    interrupts = Interrupts()
    with interrupts.shielded():
        signal.raise_signal(signal.SIGTERM)
        assert interrupts.reason == "Stopped by SIGTERM."
        with pytest.raises(KeyboardInterrupt), interrupts.allowed():
            pytest.fail("the block began after a signal")


def test_only_the_first_signal_raises():
    interrupts = Interrupts()
    with interrupts.shielded(), interrupts.allowed():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGTERM)
    assert interrupts.reason == "Stopped by Ctrl-C."


def test_the_handlers_are_put_back():
    before = signal.getsignal(signal.SIGTERM)
    with Interrupts().shielded():
        assert signal.getsignal(signal.SIGTERM) != before
    assert signal.getsignal(signal.SIGTERM) == before


def test_another_thread_leaves_the_handlers_alone():
    assert in_background(Interrupts().shield_for_good).result(timeout=60) == {}


@posix_only
def test_an_ignored_hang_up_stays_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with Interrupts().shielded():
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)
