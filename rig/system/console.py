"""Ctrl-Break and the closing of the window on Windows, which Python's own signals serve badly.

Windows calls a handler on a thread of its own. When the window closes, it ends the process as soon
as that returns, or after 5 s; Python's handler returns before any Python code has run. And only
Ctrl-C wakes Python from a sleep.
"""

import atexit
import sys
import time
from collections.abc import Callable
from functools import cache

_CTRL_BREAK = 1
_CLOSING_EVENTS = (2, 5, 6)  # the window is closed, the user logs off, the computer shuts down
_HOLD_S = 20  # longer than Windows waits; a program that has cleaned up exits sooner

#: What to call with the name of such an event. Only the last one is called.
listeners: list[Callable[[str], None]] = []


@cache
def watch_console() -> object:
    """From now on, pass these events to a listener, and keep the process alive while it cleans up.

    It returns its handler only so that the cache keeps that alive.
    """
    if sys.platform != "win32":
        return None  # a closed terminal sends SIGHUP, which is an ordinary signal
    import ctypes
    from ctypes import wintypes

    def handle(event: int) -> bool:
        if listeners and event == _CTRL_BREAK:
            listeners[-1]("Ctrl-Break")
            return True
        if listeners and event in _CLOSING_EVENTS:
            atexit.unregister(set_handler)  # Windows may lock its handlers until this one returns
            listeners[-1]("the closing of the console")
            time.sleep(_HOLD_S)
            return True
        return False

    handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(handle)
    set_handler = ctypes.WinDLL("kernel32").SetConsoleCtrlHandler
    set_handler(handler, True)
    atexit.register(set_handler, handler, False)
    return handler
