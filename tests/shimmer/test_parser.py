"""The parser, against the firmware's own bytes and against damaged ones."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.shimmer import protocol
from rig.shimmer.packets import Layout
from rig.shimmer.parser import Packet, Parser, Refusal, Reply, Skipped, StatusPush
from rig.shimmer.setups import Setup
from tests.helpers import VECTORS

SET_CRC_OPCODE = 0x8B


def requests_by_wire():
    """The requests that the driver can make, by the bytes that they send."""
    requests = [value for value in vars(protocol).values() if isinstance(value, protocol.Request)]
    requests += [
        protocol.get_status(),
        protocol.inquiry(),
        protocol.read_infomem(224, 6),
        protocol.read_infomem(0, 30),
        protocol.read_infomem(3, 3),
        protocol.set_registers(0, b"\x02"),
        protocol.set_divider(32),
        protocol.set_divider(64),
    ]
    for number, chip in enumerate(Setup.ecg().chips):
        requests.append(protocol.get_registers(number))
        requests.append(protocol.set_registers(number, chip.to_bytes()))
    for bitmap in ("180000", "000018", "180018"):
        requests.append(protocol.set_sensors(bytes.fromhex(bitmap)))
    for size in (0, 1, 2):
        requests.append(protocol.set_crc(size))
    return {request.wire: request for request in requests}


def answer_in(data, request, crc_bytes):
    """The event that a recorded reply should give."""
    body = data[: len(data) - crc_bytes]
    if body == b"\xfe":
        return Refusal()
    return Reply(body[1 + len(request.header) :])


def feed_in_chunks(parser, data, chunk):
    events = []
    for at in range(0, len(data), chunk):
        events += parser.feed(data[at : at + chunk])
    return events


@pytest.mark.parametrize("chunk", [1, 3, 1000])
def test_the_parser_follows_the_conversation(chunk):
    requests = requests_by_wire()
    parser = Parser()
    followed = 0
    for step in VECTORS["bluetooth"]:
        if "request" in step:
            request = requests.get(bytes.fromhex(step["request"]))
            if request is None:
                continue  # a command that the driver never sends
            if request.wire[0] == SET_CRC_OPCODE:
                parser.crc_bytes = request.wire[1]
            parser.awaited = request
            data = bytes.fromhex(step["reply"])
            expected = answer_in(data, request, parser.crc_bytes)
        elif "packet" in step:
            parser.layout = Layout((step["bits"], step["bits"]))
            data = bytes.fromhex(step["packet"])
            expected = Packet(data[1 : len(data) - step["crc_bytes"]])
        else:
            data = bytes.fromhex(step["unsolicited"])
            expected = StatusPush(data[-1])
        assert feed_in_chunks(parser, data, chunk) == [expected], step
        followed += 1
    assert followed == 53


@pytest.mark.parametrize("crc_bytes", [0, 2])
def test_a_status_push_is_not_an_ack(crc_bytes):
    def with_crc(message):
        return message + protocol.crc(message)[:crc_bytes]

    parser = Parser(crc_bytes)
    parser.awaited = protocol.STOP
    assert parser.feed(with_crc(bytes.fromhex("ff8a7137"))) == [StatusPush(0x37)]
    assert parser.feed(with_crc(b"\xff")) == [Reply(b"")]


@given(st.integers(0, 19), st.booleans())
def test_damage_costs_only_the_damaged_packet(at, missing):
    whole = bytes.fromhex("00 00 10 00 80 00 36 2A FF C9 D6 80 00 00 01 FF FF FF A6 B6")
    damaged = bytearray(whole)
    if missing:
        del damaged[at]
    else:
        damaged[at] ^= 0x55
    parser = Parser(crc_bytes=2)
    parser.layout = Layout()
    events = parser.feed(whole + damaged + whole * 3)
    messages = [event for event in events if not isinstance(event, Skipped)]
    assert messages == [Packet(whole[1:-2])] * 4
