"""The jig's relays, and the Numato board that drives them."""

import re
from functools import partial

from rig.sim.faults import Faults
from rig.sim.jig.circuit import RELAYS, Circuit
from rig.sim.links.ports import Channel
from rig.sim.loop import Loop

_RELEASE_S, _OPERATE_S = 0.005, 0.012


class Coils:
    """A board reports what was commanded, long before and whatever the contacts do."""

    def __init__(self, loop: Loop, circuit: Circuit, faults: Faults) -> None:
        self._loop, self._circuit = loop, circuit
        self.commanded = 0
        self._stuck, self._welded = (
            1 << int(faults[name]) if name in faults else 0
            for name in ("relay-stuck", "relay-welded")
        )
        self._settle(0)

    def command(self, mask: int) -> None:
        still_closed, self.commanded = mask & self.commanded, mask
        self._loop.after(_RELEASE_S, lambda: self._settle(still_closed & self.commanded))
        self._loop.after(_OPERATE_S, lambda: self._settle(self.commanded))

    def _settle(self, mask: int) -> None:
        mask = mask & ~self._stuck | self._welded
        self._circuit.set_contacts(frozenset(n for bit, n in enumerate(RELAYS) if mask >> bit & 1))


class Numato:
    _RELAYS = 32

    def __init__(self, loop: Loop, coils: Coils) -> None:
        self._loop, self._coils = loop, coils
        self._typed = b""  # outlives a connection, as on the board

    def accept(self, channel: Channel) -> "Numato":
        self._channel = channel
        return self

    def received(self, data: bytes) -> None:
        *lines, self._typed = (self._typed + data).split(b"\r")
        for line in lines:
            self._loop.after(0.004, partial(self._answer, line))

    def disconnected(self) -> None:
        """The relays hold."""

    def _answer(self, line: bytes) -> None:
        reply = self._obey(line.decode("latin-1").strip())
        self._channel.send(line + b"\n\r" + (reply.encode() + b"\n\r" if reply else b"") + b">")

    def _obey(self, command: str) -> str:
        digits, state = self._RELAYS // 4, self._coils.commanded
        if found := re.fullmatch(rf"relay writeall ([0-9a-f]{{{digits}}})", command):
            self._coils.command(int(found[1], 16))
        elif found := re.fullmatch("relay (on|off|read) ([0-9A-V])", command):
            bit = 1 << int(found[2], 32)
            if found[1] == "read":
                return "on" if state & bit else "off"
            self._coils.command(state | bit if found[1] == "on" else state & ~bit)
        known = {"relay readall": f"{state:0{digits}X}", "ver": "00000008", "id get": "SIM00001"}
        return known.get(command, "")
