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
FIRMWARE_FAULTS = [name for name, fault in CATALOGUE.items() if fault.plan == "firmware"]


@pytest.mark.parametrize("name", FIRMWARE_FAULTS)
@pytest.mark.long
def test_bugs_of_released_firmware_are_caught(tmp_path, name):
    procedure, says = CAUGHT[name]
    plan = plan_file(tmp_path, f'procedures = ["{procedure}"]', "firmware")
    with serving(tmp_path, faults=[name]) as sim:
        settings = bytes(sim.firmware.infomem)
        run = run_on(sim, plan).run
        assert_safe(sim, settings)
    assert run.verdict == CATALOGUE[name].verdict, run.causes
    assert re.search(says, "\n".join(run.causes))


def test_sound_firmware_passes_and_replays(tmp_path):
    plan = plan_file(tmp_path, "[settings]\nsoak_s = 4\nrestarts = 2", "firmware")
    session, _ = run_once(tmp_path, plan)
    assert session.run.verdict == "pass"
    assert replay(session.folder).run.verdict == "pass"


def failed_cases(junit):
    """The names of the test cases that failed in a JUnit file."""
    cases = ElementTree.parse(junit).iter("testcase")
    return [case.get("name") for case in cases if case.find("failure") is not None]


def test_compare_sees_a_gain_shift_of_a_tenth_of_a_percent_and_nothing_else(tmp_path):
    plan = plan_file(tmp_path, 'procedures = ["offset", "gain"]', "firmware")
    old, _ = run_once(tmp_path / "old", plan)
    same, _ = run_once(tmp_path / "same", plan)
    run_once(tmp_path / "shifted", plan, faults=["gain-shift=0.1"])

    # Chance may flag something once in 200 comparisons, but not a gain by half of that shift.
    steady_within_pct = 0.06
    changes = compare([old.run], [same.run])
    gains = [change for change in changes if change.label.startswith("gain_error")]
    assert len(gains) == 3
    for gain in gains:
        assert abs(gain.after - gain.before) < steady_within_pct
        assert gain.noticeable < steady_within_pct

    junit = tmp_path / "junit.xml"
    done = rig("compare", old.folder, tmp_path / "shifted", "--junit", junit)
    assert done.returncode == 1
    assert " REGRESSION " in done.stdout
    failed_gains = [name for name in failed_cases(junit) if name.startswith("gain_error")]
    assert len(failed_gains) == 3

    with_itself = rig("compare", old.folder, old.folder, "--json")
    assert not json.loads(with_itself.stdout)["regression"]


#: A flashing tool that hands the image to the test's bootloader, and waits until it is taken.
FLASHER = (
    "import os, sys, time\n"
    "os.replace(sys.argv[1], 'flashed')\n"
    "while os.path.exists('flashed'): time.sleep(0.01)"
)


@pytest.mark.parametrize(("expected", "verdict"), [("1.1.4", "pass"), ("1.1.5", "error")])
def test_a_build_is_flashed_and_its_version_checked(sim, tmp_path, expected, verdict):
    image = tmp_path / "a b; $c.txt"
    image.write_text("4")
    command = json.dumps([sys.executable, "-c", FLASHER, "{image}"])
    sim.file.write_text(f"{sim.file.read_text()}\n[flash]\ncommand = {command}\n")
    settings = bytes(sim.firmware.infomem)

    def bootloader():
        """Take the image when it comes, and make the unit version 1.1.4."""
        wait_until((sim.folder / "flashed").exists)
        sim.firmware.build = replace(sim.firmware.build, version=(1, 1, 4))
        sim.firmware.infomem[0] = 99  # flashing may lose the settings
        (sim.folder / "flashed").unlink()

    threading.Thread(target=bootloader, daemon=True).start()
    run = run_on(sim, "selftest", flash=image, expect_firmware=expected).run
    assert run.verdict == verdict
    assert run.unit.firmware == "LogAndStream 1.1.4"
    assert_safe(sim, settings)


def test_a_flasher_that_hangs_is_a_bench_error(sim):
    command = json.dumps([sys.executable, "-c", "import time; time.sleep(600)"])
    sim.file.write_text(f"{sim.file.read_text()}\n[flash]\ncommand = {command}\ntimeout_s = 0.2\n")
    run = run_on(sim, "selftest", flash=sim.file, expect_firmware="1.1.3").run
    assert run.verdict == "error"
    assert "did not end in 0.2 s" in run.causes[0]
