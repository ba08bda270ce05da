"""Waveshare Modbus RTU relay boards, 16 and 32 channels."""

import time
from collections.abc import Callable
from typing import TypeVar

from rig.errors import BenchError
from rig.instruments.relays import BoardAddress, RelayBoard
from rig.instruments.scpi import Idn
from rig.system.serialport import SerialPort
from rig.system.wirelog import WireLog

T = TypeVar("T")

_ALL_COILS, _VERSION_REGISTER = 0x00FF, 0x8000
_TIMEOUT_S = 1.0


class Waveshare(RelayBoard):
    """Coils are written one by one, since boards disagree on the byte order of a bank."""

    def __init__(self, where: BoardAddress, log: WireLog) -> None:
        import minimalmodbus

        self._log, self._where = log, where
        self._port = SerialPort("jig", where.address, where.baud, "Check the RS-485 adapter.")
        self._port.open()
        try:
            self._board = minimalmodbus.Instrument(self._port.lend(_TIMEOUT_S), where.modbus_id)
            self._closed: frozenset[int] | None = None
            self._reversed = False
            self._learn_order()
            version = self._call(
                "read version", lambda: self._board.read_register(_VERSION_REGISTER)
            )
        except BaseException:
            self.close()
            raise
        self.idn = Idn("Waveshare", f"{where.channels} relays", "", f"V{version / 100:.2f}")
        self.facts = {"Coil order": "bytes reversed" if self._reversed else "standard Modbus"}

    def _learn_order(self) -> None:
        """One closed relay of the jig completes no circuit, so it is harmless."""
        self.set_closed(frozenset())
        probe = frozenset(self._where.relays[:1])
        self._write(self._where.relays[0], True)
        self._reversed = self._state() != probe
        self._closed = probe
        self.set_closed(probe)
        self.set_closed(frozenset())

    def set_closed(self, relays: frozenset[int]) -> None:
        before, self._closed = self._closed, None  # unknown, should this be cut short
        if before is None or not relays:
            self._write(_ALL_COILS, False)
            before = frozenset()
        for relay in (*sorted(before - relays), *sorted(relays - before)):  # break before make
            self._write(relay, relay in relays)
        if (found := self._state()) != relays:
            raise BenchError(
                f"jig: closed relays {sorted(relays)}, but the board reads {sorted(found)}"
            )
        self._closed = relays

    def close(self) -> None:
        self._port.close()

    def _write(self, coil: int, on: bool) -> None:
        self._call(f"coil {coil} {'on' if on else 'off'}", lambda: self._board.write_bit(coil, on))

    def _state(self) -> frozenset[int]:
        count = self._where.channels
        bits = self._call("read coils", lambda: self._board.read_bits(0, count, functioncode=1))
        return frozenset(
            at ^ (count - 8) if self._reversed else at for at, bit in enumerate(bits) if bit
        )

    def _call(self, what: str, call: Callable[[], T]) -> T:
        self._log.note("jig", ">", what)
        time.sleep(0.004)  # the silence between frames
        try:
            answer = call()
        except Exception as error:  # Modbus, pyserial or termios
            self._log.note("jig", "!", str(error))
            where = self._where
            raise BenchError(
                f"jig: '{what}' failed on {where.address} ({str(error)[:80]}). Check the board's "
                "supply and wires, and "
                f"that it has baud = {where.baud}, modbus_id = {where.modbus_id} and channels = "
                f"{where.channels}."
            ) from None
        self._log.note("jig", "<", "done" if answer is None else str(answer))
        return answer
