"""Turns the bytes that a unit sends into events, without any I/O."""

from dataclasses import dataclass

from rig.shimmer.packets import ALWAYS_ZERO, Layout
from rig.shimmer.protocol import ACK, FULL_CRC_BYTES, NACK, STATUS_HEADER, Request, crc

_PACKET_START = b"\x00"
_PUSH_START = STATUS_HEADER[:1]
_PREFIXED_PUSH = ACK + STATUS_HEADER


@dataclass(frozen=True)
class Packet:
    """One sample of the stream, as a record that a `Layout` can decode."""

    record: bytes


@dataclass(frozen=True)
class Reply:
    """The ACK of the awaited request, with whatever it asked for."""

    payload: bytes


@dataclass(frozen=True)
class Refusal:
    """A NACK of the awaited request."""


@dataclass(frozen=True)
class StatusPush:
    """A status that the unit sent unasked, as it does when it is docked."""

    status: int


@dataclass(frozen=True)
class Skipped:
    """Bytes that belong to no message that was expected."""

    data: bytes


Event = Packet | Reply | Refusal | StatusPush | Skipped


class _Incomplete(Exception):
    """What the message is cannot be said until more bytes come."""


class Parser:
    """Splits the byte stream by length, since every marker byte also occurs in sample data.

    Its owner keeps the public attributes in step with what the unit has been told.
    """

    def __init__(self, crc_bytes: int = 0, status_bytes: int = 1) -> None:
        self.crc_bytes = crc_bytes
        self.status_bytes = status_bytes
        self.pushes_prefixed = True  # whether a status push begins with an ACK byte
        self.layout: Layout | None = None  # without one, no packet is recognized
        self.awaited: Request | None = None  # cleared once it is answered
        self._buffer = b""
        self._at = 0  # where the next message begins in the buffer
        self._in_step = True  # False after a skipped byte, until a message is recognized

    def feed(self, data: bytes) -> list[Event]:
        """Take more bytes, and return the events that they complete."""
        self._buffer += data
        self._at = 0
        events: list[Event] = []
        try:
            while self._at < len(self._buffer):
                event = self._read_message()
                self._in_step = event is not None
                if event is None:
                    self._skip_byte(events)
                    continue
                events.append(event)
                if isinstance(event, Reply | Refusal):
                    self.awaited = None
        except _Incomplete:
            pass
        self._buffer = self._buffer[self._at :]
        return events

    def start_afresh(self) -> bytes:
        """Take the next byte for the start of a message, and return the bytes left over.

        That is only safe once the line has fallen quiet.
        """
        left_over = self._buffer
        self._buffer = b""
        self._in_step = True
        return left_over

    def _skip_byte(self, events: list[Event]) -> None:
        """Pass over one byte. A run of skipped bytes makes a single event."""
        skipped = self._peek(1)
        self._at += 1
        if events and isinstance(events[-1], Skipped):
            events[-1] = Skipped(events[-1].data + skipped)
        else:
            events.append(Skipped(skipped))

    def _read_message(self) -> Event | None:
        """Read the next message. Like each `_read_` method, it moves on only if it finds one."""
        first = self._peek(1)
        if first == _PACKET_START and self.layout:
            return self._read_packet(self.layout)
        if first == _PUSH_START:
            return self._read_push(STATUS_HEADER)
        if first == NACK and self.awaited and self._read_lone_byte():
            return Refusal()
        if first == ACK:
            return self._read_reply_or_push()
        return None

    def _read_reply_or_push(self) -> Reply | StatusPush | None:
        """Read a message that begins with an ACK byte, as a status push may do too."""
        if not self.awaited:
            return self._read_push(_PREFIXED_PUSH)
        if self.awaited.header:
            return self._read_reply(self.awaited) or self._read_push(_PREFIXED_PUSH)
        # Only the CRC or the bytes behind it can tell a bare ACK from a push.
        may_be_push = self.crc_bytes > 0 or self.pushes_prefixed
        if may_be_push and self._buffer.startswith(_PUSH_START, self._at + 1):
            return self._read_push(_PREFIXED_PUSH)
        if self._read_lone_byte():
            return Reply(b"")
        return None

    def _read_lone_byte(self) -> bool:
        """Read a bare ACK or NACK, and return whether it can be believed."""
        # With no CRC to vouch for it, one such byte amid damaged packets proves nothing.
        if self.layout and not self._in_step and not self.crc_bytes:
            return False
        message = self._peek_checked(1)
        if message is None:
            return False
        self._move_past(message)
        return True

    def _read_packet(self, layout: Layout) -> Packet | None:
        message = self._peek_checked(1 + layout.size)
        if message is None:
            return None
        record = message[1:]
        # Without a full CRC, the status bits that are always zero help to find a packet's start.
        if self.crc_bytes < FULL_CRC_BYTES:
            for offset in layout.status_offsets:
                if record[offset] & ALWAYS_ZERO:
                    return None
        self._move_past(message)
        return Packet(record)

    def _read_push(self, prefix: bytes) -> StatusPush | None:
        if not self._begins_with(prefix):
            return None
        message = self._peek_checked(len(prefix) + self.status_bytes)
        if message is None:
            return None
        self._move_past(message)
        return StatusPush(message[len(prefix)])

    def _read_reply(self, request: Request) -> Reply | None:
        prefix = ACK + request.header
        if not self._begins_with(prefix):
            return None
        size = len(prefix) + request.size
        if request.count_at is not None:
            size += self._peek(size)[len(prefix) + request.count_at]
        message = self._peek_checked(size)
        if message is None:
            return None
        self._move_past(message)
        return Reply(message[len(prefix) :])

    def _begins_with(self, prefix: bytes) -> bool:
        """Whether `prefix` comes next. It waits for more bytes only while that is still open."""
        arrived = self._buffer[self._at : self._at + len(prefix)]
        return prefix.startswith(arrived) and self._peek(len(prefix)) == prefix

    def _peek(self, size: int) -> bytes:
        """The next `size` bytes. Raises _Incomplete if they have not all come."""
        end = self._at + size
        if end > len(self._buffer):
            raise _Incomplete
        return self._buffer[self._at : end]

    def _peek_checked(self, size: int) -> bytes | None:
        """The next `size` bytes, if the CRC behind them is right."""
        whole = self._peek(size + self.crc_bytes)
        message = whole[:size]
        if crc(message)[: self.crc_bytes] != whole[size:]:
            return None
        return message

    def _move_past(self, message: bytes) -> None:
        self._at += len(message) + self.crc_bytes
