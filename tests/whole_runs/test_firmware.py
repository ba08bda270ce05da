"""The firmware plan, flashing, and `rig compare`."""

import json
import re
import sys
import threading
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from rig.fixtures.runner import replay
from rig.history.comparison import compare
from rig.sim.faults import CATALOGUE
from tests.helpers import assert_safe, plan_file, rig, run_on, run_once, serving, wait_until

#: The procedure that must catch each bug, and what it must say.
CAUGHT = {
    "fw-frozen": ("soak", "frozen is"),
    "fw-radio-loss": ("throughput", "radio link or the firmware"),
    "fw-no-shared-clock": ("start_and_stop", "shared clock"),
    "fw-start-timing": ("start_and_stop", "dead_starts is 1"),
    "fw-false-ack": ("soak", "stray_acks"),
    "fw-battery": ("round_trips", "battery_reading"),
    "fw-stuck-streaming": ("start_and_stop", "stuck_stops"),
    "fw-logging-sends": ("logging", "packets_while_logging"),
    "fw-extra-status": ("start_and_stop", "unasked_status"),
    "fw-throughput": ("throughput", r"stream_loss \(1024 Hz"),
    "fw-logging-loss": ("logging", "loss_from_logging"),
    "fw-timer-lockup": ("soak", "stream stopped .* still answers"),
}


@pytest.mark.parametrize("name", [n for n, fault in CATALOGUE.items() if fault.plan == "firmware"])
def test_bugs_of_released_firmware_are_caught(tmp_path, name):
    procedure, says = CAUGHT[name]
    with serving(tmp_path, faults=[name]) as sim:
        settings = bytes(sim.firmware.infomem)
        run = run_on(sim, plan_file(tmp_path, f'procedures = ["{procedure}"]', "firmware")).run
        assert_safe(sim, settings)
    assert run.verdict == CATALOGUE[name].verdict, run.causes
    assert re.search(says, "\n".join(run.causes))


def test_sound_firmware_passes_and_replays(tmp_path):
    session, _ = run_once(
        tmp_path, plan_file(tmp_path, "[settings]\nsoak_s = 4\nrestarts = 2", "firmware")
    )
    assert (session.run.verdict, replay(session.folder).run.verdict) == ("pass", "pass")


def test_compare_sees_a_gain_shift_of_a_tenth_of_a_percent_and_nothing_else(tmp_path):
    plan = plan_file(tmp_path, 'procedures = ["offset", "gain"]', "firmware")
    old, same, _ = (
        run_once(tmp_path / str(at), plan, faults=faults)[0]
        for at, faults in enumerate([[], [], ["gain-shift=0.1"]])
    )
    # Chance may flag something once in 200 comparisons, but not a gain by half of that shift.
    gains = [c for c in compare([old.run], [same.run]) if c.label.startswith("gain_error")]
    assert [abs(c.after - c.before) < 0.06 and c.noticeable < 0.06 for c in gains] == [True] * 3
    done = rig("compare", old.folder, tmp_path / "2", "--junit", tmp_path / "junit.xml")
    assert (done.returncode, " REGRESSION " in done.stdout) == (1, True)
    failed = [
        case.get("name")
        for case in ElementTree.parse(tmp_path / "junit.xml").iter("testcase")
        if case.find("failure") is not None
    ]
    assert sum(name.startswith("gain_error") for name in failed) == 3
    assert not json.loads(rig("compare", old.folder, old.folder, "--json").stdout)["regression"]


FLASHER = (
    "import os, sys, time\n"
    "os.replace(sys.argv[1], 'flashed')\n"
    "while os.path.exists('flashed'): time.sleep(0.01)"
)


@pytest.mark.parametrize(("expected", "verdict"), [("1.1.4", "pass"), ("1.1.5", "error")])
def test_a_build_is_flashed_and_its_version_checked(sim, tmp_path, expected, verdict):
    (image := tmp_path / "a b; $c.txt").write_text("4")
    command = json.dumps([sys.executable, "-c", FLASHER, "{image}"])
    sim.file.write_text(f"{sim.file.read_text()}\n[flash]\ncommand = {command}\n")
    settings = bytes(sim.firmware.infomem)

    def bootloader():
        wait_until((sim.folder / "flashed").exists)
        sim.firmware.build = replace(sim.firmware.build, version=(1, 1, 4))
        sim.firmware.infomem[0] = 99  # flashing may lose the settings
        (sim.folder / "flashed").unlink()

    threading.Thread(target=bootloader, daemon=True).start()
    run = run_on(sim, "selftest", flash=image, expect_firmware=expected).run
    assert (run.verdict, run.unit.firmware) == (verdict, "LogAndStream 1.1.4")
    assert_safe(sim, settings)


def test_a_flasher_that_hangs_is_a_bench_error(sim):
    command = json.dumps([sys.executable, "-c", "import time; time.sleep(600)"])
    sim.file.write_text(f"{sim.file.read_text()}\n[flash]\ncommand = {command}\ntimeout_s = 0.2\n")
    run = run_on(sim, "selftest", flash=sim.file, expect_firmware="1.1.3").run
    assert (run.verdict, "did not end in 0.2 s" in run.causes[0]) == ("error", True)
