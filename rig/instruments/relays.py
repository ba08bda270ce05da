"""What the rig asks of a relay board, and the Numato USB boards."""

import re
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rig.errors import BenchError
from rig.instruments.scpi import Idn
from rig.system.serialport import SerialPort
from rig.system.wirelog import Direction, WireLog

CHECK_BOARD = "Check the relay board"

_TIMEOUT_S = 3.0
_RELAYS_PER_HEX_DIGIT = 4
_CHECK_PORT = "Check the relay board's port"


@dataclass(frozen=True)
class BoardAddress:
    """Where a relay board is and how to talk to it, as the bench file's [jig] says."""

    address: str  # a serial port or a VISA address
    relays: tuple[int, ...] = ()  # those that the jig uses
    baud: int = 9600
    channels: int = 32
    modbus_id: int = 1
    visa_backend: str = ""  # empty: one is chosen for the address
    framing: str = "9600 8N2"
    options: Mapping[str, Any] = field(default_factory=dict)  # for a plug-in


class RelayBoard(ABC):
    """The base class of a relay board's driver, which is made from a BoardAddress and a WireLog."""

    idn: Idn
    #: What it has found out about itself, for `rig bench check`.
    facts: Mapping[str, str] = {}
    #: When it confirmed its last change, by `time.monotonic`, if that was before the read-back.
    switched_s: float | None = None

    @abstractmethod
    def set_closed(self, relays: frozenset[int]) -> None:
        """Close these, open all others, and read the state back."""

    @abstractmethod
    def close(self) -> None:
        """Release the port."""


class Numato(RelayBoard):
    """Drives a Numato USB relay board.

    It uses only `writeall` and `readall`, since firmware releases number single relays differently.
    """

    def __init__(self, where: BoardAddress, log: WireLog) -> None:
        self._port = SerialPort(
            "jig", where.address, where.baud, "Check the relay board's USB cable."
        )
        self._log = log
        self._in_step = False  # whether the last exchange finished
        self._port.open()
        try:
            self._hex_digits = len(self._read_mask())
            self._relay_count = _RELAYS_PER_HEX_DIGIT * self._hex_digits
            self.idn = Idn("Numato", f"{self._relay_count} relays", serial=self._ask("id get"))
        except BaseException:
            self.close()
            raise

    def set_closed(self, relays: frozenset[int]) -> None:
        if relays and max(relays) >= self._relay_count:
            raise BenchError(
                f"jig: the bench file names relay {max(relays)}, but the board's relays are "
                f"0 to {self._relay_count - 1}",
                headline="Check the bench file",
            )
        mask = sum(1 << relay for relay in relays)
        wanted = f"{mask:0{self._hex_digits}x}"
        self._ask(f"relay writeall {wanted}")
        self.switched_s = time.monotonic()
        found = self._read_mask()
        if found != wanted:
            raise BenchError(
                f"jig: set the relays to {wanted}, but they read {found}", headline=CHECK_BOARD
            )

    def close(self) -> None:
        self._port.close()

    def _read_mask(self) -> str:
        """The closed relays, as the bits of a number in hex."""
        reply = self._ask("relay readall").lower()
        if not re.fullmatch("(?:[0-9a-f]{2}){1,8}", reply):
            raise BenchError(
                f"jig: {self._port.address} answers {reply!r:.60}: not a Numato board",
                headline=_CHECK_PORT,
            )
        return reply

    def _ask(self, command: str) -> str:
        """Send a command, and return what the board prints between its echo and its prompt."""
        if not self._in_step:
            self._port.write(b"\r")  # ends a half-typed command
        self._in_step = False
        self._log.note("jig", Direction.SENT, command)
        self._port.write(command.encode() + b"\r")
        # Anchoring on the echo skips any prompt left from an earlier exchange.
        answer = re.compile(re.escape(command.encode()) + rb"[\r\n]+([^>]*)>")
        heard = b""
        deadline_s = time.monotonic() + _TIMEOUT_S
        while not (found := answer.search(heard)):
            if time.monotonic() > deadline_s:
                raise BenchError(
                    f"jig: no reply to '{command}' on {self._port.address} in {_TIMEOUT_S:g} s.",
                    headline=_CHECK_PORT,
                )
            heard += self._port.read()
        reply = found[1].decode("latin-1").strip()
        self._log.note("jig", Direction.RECEIVED, reply)
        self._in_step = True
        return reply
