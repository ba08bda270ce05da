"""Keysight DAQ970A and 34970A mainframes with a switch or matrix card."""

import re
from collections.abc import Iterable

from rig.errors import BenchError
from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Scpi
from rig.system.wirelog import WireLog

_MODELS = ("DAQ970A", "DAQ973A", "34970A", "34972A")


class Daq(RelayBoard):
    """Touches only the jig's channels, and never resets: other cards may be someone else's."""

    def __init__(self, where: BoardAddress, log: WireLog) -> None:
        self._relays = sorted(where.relays)
        self._scpi = Scpi("jig", where.address, log, where.visa_backend, where.framing)
        try:
            self.idn = self._scpi.identify()
            if self.idn.model not in _MODELS:
                raise BenchError(
                    f"jig: {where.address} is a {self.idn.model}; known models: "
                    f"{', '.join(_MODELS)}"
                )
            self._scpi.write("*CLS")
        except BaseException:
            self.close()
            raise

    def set_closed(self, relays: frozenset[int]) -> None:
        # The relays latch, so every one is set each time; and they break before they make.
        for verb, channels in (("OPEN", set(self._relays) - relays), ("CLOS", relays)):
            if channels:
                self._scpi.write(f"ROUT:{verb} {_listed(channels)}")
                self._scpi.query("*OPC?")
        self._scpi.expect_no_error()
        reply = self._scpi.query(f"ROUT:CLOS? {_listed(self._relays)}")
        if re.findall("[01]", reply) != [str(int(relay in relays)) for relay in self._relays]:
            raise BenchError(
                f"jig: closed channels {sorted(relays)}, but {_listed(self._relays)} read "
                f"{reply[:80]}. "
                "A multiplexer card closes only one at a time."
            )

    def close(self) -> None:
        self._scpi.close()


def _listed(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, sorted(channels)))})"
