"""Waveshare Modbus RTU relay boards, 16 and 32 channels."""

import time
from collections.abc import Callable
from typing import TypeVar

from rig.errors import BenchError
from rig.instruments.relays import CHECK_BOARD, BoardAddress, RelayBoard
from rig.instruments.scpi import Idn
from rig.system.serialport import SerialPort
from rig.system.wirelog import Direction, WireLog

T = TypeVar("T")

_ALL_COILS = 0x00FF  # a coil address that stands for every relay
_VERSION_REGISTER = 0x8000  # it holds hundredths
_READ_COILS = 1  # the Modbus function
_TIMEOUT_S = 1.0
_FRAME_GAP_S = 0.004  # the silence that Modbus RTU needs between frames


class Waveshare(RelayBoard):
    """Drives a Waveshare board over RS-485.

    Coils are written one by one, since boards disagree on the byte order of a bank.
    """

    def __init__(self, where: BoardAddress, log: WireLog) -> None:
        import minimalmodbus

        self._where = where
        self._log = log
        self._closed: frozenset[int] | None = None  # None while it is not known
        self._bytes_reversed = False
        self._port = SerialPort("jig", where.address, where.baud, "Check the RS-485 adapter.")
        self._port.open()
        try:
            self._board = minimalmodbus.Instrument(self._port.lend(_TIMEOUT_S), where.modbus_id)
            self._learn_byte_order()
            version = self._read_version()
        except BaseException:
            self.close()
            raise
        self.idn = Idn("Waveshare", f"{where.channels} relays", firmware=version)
        self.facts = {"Coil order": "standard Modbus"}
        if self._bytes_reversed:
            self.facts = {"Coil order": "bytes reversed"}

    def _learn_byte_order(self) -> None:
        """Close one relay, and see where it shows among the coils that are read back.

        One closed relay of the jig completes no circuit, so it is harmless.
        """
        self.set_closed(frozenset())
        relay = self._where.relays[0]
        probe = frozenset({relay})
        self._write_coil(relay, on=True)
        self._bytes_reversed = self._read_closed() != probe
        self._closed = probe
        self.set_closed(probe)  # writes nothing, but reads back in the order just learnt
        self.set_closed(frozenset())

    def set_closed(self, relays: frozenset[int]) -> None:
        before = self._closed
        self._closed = None  # should this be cut short
        if before is None or not relays:
            self._write_coil(_ALL_COILS, on=False)
            before = frozenset()
        # Break before make.
        for relay in sorted(before - relays):
            self._write_coil(relay, on=False)
        for relay in sorted(relays - before):
            self._write_coil(relay, on=True)
        self.switched_s = time.monotonic()
        found = self._read_closed()
        if found != relays:
            raise BenchError(
                f"jig: closed relays {sorted(relays)}, but the board reads {sorted(found)}",
                headline=CHECK_BOARD,
            )
        self._closed = relays

    def close(self) -> None:
        self._port.close()

    def _read_version(self) -> str:
        version = self._call("read version", lambda: self._board.read_register(_VERSION_REGISTER))
        return f"V{version / 100:.2f}"

    def _write_coil(self, coil: int, *, on: bool) -> None:
        state = "on" if on else "off"
        self._call(f"coil {coil} {state}", lambda: self._board.write_bit(coil, on))

    def _read_closed(self) -> frozenset[int]:
        count = self._where.channels
        bits = self._call("read coils", lambda: self._board.read_bits(0, count, _READ_COILS))
        closed = frozenset(coil for coil, bit in enumerate(bits) if bit)
        if self._bytes_reversed:
            # This mirrors the number of a coil's byte, and leaves its place in the byte.
            return frozenset(coil ^ (count - 8) for coil in closed)
        return closed

    def _call(self, what: str, call: Callable[[], T]) -> T:
        """Make one Modbus exchange, which the log and any error message call `what`."""
        self._log.note("jig", Direction.SENT, what)
        time.sleep(_FRAME_GAP_S)
        try:
            answer = call()
        except Exception as error:  # Modbus, pyserial or termios
            self._log.note("jig", Direction.REMARK, str(error))
            where = self._where
            raise BenchError(
                f"jig: '{what}' failed on {where.address} ({str(error)[:80]}). Check the board's "
                f"supply and wires, and that it has baud = {where.baud}, "
                f"modbus_id = {where.modbus_id} and channels = {where.channels}.",
                headline=CHECK_BOARD,
            ) from None
        if answer is None:
            self._log.note("jig", Direction.RECEIVED, "done")
        else:
            self._log.note("jig", Direction.RECEIVED, str(answer))
        return answer
