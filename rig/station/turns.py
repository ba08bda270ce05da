"""Sharing instruments between slots."""

import threading


class Turns:
    """The queue for instruments that several slots name. One whole run uses them at a time."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._addresses_by_run: dict[object, set[str]] = {}  # in order of arrival

    def is_mine(self, run: object, addresses: set[str]) -> bool:
        """Join the queue if need be, and say whether no run ahead wants one of `addresses`."""
        with self._lock:
            self._addresses_by_run.setdefault(run, addresses)
            for other, wanted in self._addresses_by_run.items():
                if wanted & addresses:
                    return other is run
            return True

    def leave(self, run: object) -> None:
        with self._lock:
            self._addresses_by_run.pop(run, None)
