"""An instrument on RS-232."""

import threading
import time

from rig.instruments.link import Framing
from rig.system.serialport import SerialPort

#: Ctrl-C is these instruments' device clear. The line feed ends it for one that has none.
_DEVICE_CLEAR = b"\x03\n"
_QUIET_S = 0.1  # a reply that was held back for a closed port has come by then
_LONGEST_DRAIN_S = 1.0
_NEXT_LINE_S = 0.25  # time enough for the reply to a quick query that was already waiting
_READER_LEAVES_S = 1.0
_FLOW_CONTROL = b"\x11\x13"  # XON and XOFF, which a 34970A sends as it leaves the factory
_BITS_PER_BYTE = 11  # at the most, with start, parity and stop bits
_PIECE_S = 0.5  # a long message goes in pieces of this length, each within the port's deadline


class SerialLink:
    """A serial port that is set up once, as it opens, and never again while bytes are under way."""

    may_carry_old_replies = True
    must_stay_open = False

    def __init__(self, device: str, port: str, framing: Framing) -> None:
        self._piece_bytes = max(1, int(_PIECE_S * framing.baud / _BITS_PER_BYTE))
        self._port = SerialPort(device, port, framing.baud, character=framing.character)
        self._in_use = threading.Lock()  # so that the port never closes under a read
        self._closing = False
        self._heard = b""
        self._port.open()
        self._port.write(_DEVICE_CLEAR)
        self._drain()

    def send(self, message: bytes, timeout_s: float) -> None:
        for start in range(0, len(message), self._piece_bytes):
            self._port.write(message[start : start + self._piece_bytes])

    def receive(self, timeout_s: float) -> str:
        deadline_s = time.monotonic() + timeout_s
        with self._in_use:
            while b"\n" not in self._heard:
                if self._closing or time.monotonic() > deadline_s:
                    raise TimeoutError
                self._heard += self._port.read()
        line, _, self._heard = self._heard.partition(b"\n")
        return line.translate(None, _FLOW_CONTROL).decode("latin-1")

    def line_that_follows(self) -> str | None:
        try:
            return self.receive(_NEXT_LINE_S)
        except TimeoutError:
            if not self._heard.strip():
                return None
        return self.receive(_LONGEST_DRAIN_S)  # it has begun, on a slow line

    def close(self) -> None:
        self._closing = True
        was_free = self._in_use.acquire(timeout=_READER_LEAVES_S)
        self._port.close()
        if was_free:
            self._in_use.release()

    def _drain(self) -> None:
        """Drop whatever the instrument says before it is asked anything."""
        began_s = heard_s = time.monotonic()
        while time.monotonic() < min(heard_s + _QUIET_S, began_s + _LONGEST_DRAIN_S):
            if self._port.read():
                heard_s = time.monotonic()
