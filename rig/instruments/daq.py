"""Keysight DAQ970A and 34970A mainframes with a switch or matrix card."""

import re
from collections.abc import Iterable

from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Scpi
from rig.system.wirelog import WireLog

_MODELS = ("DAQ970A", "DAQ973A", "34970A", "34972A")


class Daq(RelayBoard):
    """Drives the jig's channels of a mainframe.

    It touches no other channel and never resets, since other cards may be someone else's.
    """

    def __init__(self, where: BoardAddress, log: WireLog) -> None:
        self._relays = sorted(where.relays)
        self._scpi = Scpi("jig", where.address, log, where.visa_backend, where.framing)
        try:
            self.idn = self._scpi.identify()
            if self.idn.model not in _MODELS:
                raise self._scpi.error(
                    f"{where.address} is a {self.idn.model}; known models: {', '.join(_MODELS)}"
                )
            self._scpi.write("*CLS")
        except BaseException:
            self.close()
            raise

    def set_closed(self, relays: frozenset[int]) -> None:
        # The relays latch, so every one is set each time; and they break before they make.
        self._switch("ROUT:OPEN", frozenset(self._relays) - relays)
        self._switch("ROUT:CLOS", relays)
        self._scpi.expect_no_error()
        every_channel = _channel_list(self._relays)
        reply = self._scpi.query(f"ROUT:CLOS? {every_channel}")
        found = [digit == "1" for digit in re.findall("[01]", reply)]
        wanted = [relay in relays for relay in self._relays]
        if found != wanted:
            raise self._scpi.error(
                f"closed channels {sorted(relays)}, but {every_channel} read {reply[:80]}. "
                "A multiplexer card closes only one at a time."
            )

    def close(self) -> None:
        self._scpi.close()

    def _switch(self, command: str, channels: frozenset[int]) -> None:
        if channels:
            self._scpi.write(f"{command} {_channel_list(channels)}")
            self._scpi.query("*OPC?")


def _channel_list(channels: Iterable[int]) -> str:
    """Channels as SCPI lists them, such as (@101,102)."""
    return f"(@{','.join(map(str, sorted(channels)))})"
