"""A worker process, as the station sees it."""

import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, cast

from rig.station.messages import Event, Order, parse_event

_EVENT_WAIT_S = 0.1  # short, so that the caller notices a Stop or a deadline in good time
_KILL_WAIT_S = 10

if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.CREATE_NO_WINDOW
else:
    _CREATION_FLAGS = 0


class Worker:
    """A process that carries out one job. It starts at once, and then waits for that job."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rig.station.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            # Out of reach of Ctrl-C and of the console's closing, so that it can stop in order.
            start_new_session=True,
            creationflags=_CREATION_FLAGS,
        )
        self._stdin = cast(IO[bytes], self._process.stdin)
        self._stdout = cast(IO[bytes], self._process.stdout)
        self.pid = self._process.pid
        self.ended = False  # no more events will be given
        self._events: queue.Queue[Event | EOFError] = queue.Queue()
        self._reader = threading.Thread(target=self._read_events, daemon=True)
        self._reader.start()

    def _read_events(self) -> None:
        with open(self._stdout.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                with suppress(ValueError):  # such as a line cut short by a crash
                    self._events.put(parse_event(line))
        self._events.put(EOFError())

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, order: Order) -> None:
        with suppress(OSError, ValueError):  # it has ended, which its events will show
            self._stdin.write(order.as_line())

    def next_event(self) -> Event | None:
        """The next event, or None if none comes in a moment. Sets `ended` after the last."""
        try:
            event = self._events.get(timeout=_EVENT_WAIT_S)
        except queue.Empty:
            return None
        if isinstance(event, EOFError):
            self.ended = True
            return None
        return event

    def close(self, patience_s: float = 0) -> None:
        """Give the process this long to exit by itself, and then kill it."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience_s)
        self._process.kill()
        self._process.wait(_KILL_WAIT_S)
        self._reader.join(_KILL_WAIT_S)
        self._stdin.close()
        self._stdout.close()
        self.ended = True
