"""The simulated firmware in each state and version, against what the vendor's was seen to do."""

import json

import numpy as np
import pytest

from rig.sim.faults import parse_faults
from rig.sim.loop import Loop
from rig.sim.unit.build import BoardId, Build
from rig.sim.unit.firmware import Firmware
from rig.sim.unit.sampler import CRYSTAL_HZ, Sampler
from tests.helpers import ROOT

RECORDED = json.loads((ROOT / "tests/data/firmware_states.json").read_text())
LONGEST_START_S = 2.5


class SilentBoard:
    """Chips that read zero, since only the firmware is under test."""

    shared_clock = True

    def power_up(self, registers, at_s):
        """There is nothing to start."""

    def power_down(self):
        """There is nothing to stop."""

    def latest(self, chip, t_s):
        return np.zeros((3, len(t_s)), np.int64)


class Unit:
    """A simulated firmware with no radio, whose clock moves only when the test says so."""

    def __init__(self, version="1.1.3", faults=(), **build):
        faults = parse_faults(faults)
        numbers = tuple(int(part) for part in version.split("."))
        self.loop = Loop(None)
        self.sampler = Sampler(SilentBoard(), np.random.default_rng(0), faults)
        self.sampler.is_sending = lambda: False  # like the radio that the bytes were recorded with
        build = Build(bytes(6), b"unit", numbers, **build)
        self.firmware = Firmware(self.loop, build, self.sampler, faults)
        self.said = []
        self.packets = []
        self.firmware.send = self.said.append
        self.firmware.send_packets = self.packets.extend
        self.loop.streamers.append(self.firmware)

    def wait(self, seconds):
        self.loop.advance_to(self.loop.now_s + seconds)

    def ask(self, commands, wait_s=LONGEST_START_S):
        """Send commands in hex, and return what the last one brought."""
        for command in commands.split():
            self.said.clear()
            if command == "dock":
                self.firmware.dock(True)
            else:
                self.firmware.receive(bytes.fromhex(command))
            self.wait(wait_s)
        return b"".join(self.said).hex()

    def streams(self):
        self.packets.clear()
        self.wait(0.1)
        return bool(self.packets)

    def start_s(self):
        """Start a stream, stop it again, and return how long its first packet took."""
        self.packets.clear()
        began_s = self.loop.now_s
        self.ask("07", wait_s=0)
        while not self.packets and self.loop.now_s < began_s + LONGEST_START_S:
            self.wait(0.001)
        took_s = self.loop.now_s - began_s
        self.ask("20")
        return took_s

    def stamps(self):
        return [int.from_bytes(bytes(packet[1:4]), "little") for packet in self.packets]


def test_every_recorded_reply_and_state_is_matched():
    assert len(RECORDED["cases"]) == 124
    for case in RECORDED["cases"]:
        version, docked, before, command, reply, *afterwards = case
        unit = Unit(version, ["docked"] * docked)
        unit.ask(f"{RECORDED['set_up']} {before}")
        assert unit.ask(command) == reply, case
        for state in afterwards:
            assert unit.ask("72") == state["status"], case
            assert unit.streams() == state["packets"], case
            infomem = unit.firmware.infomem
            assert f"{infomem[:6].hex()}..{infomem[10:30].hex()}" == state["settings"], case


@pytest.mark.parametrize(
    ("start", "command", "reply"),
    [("07", "96", ""), ("92", "96", "ff"), ("07", "6100000103", "ff")],
)
def test_old_firmware_loses_a_reply_only_behind_a_packet(start, command, reply):
    unit = Unit("0.11.0")
    unit.ask(f"{RECORDED['set_up']} {start}")
    unit.sampler.is_sending = lambda: True
    assert unit.ask(command) == reply


@pytest.mark.parametrize(
    ("options", "after_a_setter_s", "again_s"),
    [
        ({}, 1.274, 1.274),
        ({"board": BoardId(47, 3)}, 1.174, 1.174),
        ({"is_3r": True}, 1.4, 1.4),
        ({"version": "0.16.13", "card_s": 0.3}, 1.75, 1.2),
        ({"version": "0.11.0"}, 1.55, 1.2),
        ({"version": "0.11.0", "faults": ["docked"]}, 1.2, 1.2),
    ],
)
def test_start_times(options, after_a_setter_s, again_s):
    unit = Unit(**options)
    unit.ask(RECORDED["set_up"])
    assert unit.start_s() == pytest.approx(after_a_setter_s, abs=0.003)
    assert unit.start_s() == pytest.approx(again_s, abs=0.003)


@pytest.mark.parametrize(("version", "ignored"), [("0.16.13", True), ("1.1.3", False)])
def test_a_stop_ahead_of_the_first_sample(version, ignored):
    unit = Unit(version)
    unit.ask("07", wait_s=0.5)
    assert unit.ask("20") == "ff"
    assert unit.streams() == ignored


def test_derived_channels_turn_a1_on_until_they_are_cleared():
    case = RECORDED["derived_channels"]
    unit = Unit(case["firmware"], ["derived-channels"])
    infomem = unit.firmware.infomem
    assert infomem[31:34].hex() == case["infomem_31_33"]
    assert unit.ask(case["request"]) == case["reply"]
    assert infomem[3:6].hex() == case["infomem_3_5_after"]
    assert unit.ask("01").endswith("0701101d1e1f202122")

    assert unit.ask("6d0405060708090a0b 08180000") == "ff"
    assert (infomem[31:34] + infomem[118:123]).hex() == "0405060708090a0b"
    assert infomem[3:6].hex() == "180000"


def test_old_firmware_leaves_derived_channels_on_and_pays_them_no_heed():
    unit = Unit("0.11.0")
    unit.ask("08180000")
    assert unit.firmware.infomem[31] == 0xFF
    assert unit.firmware.infomem[3:6].hex() == "180000"


@pytest.mark.parametrize(("is_3r", "step"), [(False, 65), (True, 64)])
def test_an_odd_divider(is_3r, step):
    unit = Unit(is_3r=is_3r)
    unit.ask("054100 07")
    assert set(np.diff(unit.stamps()[1:])) == {step}


@pytest.mark.parametrize(("version", "most"), [("0.16.13", 0), ("1.1.3", 6)])
def test_a_reply_overtakes_packets(version, most):
    unit = Unit(version)
    unit.ask(f"{RECORDED['set_up']} 07")
    overtaken = set()
    for _ in range(50):
        answered_ticks = unit.sampler.ticks_at(unit.loop.now_s)
        unit.packets.clear()
        unit.ask("96", wait_s=20 * 64 / CRYSTAL_HZ)
        overtaken.add(sum(stamp < answered_ticks for stamp in unit.stamps()))
    assert overtaken == set(range(most + 1))


@pytest.mark.parametrize(("version", "kept"), [("0.16.13", "01020304"), ("1.1.3", "0102ffff")])
def test_a_write_across_the_end_of_what_is_saved(version, kept):
    unit = Unit(version)
    assert unit.ask("8c047e0101020304") == "ff"
    assert unit.ask("8e047e01") == f"ff8d04{kept}"


def test_the_unit_is_docked_during_the_chosen_stream():
    unit = Unit(faults=["docked-later=2"])
    assert unit.ask("07") == "ff"
    assert unit.ask("20 07") == "ff" + "ff8a7133"
