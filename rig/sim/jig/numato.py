"""A Numato USB board of 32 relays."""

import re
from functools import partial
from typing import Self

from rig.sim.jig.coils import Coils
from rig.sim.links.ports import Channel
from rig.sim.loop import Loop

_COMMAND_S = 0.004
_LINE_END = b"\n\r"  # the board sends them in this order
_PROMPT = b">"
_WRITE_ALL = re.compile("relay writeall ([0-9a-f]{8})")
_ONE_RELAY = re.compile("relay (on|off|read) ([0-9A-V])")  # the number is one digit in base 32


class Numato:
    """A text console: it echoes each line, answers it if there is an answer, and prompts."""

    def __init__(self, loop: Loop, coils: Coils) -> None:
        self._loop = loop
        self._coils = coils
        self._typed = b""  # outlives a connection, as on the board

    def accept(self, channel: Channel) -> Self:
        self._channel = channel
        return self

    def received(self, data: bytes) -> None:
        *lines, self._typed = (self._typed + data).split(b"\r")
        for line in lines:
            self._loop.after(_COMMAND_S, partial(self._answer, line))

    def disconnected(self) -> None:
        """The relays stay as they are."""

    def _answer(self, line: bytes) -> None:
        answer = self._obey(line.decode("latin-1").strip())
        reply = line + _LINE_END
        if answer:
            reply += answer.encode() + _LINE_END
        self._channel.send(reply + _PROMPT)

    def _obey(self, command: str) -> str:
        """Carry out a command and return its answer. Settings and unknown commands have none."""
        if command == "relay readall":
            return f"{self._coils.commanded:08X}"
        if command == "ver":
            return "00000008"
        if command == "id get":
            return "SIM00001"
        if found := _WRITE_ALL.fullmatch(command):
            self._coils.command(int(found[1], 16))
        elif found := _ONE_RELAY.fullmatch(command):
            verb = found[1]
            number = int(found[2], 32)
            if verb == "read":
                return "on" if self._coils.is_driven(number) else "off"
            self._coils.switch(1 << number, on=verb == "on")
        return ""
