"""One conversation with a unit: a request at a time, amid its stream and its status pushes."""

import re
import time
from collections import deque

from rig.errors import BenchError
from rig.shimmer import protocol
from rig.shimmer.parser import Packet, Parser, Refusal, Reply, Skipped, StatusPush
from rig.shimmer.protocol import ACK, NACK, Request
from rig.system.serialport import SerialPort
from rig.system.wirelog import Direction, WireLog

ADVICE = "Check that the unit is on, charged, paired and in range."
MOVE_CLOSER = "Move the unit closer"

_REPLY_DEADLINE_S = 4.0
_SETTLE_DEADLINE_S = 5.0
_ASK_AGAIN_S = 1.0
_QUIET_S = 0.08  # silence that ends an answer of unknown length
_CHATTER_S = 0.15  # data that last longer than this are a stream, not an answer
_STALLED_S = 0.5  # silence after which the rest of a message is no longer expected
_LOGGED_BYTES = 200  # the most of any unparsed bytes that the wire log shows
_PUSHES = rb"(?:\xff?\x8a\x71.{1,4}){0,4}"
#: The reply to protocol.HARDWARE in any CRC mode, with any status pushes around it.
_HARDWARE_REPLY = re.compile(
    _PUSHES + rb"\xff\x25(?P<hardware>.)(?P<crc>.{0,2}?)" + _PUSHES, re.DOTALL
)


class Refused(BenchError):
    """The unit answered with a NACK."""


class Link:
    """Sends requests to a unit, and sorts what comes back into replies, packets and pushes."""

    def __init__(self, address: str, log: WireLog) -> None:
        self.port = SerialPort("unit", address, advice=ADVICE)
        self.parser = Parser()
        self.packets: deque[bytes] = deque()  # the records that came after the last answer
        self.pushes: list[int] = []
        self.packets_heard = 0
        self.skipped_bytes = 0
        self.stray_acks = 0
        self._log = log
        self._unlogged_packets = 0
        self._last_heard_s = 0.0

    @property
    def debris_bytes(self) -> int:
        """The bytes skipped so far, less the spare ACKs that old firmware sends."""
        return self.skipped_bytes - self.stray_acks * len(self._bare_ack())

    def settle(self, *, likely_idle: bool = False) -> int:
        """Bring a unit in any state to silence, learn its CRC mode, and return its hardware id.

        One that is `likely_idle` is told to stop only if its first answer is not clean.
        """
        deadline_s = time.monotonic() + _SETTLE_DEADLINE_S
        heard = b""
        while time.monotonic() < deadline_s:
            if not likely_idle:
                answer, fell_quiet = self._ask_unparsed(protocol.STOP, deadline_s)
                heard += answer
                # A unit that is starting is deaf, and 0.x ignores a stop until its first sample.
                if not fell_quiet:
                    continue
            likely_idle = False
            answer, _ = self._ask_unparsed(protocol.HARDWARE, deadline_s)
            heard += answer
            if reply := _HARDWARE_REPLY.fullmatch(answer):
                self.parser = Parser(len(reply["crc"]), self.parser.status_bytes)
                self.packets.clear()
                return ord(reply["hardware"])
        raise self._why_not_settled(heard)

    def _ask_unparsed(self, request: Request, deadline_s: float) -> tuple[bytes, bool]:
        """Send a request. Returns what came, and whether it was an answer followed by silence."""
        self._send(request)
        heard = b""
        deadline_s = min(deadline_s, time.monotonic() + _ASK_AGAIN_S)
        while not heard and time.monotonic() < deadline_s:
            heard = self.port.read()
        first_heard_s = time.monotonic()
        last_heard_s = first_heard_s
        fell_quiet = False
        while heard and not fell_quiet and last_heard_s - first_heard_s < _CHATTER_S:
            if data := self.port.read():
                heard += data
                last_heard_s = time.monotonic()
            else:
                fell_quiet = time.monotonic() - last_heard_s >= _QUIET_S
        self._log.note("unit", Direction.RECEIVED, heard[-_LOGGED_BYTES:])
        return heard, fell_quiet

    def _why_not_settled(self, heard: bytes) -> BenchError:
        longest_nack_bytes = len(NACK) + protocol.FULL_CRC_BYTES
        if not heard:
            cause = "does not answer"
        elif heard.count(NACK) * longest_nack_bytes >= len(heard):
            return Refused(
                "unit: it refuses every command.", headline="Switch SD sync off in the unit"
            )
        else:
            cause = "does not answer like a Shimmer"
        return BenchError(
            f"unit: {self.port.address} {cause}. It must be the unit's Bluetooth port, not "
            f"the dock's. {ADVICE}",
            headline="Check the unit's connection",
        )

    def ask(
        self, request: Request, *, repeatable: bool = True, keep_packets: bool = False
    ) -> bytes:
        """Send a request and return its reply's payload.

        Packets that came earlier are dropped, unless they are to be kept. The unit drops a reply
        when its transmit queue is full, so a `repeatable` request is sent until it is answered.
        """
        timeout_s = _ASK_AGAIN_S if repeatable else _REPLY_DEADLINE_S
        deadline_s = time.monotonic() + _REPLY_DEADLINE_S
        while time.monotonic() < deadline_s:
            payload = self.try_once(request, timeout_s, keep_packets=keep_packets)
            if payload is not None:
                return payload
            # After a damaged last packet, a reply passes for part of one that never ends.
            if time.monotonic() - self._last_heard_s > _STALLED_S:
                left_over = self.parser.start_afresh()
                if left_over:
                    self._count_skipped(left_over)
        raise BenchError(
            f"unit: no reply to '{request.name}' in {_REPLY_DEADLINE_S:g} s. {ADVICE}",
            headline=MOVE_CLOSER,
        )

    def try_once(
        self, request: Request, timeout_s: float = _ASK_AGAIN_S, *, keep_packets: bool = False
    ) -> bytes | None:
        """Send a request once. Returns its reply's payload, or None if none came in time."""
        self.parser.awaited = request
        self._send(request)
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            answer = self.listen(keep_packets=keep_packets)
            if isinstance(answer, Refusal):
                raise Refused(f"unit: it refused '{request.name}'", headline="Restart the unit")
            if answer:
                return answer.payload
        return None

    def listen(self, *, keep_packets: bool = False) -> Reply | Refusal | None:
        """Take in what has arrived; return the awaited answer if it is among it."""
        data = self.port.read()
        if data:
            self._last_heard_s = time.monotonic()
        answer = None
        for event in self.parser.feed(data):
            if isinstance(event, Packet):
                self.packets.append(event.record)
                self.packets_heard += 1
                self._unlogged_packets += 1
            elif isinstance(event, Skipped):
                self._count_skipped(event.data)
            elif isinstance(event, StatusPush):
                self.pushes.append(event.status)
                self._note(Direction.RECEIVED, f"status push {event.status:02x}")
            else:
                answer = event
                if not keep_packets:
                    self.packets.clear()
                self._note(Direction.RECEIVED, _describe(answer))
        return answer

    def _count_skipped(self, data: bytes) -> None:
        self.skipped_bytes += len(data)
        if data == self._bare_ack():
            self.stray_acks += 1
        self._note(Direction.REMARK, f"skipped {data[:_LOGGED_BYTES].hex(' ')}")

    def _bare_ack(self) -> bytes:
        """An ACK with no payload, as it is sent in the present CRC mode."""
        return ACK + protocol.crc(ACK)[: self.parser.crc_bytes]

    def _send(self, request: Request) -> None:
        self._note(Direction.SENT, f"{request.wire.hex(' ')}  ({request.name})")
        self.port.write(request.wire)

    def _note(self, direction: Direction, text: str) -> None:
        """Add a line to the wire log, after one that counts the packets since the last."""
        if self._unlogged_packets:
            self._log.note("unit", Direction.RECEIVED, f"{self._unlogged_packets} packets")
            self._unlogged_packets = 0
        self._log.note("unit", direction, text)


def _describe(answer: Reply | Refusal) -> str:
    if isinstance(answer, Refusal):
        return "NACK"
    return f"ACK {answer.payload.hex(' ')}".strip()
