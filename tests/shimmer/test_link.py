"""The conversation with a unit, on a port that misbehaves."""

import time

import pytest

from rig.shimmer import protocol
from rig.shimmer.link import Link
from rig.shimmer.packets import Layout
from rig.system.wirelog import WireLog


class AcknowledgingPort:
    """Answers every write with `ack`, and puts `debris` before the first."""

    def __init__(self, ack, debris):
        self._ack = ack
        self._debris = debris
        self._unread = b""

    def write(self, _data):
        self._unread += self._debris + self._ack
        self._debris = b""

    def read(self):
        data = self._unread
        self._unread = b""
        if not data:
            time.sleep(0.01)
        return data


@pytest.mark.parametrize("crc_bytes", [0, 2])
@pytest.mark.parametrize("debris", [b"\x17\x00\x42", b"\x17"])
def test_a_stop_is_heard_after_a_damaged_last_packet(crc_bytes, debris):
    ack = b"\xff" + protocol.crc(b"\xff")[:crc_bytes]
    link = Link("unused", WireLog())
    link.parser.crc_bytes = crc_bytes
    link.parser.layout = Layout((24, 24))
    link.port = AcknowledgingPort(ack, debris)
    assert link.ask(protocol.STOP) == b""
    assert link.skipped_bytes >= len(debris)
