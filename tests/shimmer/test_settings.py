"""Whatever settings a unit comes with, it can be tested, and it leaves with them."""

import json

import pytest

from rig.bench import safety
from rig.errors import BenchError, UnitFault
from rig.shimmer.setups import Setup
from rig.sim.unit.commands import ACK, Opcode
from tests.helpers import serving
from tests.shimmer.helpers import holding

SENSORS = slice(3, 6)
DERIVED = 31


def stream_and_restore(sim):
    with holding(sim) as hardware:
        shimmer = hardware.open_unit()
        shimmer.start(Setup.shorted())
        assert len(shimmer.capture(0.125, settle_s=0)) > 0
        assert hardware.make_safe(interrupted=False) == []
        return hardware.notes


def stream_and_die(sim):
    with holding(sim) as hardware:
        hardware.open_unit().start(Setup.shorted())


@pytest.mark.parametrize("sensors", ["e02000", "e02400", "180400", "180000"])
def test_derived_channels_are_cleared_and_put_back(tmp_path, sensors):
    with serving(tmp_path, faults=["derived-channels"]) as sim:
        sim.firmware.infomem[SENSORS] = bytes.fromhex(sensors)
        sim.firmware.infomem[118:123] = b"\x01\x02\x03\x04\x05"
        found = bytes(sim.firmware.infomem)
        stream_and_restore(sim)
        assert sim.firmware.infomem == found


@pytest.mark.parametrize("older_file", [False, True])
def test_derived_channels_are_put_back_after_a_kill(tmp_path, older_file):
    with serving(tmp_path, faults=["derived-channels"], use_pty=False) as sim:
        found = bytes(sim.firmware.infomem)
        if older_file:  # as a release that knew nothing of derived channels left unit and file
            saved = {"format": 1, "divider": 640, "sensors": "e02000"}
            saved["registers"] = found[10:30].hex()
            (sim.folder / "state").mkdir()
            (sim.folder / "state/settings-020000000000.json").write_text(json.dumps(saved))
            sim.firmware.infomem[SENSORS] = b"\x18\x04\x00"
        stream_and_die(sim)
        assert sim.firmware.infomem[DERIVED] == 0
        assert "restored from before" in stream_and_restore(sim)[0]
        assert sim.firmware.infomem == found
        assert not list(sim.folder.glob("state/*.json"))


def test_derived_channels_that_stay_on_are_named_and_fail_no_unit(tmp_path):
    with serving(tmp_path, faults=["derived-channels"]) as sim, holding(sim) as hardware:
        sim.firmware._handlers[Opcode.SET_DERIVED] = lambda args: ACK
        with pytest.raises(BenchError, match="derived channels"):
            hardware.open_unit().start(Setup.shorted())


def test_a_channel_that_the_firmware_adds_fails_no_unit(sim):
    def turn_a1_on():
        sim.firmware.infomem[SENSORS.start + 1] |= 0x04

    sim.firmware._memory._correct_sensors = turn_a1_on
    with holding(sim) as hardware, pytest.raises(BenchError, match=r"adds channels.*\(10\)"):
        hardware.open_unit().start(Setup.shorted())


def test_sensors_that_the_firmware_no_longer_allows_together_are_no_error(sim):
    sim.firmware.infomem[SENSORS] = b"\x18\x04\x98"  # A1, A14 and both widths, as 0.x allowed
    notes = stream_and_restore(sim)
    assert sim.firmware.infomem[SENSORS] == b"\x18\x00\x00"
    assert "18 04 98 to 18 00 00" in notes[0]


def test_the_read_back_says_what_it_cannot_show(tmp_path):
    with serving(tmp_path, faults=["ignored-write"]) as sim, holding(sim) as hardware:
        shimmer = hardware.open_unit()
        with pytest.raises(UnitFault, match="chip 2 registers") as raised:
            shimmer.start(Setup.shorted())
        assert "nothing about the flash or the chips" in str(raised.value)


@pytest.mark.parametrize("model", ["1.1.3", "0.11.0"])
def test_only_what_differs_is_written(tmp_path, model):
    with serving(tmp_path, models=[model]) as sim, holding(sim) as hardware:
        shimmer = hardware.open_unit()
        assert sim.firmware.erases == 0
        for _ in range(2):
            shimmer.store(shimmer.settings_for(Setup.shorted()))
        assert sim.firmware.erases == 3  # the divider, the sensors, and both chips at once
        assert hardware.make_safe(interrupted=False) == []
        assert sim.firmware.erases == 6


def test_a_stop_during_a_slow_start_still_restores_the_unit(tmp_path, monkeypatch):
    monkeypatch.setattr(safety, "SAFE_DEADLINE_S", 20)  # this takes 2.8 s on an idle machine
    with (
        serving(tmp_path, faults=["slow-card"], models=["0.16.13"], speed=1) as sim,
        holding(sim) as hardware,
    ):
        found = bytes(sim.firmware.infomem)
        shimmer = hardware.open_unit()
        listen = shimmer.link.listen

        def interrupt_the_start(**options):
            if sim.firmware.streaming:
                shimmer.link.listen = listen
                raise KeyboardInterrupt
            return listen(**options)

        shimmer.link.listen = interrupt_the_start
        with pytest.raises(KeyboardInterrupt):
            shimmer.start(Setup.shorted())
        assert hardware.make_safe() == []
        assert not sim.firmware.streaming
        assert sim.firmware.infomem == found
