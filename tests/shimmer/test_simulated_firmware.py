"""The simulated unit, against the same firmware bytes that the driver is held to."""

import numpy as np
import pytest
import serial

from rig.sim.bench import SimulatedBench
from rig.sim.options import SimOptions
from rig.sim.unit import wire
from rig.sim.unit.build import Build
from rig.sim.unit.firmware import Firmware
from rig.sim.unit.sampler import Sampler
from tests.helpers import VECTORS, serving


@pytest.mark.parametrize("case", VECTORS["crc"])
def test_the_simulators_crc_matches_the_firmware(case):
    row = np.frombuffer(bytes.fromhex(case["data"]), np.uint8)[np.newaxis]
    assert wire.with_crc(row, 2).tobytes()[-2:] == bytes.fromhex(case["wire"])


def simulated_packet(firmware, decoded):
    """The packet that the simulator makes of the values in a recorded one."""
    chips = {}
    for number, chip in enumerate((decoded["chip1"], decoded["chip2"])):
        ch1, ch2 = chip.get("adc_24bit_input", (chip["ch1"], chip["ch2"]))
        chips[number] = np.array([[chip["status"]], [ch1], [ch2]])
    ticks = np.array([decoded["timestamp"]])
    rows = wire.packets(bytes(firmware.infomem[3:6]), ticks, chips)
    return wire.with_crc(rows, firmware.crc_bytes).tobytes()


def test_simulator_follows_the_conversation(tmp_path):
    sim = SimulatedBench(tmp_path, SimOptions())
    sampler = Sampler(sim.board, np.random.default_rng(0), {})
    sampler.ticks_at = lambda t_s: 0  # the clock is frozen in the vectors
    firmware = Firmware(
        sim.loop, Build(bytes.fromhex("000666AABBCC"), b"Shimmer_BBCC"), sampler, {}
    )
    said = []
    firmware.send = said.append
    for step in VECTORS["bluetooth"]:
        if "packet" in step:
            assert simulated_packet(firmware, step["decoded"]) == bytes.fromhex(step["packet"])
            continue
        if step.get("request") == "95":
            continue  # its charger byte is a stub's; firmware_states.json has the firmware's own
        said.clear()
        if "event" in step:
            firmware.dock(step["event"] == "docked")
        else:
            firmware.receive(bytes.fromhex(step["request"]))
            sim.loop.advance_to(sim.loop.now_s + 2)
        assert b"".join(said) == bytes.fromhex(step.get("reply", step.get("unsolicited"))), step


@pytest.mark.parametrize(
    ("model", "request_", "reply"),
    [
        ("0.11.0", "2E", "FF2F030000000B00"),
        ("0.11.0", "A3 96", "FF"),
        ("shimmer3r", "3F", "FF250A"),
        ("shimmer3r", "72", "FF8A712000"),
    ],
)
def test_other_firmware_answers_as_recorded(tmp_path, model, request_, reply):
    """On 0.11, A3 is unknown, so its argument runs as a command."""
    with (
        serving(tmp_path, models=[model]) as sim,
        serial.serial_for_url(sim.unit_port, timeout=20) as port,
    ):
        port.write(bytes.fromhex(request_))
        assert port.read(len(reply) // 2).hex().upper() == reply
