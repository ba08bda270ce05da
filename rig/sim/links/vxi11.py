"""VXI-11's core channel, as much as PyVISA uses: ONC RPC over TCP, with no port mapper."""

import struct
import time

from rig.sim.links.ports import Channel
from rig.sim.links.scpi import Instrument, Session

_CREATE_LINK, _WRITE, _READ, _CLEAR, _DESTROY_LINK = 10, 11, 12, 15, 23
_END_FLAG, _END_REASON = 8, 4
_NOT_SUPPORTED, _TIMED_OUT = 8, 15
_LAST_FRAGMENT = 1 << 31


class Vxi11:
    def __init__(self, instrument: Instrument, channel: Channel) -> None:
        self._loop, self._channel = instrument.loop, channel
        self._session = Session(instrument, self._answered)
        self._heard = self._record = self._message = self._answer = b""
        self._reading: tuple[bytes, int, float] | None = None  # call id, size, deadline
        self._loop.chores.append(self._finish_read)

    def received(self, data: bytes) -> None:
        self._heard += data
        while len(self._heard) >= 4:
            mark = int.from_bytes(self._heard[:4])
            if len(self._heard) < (end := 4 + mark % _LAST_FRAGMENT):
                return
            self._record, self._heard = self._record + self._heard[4:end], self._heard[end:]
            if mark & _LAST_FRAGMENT:
                record, self._record = self._record, b""
                self._call(record[:4], int.from_bytes(record[20:24]), record[40:])

    def disconnected(self) -> None:
        self._loop.chores.remove(self._finish_read)

    def _call(self, xid: bytes, procedure: int, arguments: bytes) -> None:
        if procedure == _CREATE_LINK:
            self._reply(xid, 0, 1, 0, 2**16)
        elif procedure == _WRITE:
            flags, size = struct.unpack_from(">2I", arguments, 12)
            self._message += arguments[20 : 20 + size]
            if flags & _END_FLAG:  # this frames the message, so it may hold line feeds
                message, self._message = self._message, b""
                self._session.message(message.removesuffix(b"\n"))
            self._reply(xid, 0, size)
        elif procedure == _READ:
            size, timeout_ms = struct.unpack_from(">2I", arguments, 4)
            self._reading = xid, size, time.monotonic() + timeout_ms / 1000
            self._finish_read()
        else:
            self._answer = b""
            self._reply(xid, 0 if procedure in (_CLEAR, _DESTROY_LINK) else _NOT_SUPPORTED)

    def _answered(self, line: bytes) -> None:
        self._answer += line
        self._finish_read()

    def _finish_read(self) -> None:
        if not self._reading or (not self._answer and time.monotonic() < self._reading[2]):
            return
        (xid, size, _), self._reading = self._reading, None
        size = min(size, self._answer.find(b"\n") + 1)
        data, self._answer = self._answer[:size], self._answer[size:]
        reason = _END_REASON * data.endswith(b"\n")
        self._reply(xid, 0 if data else _TIMED_OUT, reason, len(data), data=data)

    def _reply(self, xid: bytes, *words: int, data: bytes = b"") -> None:
        accepted = (1, 0, 0, 0, 0)
        body = (
            xid
            + struct.pack(f">{5 + len(words)}I", *accepted, *words)
            + data
            + bytes(-len(data) % 4)
        )
        self._channel.send((_LAST_FRAGMENT | len(body)).to_bytes(4) + body)
