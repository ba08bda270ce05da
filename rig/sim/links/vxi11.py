"""VXI-11's core channel, as much as PyVISA uses: ONC RPC over TCP, with no port mapper."""

import struct
import time
from collections import deque
from dataclasses import dataclass
from enum import IntEnum

from rig.sim.links.ports import Channel
from rig.sim.links.scpi import Instrument, Session

_MARK_BYTES = 4  # each fragment of a record starts with its length and a last-fragment flag
_LAST_FRAGMENT = 1 << 31
# Fields of a call whose credentials are empty.
_CALL_ID = slice(0, 4)
_PROCEDURE = slice(20, 24)
_ARGUMENTS = slice(40, None)
#: The words after a reply's id: it is a reply, accepted, with an empty verifier, and it succeeded.
_ACCEPTED = (1, 0, 0, 0, 0)

_LINK_ID = 1
_NO_ABORT_PORT = 0
_LARGEST_WRITE_BYTES = 2**16
_END_FLAG = 8  # on a write: the message ends here
_END_REASON = 4  # on a read: the answer ends here


class _Procedure(IntEnum):
    CREATE_LINK = 10
    WRITE = 11
    READ = 12
    CLEAR = 15
    DESTROY_LINK = 23


class _Status(IntEnum):
    OK = 0
    NOT_SUPPORTED = 8
    TIMED_OUT = 15


@dataclass(frozen=True)
class _PendingRead:
    """A client's read that is waiting for the instrument to answer."""

    call_id: bytes
    most_bytes: int
    deadline_s: float  # in real time, as the client's timeout is


class Vxi11:
    """One client's VXI-11 connection to an instrument."""

    def __init__(self, instrument: Instrument, channel: Channel) -> None:
        self._loop = instrument.loop
        self._channel = channel
        self._session = Session(instrument, self._answered)
        self._heard = b""  # bytes, until they make a fragment
        self._record = b""  # fragments, until they make a call
        self._message = b""  # writes, until they make a SCPI message
        self._answer = b""  # what the instrument has said and the client has not read
        self._pending_read: _PendingRead | None = None
        self._calls: deque[bytes] = deque()  # those that wait behind a pending read
        self._loop.chores.append(self._serve)

    def received(self, data: bytes) -> None:
        self._heard += data
        while len(self._heard) >= _MARK_BYTES:
            mark = int.from_bytes(self._heard[:_MARK_BYTES], "big")
            end = _MARK_BYTES + (mark & ~_LAST_FRAGMENT)
            if len(self._heard) < end:
                return
            self._record += self._heard[_MARK_BYTES:end]
            self._heard = self._heard[end:]
            if mark & _LAST_FRAGMENT:
                record = self._record
                self._record = b""
                self._calls.append(record)
                self._serve()

    def disconnected(self) -> None:
        self._loop.chores.remove(self._serve)

    def _serve(self) -> None:
        """Answer calls strictly in turn, as an RPC server does."""
        self._finish_read()
        while self._calls and self._pending_read is None:
            self._call(self._calls.popleft())

    def _call(self, record: bytes) -> None:
        call_id = record[_CALL_ID]
        procedure = int.from_bytes(record[_PROCEDURE], "big")
        if procedure == _Procedure.CREATE_LINK:
            self._reply(call_id, _Status.OK, _LINK_ID, _NO_ABORT_PORT, _LARGEST_WRITE_BYTES)
        elif procedure == _Procedure.WRITE:
            self._write(call_id, record[_ARGUMENTS])
        elif procedure == _Procedure.READ:
            self._start_read(call_id, record[_ARGUMENTS])
        elif procedure in (_Procedure.CLEAR, _Procedure.DESTROY_LINK):
            self._answer = b""
            self._reply(call_id, _Status.OK)
        else:
            self._answer = b""
            self._reply(call_id, _Status.NOT_SUPPORTED)

    def _write(self, call_id: bytes, arguments: bytes) -> None:
        head = struct.Struct(">5I")
        _link, _timeout_ms, _lock_timeout_ms, flags, size = head.unpack_from(arguments)
        self._message += arguments[head.size : head.size + size]
        if flags & _END_FLAG:  # this frames the message, so it may hold line feeds
            message = self._message.removesuffix(b"\n")
            self._message = b""
            self._session.take_message(message)
        self._reply(call_id, _Status.OK, size)

    def _start_read(self, call_id: bytes, arguments: bytes) -> None:
        _link, most_bytes, timeout_ms = struct.unpack_from(">3I", arguments)
        deadline_s = time.monotonic() + timeout_ms / 1000
        self._pending_read = _PendingRead(call_id, most_bytes, deadline_s)
        self._finish_read()

    def _answered(self, line: bytes) -> None:
        self._answer += line
        self._finish_read()

    def _finish_read(self) -> None:
        """Reply to a pending read with at most one line, once there is one or its time is up."""
        read = self._pending_read
        if read is None:
            return
        if not self._answer and time.monotonic() < read.deadline_s:
            return
        self._pending_read = None
        line_bytes = self._answer.find(b"\n") + 1
        data = self._answer[: min(read.most_bytes, line_bytes)]
        self._answer = self._answer[len(data) :]
        status = _Status.OK if data else _Status.TIMED_OUT
        reason = _END_REASON if data.endswith(b"\n") else 0
        self._reply(read.call_id, status, reason, len(data), data=data)

    def _reply(self, call_id: bytes, status: _Status, *results: int, data: bytes = b"") -> None:
        words = (*_ACCEPTED, status, *results)
        padding = bytes(-len(data) % 4)  # to a whole word
        body = call_id + struct.pack(f">{len(words)}I", *words) + data + padding
        mark = _LAST_FRAGMENT | len(body)
        self._channel.send(mark.to_bytes(_MARK_BYTES, "big") + body)
