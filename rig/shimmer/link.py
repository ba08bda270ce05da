"""One conversation with a unit: a request at a time, amid its stream and its status pushes."""

import re
import time
from collections import deque

from rig.errors import BenchError
from rig.shimmer import protocol
from rig.shimmer.protocol import Packet, Parser, Refusal, Reply, Request, Skipped, StatusPush
from rig.system.serialport import SerialPort
from rig.system.wirelog import WireLog

ADVICE = "Check that the unit is on, charged, paired and in range."

_REPLY_DEADLINE_S = 4.0
_ASK_AGAIN_S = 1.0
_QUIET_S = 0.08
_PUSHES = rb"(?:\xff?\x8a\x71.{1,4}){0,4}"
_HARDWARE_REPLY = re.compile(rb"%b\xff\x25(.)(.{0,2}?)%b" % (_PUSHES, _PUSHES), re.DOTALL)


class Refused(BenchError):
    """The unit answered with a NACK."""


class Link:
    def __init__(self, address: str, log: WireLog) -> None:
        self.port = SerialPort("unit", address, advice=ADVICE)
        self.parser = Parser()
        self.packets: deque[bytes] = deque()
        self.pushes: list[int] = []
        self.packets_heard = self.skipped_bytes = self.stray_acks = 0
        self._log = log
        self._unlogged_packets = 0
        self._heard_s = 0.0

    @property
    def debris_bytes(self) -> int:
        """Those skipped, less the spare ACKs that old firmware sends."""
        return self.skipped_bytes - self.stray_acks * (1 + self.parser.crc_bytes)

    def settle(self) -> int:
        """Bring a unit in any state to silence, learn its CRC mode, and return its hardware id."""
        deadline_s = time.monotonic() + _REPLY_DEADLINE_S + 1
        heard = b""
        while time.monotonic() < deadline_s:
            heard += self._blurt(protocol.STOP, deadline_s)
            answer = self._blurt(protocol.HARDWARE, deadline_s)
            heard += answer
            if found := _HARDWARE_REPLY.fullmatch(answer):
                self.parser = Parser(len(found[2]), self.parser.status_bytes)
                self.packets.clear()
                return found[1][0]
        if heard and heard.count(0xFE) * 3 >= len(heard):
            raise Refused("unit: it refuses every command; switch SD sync off in its settings.")
        cause = "does not answer like a Shimmer" if heard else "does not answer"
        raise BenchError(
            f"unit: {self.port.address} {cause}. It must be the unit's Bluetooth port, not "
            f"the dock's. {ADVICE}"
        )

    def _blurt(self, request: Request, deadline_s: float) -> bytes:
        """Send, and return whatever comes until the line falls quiet."""
        self._send(request)
        heard = b""
        until_s = time.monotonic() + _ASK_AGAIN_S
        while time.monotonic() < min(until_s, deadline_s):
            if data := self.port.read():
                heard += data
                until_s = time.monotonic() + _QUIET_S
        self._log.note("unit", "<", heard[-200:])
        return heard

    def ask(self, request: Request, *, repeatable: bool = True) -> bytes:
        """The reply's payload. Packets that came before the reply are dropped."""
        deadline_s = time.monotonic() + _REPLY_DEADLINE_S
        while time.monotonic() < deadline_s:
            # The unit drops a reply when its transmit queue is full.
            payload = self.try_once(request, _ASK_AGAIN_S if repeatable else _REPLY_DEADLINE_S)
            if payload is not None:
                return payload
            # After a damaged last packet, a reply passes for part of one that never ends.
            quiet = time.monotonic() - self._heard_s > _ASK_AGAIN_S / 2
            if quiet and (rest := self.parser.start_afresh()):
                self._skip(rest)
        raise BenchError(f"unit: no reply to '{request.name}' in {_REPLY_DEADLINE_S:g} s. {ADVICE}")

    def try_once(self, request: Request, timeout_s: float = _ASK_AGAIN_S) -> bytes | None:
        self.parser.awaited = request
        self._send(request)
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            answer = self.listen()
            if isinstance(answer, Refusal):
                raise Refused(f"unit: it refused '{request.name}'")
            if answer:
                return answer.payload
        return None

    def listen(self) -> Reply | Refusal | None:
        """Take in what has arrived; return the awaited answer if it is among it."""
        answer = None
        if data := self.port.read():
            self._heard_s = time.monotonic()
        for event in self.parser.feed(data):
            if isinstance(event, Packet):
                self.packets.append(event.record)
                self.packets_heard += 1
                self._unlogged_packets += 1
            elif isinstance(event, Skipped):
                self._skip(event.data)
            elif isinstance(event, StatusPush):
                self.pushes.append(event.status)
                self._note("<", f"status push {event.status:02x}")
            else:
                answer = event
                self.packets.clear()
                said = "NACK" if isinstance(event, Refusal) else f"ACK {event.payload.hex(' ')}"
                self._note("<", said.strip())
        return answer

    def _skip(self, data: bytes) -> None:
        self.skipped_bytes += len(data)
        self.stray_acks += data == b"\xff" + protocol.crc(b"\xff")[: self.parser.crc_bytes]
        self._note("!", f"skipped {data[:200].hex(' ')}")

    def _send(self, request: Request) -> None:
        self._note(">", f"{request.wire.hex(' ')}  ({request.name})")
        self.port.write(request.wire)

    def _note(self, direction: str, text: str) -> None:
        if self._unlogged_packets:
            self._log.note("unit", "<", f"{self._unlogged_packets} packets")
            self._unlogged_packets = 0
        self._log.note("unit", direction, text)
