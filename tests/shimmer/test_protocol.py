"""Driver and simulator, each against the firmware's own bytes."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.shimmer import protocol
from rig.shimmer.link import Link
from rig.shimmer.packets import Layout, Timeline
from rig.shimmer.protocol import Packet, Parser, Refusal, Reply, Skipped, StatusPush
from rig.shimmer.registers import Channel, Chip, Inputs, InternalSignal, Mux
from rig.shimmer.setups import Setup
from rig.sim import wire
from rig.sim.bench import SimulatedBench
from rig.sim.firmware import Build, Firmware
from rig.sim.options import SimOptions
from rig.sim.sampler import Sampler
from rig.system.wirelog import WireLog
from tests.helpers import VECTORS

hexes = bytes.fromhex
PACKETS = [step for step in VECTORS["bluetooth"] if "packet" in step]
ECG = [chip.to_bytes() for chip in Setup.ecg().chips]
REQUESTS = {
    request.wire: request
    for request in (
        *(value for value in vars(protocol).values() if isinstance(value, protocol.Request)),
        protocol.get_status(),
        protocol.inquiry(),
        protocol.read_infomem(224, 6),
        protocol.read_infomem(0, 30),
        protocol.read_infomem(3, 3),
        *(protocol.get_registers(chip) for chip in (0, 1)),
        *(protocol.set_registers(chip, ECG[chip]) for chip in (0, 1)),
        protocol.set_registers(0, b"\x02"),
        *map(protocol.set_divider, (32, 64)),
        *(protocol.set_sensors(hexes(bits)) for bits in ("180000", "000018", "180018")),
        *map(protocol.set_crc, (0, 1, 2)),
    )
}


@pytest.mark.parametrize("case", VECTORS["crc"])
def test_both_crcs_match_the_firmware(case):
    data = hexes(case["data"])
    assert protocol.crc(data) == hexes(case["wire"])
    assert wire.with_crc(np.frombuffer(data, np.uint8)[None], 2).tobytes()[-2:] == hexes(
        case["wire"]
    )


@pytest.mark.parametrize("chunk", [1, 3, 1000])
def test_driver_follows_the_conversation(chunk):
    parser, followed = Parser(), 0
    for step in VECTORS["bluetooth"]:
        if "request" in step:
            if not (request := REQUESTS.get(hexes(step["request"]))):
                continue  # a command that the driver never sends
            if request.wire[0] == 0x8B:
                parser.crc_bytes = request.wire[1]
            parser.awaited, data = request, hexes(step["reply"])
            body = data[: len(data) - parser.crc_bytes]
            expected = Refusal() if body == b"\xfe" else Reply(body[1 + len(request.header) :])
        elif "packet" in step:
            parser.layout, data = Layout((step["bits"],) * 2), hexes(step["packet"])
            expected = Packet(data[1 : len(data) - step["crc_bytes"]])
        else:
            data = hexes(step["unsolicited"])
            expected = StatusPush(data[-1])
        pieces = [data[at : at + chunk] for at in range(0, len(data), chunk)]
        assert [event for piece in pieces for event in parser.feed(piece)] == [expected], step
        followed += 1
    assert followed == 53


@pytest.mark.parametrize("step", PACKETS)
def test_driver_decodes_packets(step):
    layout = Layout((step["bits"],) * 2)
    samples, wanted = layout.decode(hexes(step["packet"])[1 : 1 + layout.size]), step["decoded"]
    chips = [wanted["chip1"], wanted["chip2"]]
    assert samples.ticks.tolist() == [wanted["timestamp"]]
    assert samples.status.tolist() == [[chip["status"] for chip in chips]]
    assert samples.counts.tolist() == [[chip[name] for chip in chips for name in ("ch1", "ch2")]]


def test_simulator_follows_the_conversation(tmp_path):
    sim = SimulatedBench(tmp_path, SimOptions())
    sampler = Sampler(sim.board, np.random.default_rng(0), {})
    sampler.ticks_at = lambda t_s: 0  # the clock is frozen in the vectors
    firmware = Firmware(sim.loop, Build(hexes("000666AABBCC"), b"Shimmer_BBCC"), sampler, {})
    said = []
    firmware.send = said.append
    for step in VECTORS["bluetooth"]:
        if "packet" in step:
            chips = {}
            for at, chip in enumerate((step["decoded"]["chip1"], step["decoded"]["chip2"])):
                codes = chip.get("adc_24bit_input", (chip["ch1"], chip["ch2"]))
                chips[at] = np.array([[chip["status"]], *([code] for code in codes)])
            ticks = np.array([step["decoded"]["timestamp"]])
            rows = wire.packets(bytes(firmware.infomem[3:6]), ticks, chips)
            assert wire.with_crc(rows, firmware.crc_bytes).tobytes() == hexes(step["packet"])
            continue
        said.clear()
        if "event" in step:
            firmware.dock(step["event"] == "docked")
        else:
            firmware.receive(hexes(step["request"]))
            sim.loop.advance_to(sim.loop.now_s + 2)
        assert b"".join(said) == hexes(step.get("reply", step.get("unsolicited"))), step


def test_setups_are_the_documented_bytes():
    def as_hex(setup):
        return [chip.to_bytes().hex(" ") for chip in setup.chips]

    assert as_hex(Setup.ecg()) == ["03 a0 10 40 40 2d 00 00 02 03", "03 a0 10 40 47 00 00 00 02 01"]
    assert as_hex(Setup.square_wave()) == ["03 a3 10 45 45 00 00 00 02 01"] * 2
    assert as_hex(Setup.lead_off()) == [
        "03 e0 54 10 10 30 07 00 02 03",
        "03 e0 54 13 17 00 04 00 02 01",
    ]
    assert Chip(respiration_on=True, respiration_phase_steps=10).to_bytes()[8] == 0xEA


channels = st.builds(
    Channel, st.sampled_from([1, 2, 3, 4, 6, 8, 12]), st.sampled_from(Mux), st.booleans()
)
inputs = st.integers(0, 15).map(Inputs)


@given(
    st.builds(
        Chip,
        rate_sps=st.sampled_from([125, 500, 8000]),
        ch1=channels,
        ch2=channels,
        test_signal=st.sampled_from(InternalSignal),
        threshold_pct=st.sampled_from([95.0, 87.5, 70.0]),
        current_na=st.sampled_from([6, 22, 6000, 22000]),
        lead_off_inputs=inputs,
        rld_inputs=inputs,
        respiration_phase_steps=st.integers(0, 15),
        **dict.fromkeys(("rld_on", "comparators_on", "respiration_on", "clock_out"), st.booleans()),
    )
)
def test_registers_round_trip(chip):
    assert Chip.from_bytes(chip.to_bytes()) == chip


@pytest.mark.parametrize("wrong", [{"rate_sps": 512}, {"ch1": Channel(5)}, {"threshold_pct": 91}])
def test_a_value_with_no_code_is_refused(wrong):
    with pytest.raises(ValueError, match="the chip has no"):
        Chip(**wrong)


@pytest.mark.parametrize("crc_bytes", [0, 2])
def test_a_status_push_is_not_an_ack(crc_bytes):
    def sealed(message):
        return message + protocol.crc(message)[:crc_bytes]

    parser = Parser(crc_bytes)
    parser.awaited = protocol.STOP
    assert parser.feed(sealed(hexes("ff8a7137"))) == [StatusPush(0x37)]
    assert parser.feed(sealed(b"\xff")) == [Reply(b"")]


@given(st.integers(0, 19), st.booleans())
def test_damage_costs_only_the_damaged_packet(at, missing):
    whole = hexes("00 00 10 00 80 00 36 2A FF C9 D6 80 00 00 01 FF FF FF A6 B6")
    damaged = whole[:at] + (b"" if missing else bytes([whole[at] ^ 0x55])) + whole[at + 1 :]
    parser = Parser(2)
    parser.layout = Layout()
    events = parser.feed(whole + damaged + whole * 3)
    assert [e for e in events if not isinstance(e, Skipped)] == [Packet(whole[1:-2])] * 4


@pytest.mark.parametrize(
    ("stamps", "kept"),
    [
        ([-128, -64, 0, 64], [-128, -64, 0, 64]),
        ([-640, -576, 0, -448, -384], [-640, -576, -448, -384]),
        ([-640, -576, -576, -448, -384], [-640, -576, -448, -384]),
        ([-640, -576, -320, -256], [-640, -576, -320, -256]),
        ([0, -6400, -6336], [-6400, -6336]),
        ([-256, -191, -127], [-256, -191, -127]),
    ],
    ids=["wrap", "zeroed", "repeated", "lost", "zeroed first", "late interrupt"],
)
def test_timestamps(stamps, kept):
    timeline = Timeline(64)
    for stamp in stamps:
        timeline.add((stamp % 2**24).to_bytes(3, "little"))
    assert timeline.ticks == [2**24 + tick for tick in kept]


@pytest.mark.parametrize("crc_bytes", [0, 2])
@pytest.mark.parametrize("debris", [b"\x17\x00\x42", b"\x17"])
def test_a_stop_is_heard_after_a_damaged_last_packet(crc_bytes, debris):
    ack = b"\xff" + protocol.crc(b"\xff")[:crc_bytes]
    answers, arrived = [debris + ack], []
    link = Link("unused", WireLog())
    link.parser.crc_bytes, link.parser.layout = crc_bytes, Layout((24, 24))
    link.port = SimpleNamespace(
        write=lambda _: arrived.append(answers.pop() if answers else ack),
        read=lambda: arrived.pop() if arrived else time.sleep(0.01) or b"",
    )
    assert link.ask(protocol.STOP) == b""
    assert link.skipped_bytes >= len(debris)
