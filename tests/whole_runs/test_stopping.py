"""However a run ends, the bench is safe and the unit is as it was found."""

import errno
import json
import os
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from rig.fixtures.runner import replay, run_plan
from rig.results.folder import load_run
from rig.run.checksums import verify
from rig.run.options import RunOptions
from tests.helpers import (
    RIG,
    Obliging,
    assert_allure_agrees,
    assert_safe,
    plan_file,
    run_on,
    serving,
    wait_until,
)
from tests.holding import held_open
from tests.signals import ask_to_stop

DIVIDED_RELAY = 9  # connects the divider's tap to the driven electrodes


def sine_is_on_the_unit(sim):
    """Whether the jig routes the generator to the unit through the divider."""
    return sim.coils.is_driven(DIVIDED_RELAY)


@contextmanager
def in_mid_run(tmp_path, when=sine_is_on_the_unit):
    """A production run in another process, caught as soon as `when(sim)` is true.

    Yields the simulated bench, the process, and the unit's settings from before the run.
    """
    with serving(tmp_path, speed=4) as sim:
        settings = bytes(sim.firmware.infomem)
        command = [*RIG, "run", "production", "--bench", sim.file, "--out", tmp_path / "out"]
        command += ["--json", "--no-report"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            try:
                wait_until(lambda: when(sim))
                yield sim, process, settings
            finally:
                process.kill()


def assert_aborted(process):
    """Check that the run ends as aborted, and return the JSON that it printed."""
    output, _ = process.communicate(timeout=60)
    result = json.loads(output)
    assert process.returncode == 3
    assert result["verdict"] == "aborted"
    assert result["calibration"] is None
    folder = Path(result["run_dir"])
    assert_allure_agrees(load_run(folder), folder)
    return result


@pytest.mark.parametrize(
    "ways",
    [
        ["terminate"],
        ["Ctrl-C"] * 4,
        pytest.param(["close"], marks=pytest.mark.windows_quick),
    ],
    ids=lambda ways: ways[0],
)
def test_a_signal_aborts_safely(tmp_path, ways):
    with in_mid_run(tmp_path) as (sim, process, settings):
        for way in ways:
            ask_to_stop(process, way)
            time.sleep(0.03)
        assert_aborted(process)
        assert_safe(sim, settings)


def test_a_signal_while_the_unit_starts(tmp_path):
    with in_mid_run(tmp_path, lambda sim: sim.firmware.streaming) as (sim, process, settings):
        ask_to_stop(process)
        assert_aborted(process)
        assert_safe(sim, settings)


def test_a_silent_generator_does_not_hold_up_the_rest(tmp_path):
    with in_mid_run(tmp_path) as (sim, process, settings):
        sim.generator.silent_after = 0
        ask_to_stop(process)
        result = assert_aborted(process)
        assert "output may still be on" in result["notes"][0]
        assert_safe(sim, settings)


def test_a_clean_up_that_cannot_be_confirmed_stops_a_pass(sim, tmp_path):
    class CoilsFailAfterTheLastTest(Obliging):
        """Makes the relay board ignore every command once the last test has ended."""

        def test_ended(self, test):
            if test.procedure == "gain" and "Vx-RL" in test.id:
                sim.coils.command = lambda mask: None

    plan = plan_file(tmp_path, 'procedures = ["offset", "gain"]')
    options = RunOptions(str(plan), bench=sim.file, out=tmp_path / "out")
    session = run_plan(options, CoilsFailAfterTheLastTest())
    run = load_run(session.folder)
    assert {test.outcome for test in run.tests} == {"pass"}
    assert run.verdict == "error"
    assert run.causes[0].startswith("The jig's relays may still be closed")
    assert not (session.folder / "calibration.json").exists()
    assert not sim.output.on
    assert replay(session.folder).run.verdict == "error"


def test_a_sine_never_goes_round_the_divider(sim, tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "from rig.fixtures import Route, Sine\n"
        "def test_mine(bench, unit, record):\n"
        "    with bench.apply(Sine(10, 2), to=Route(('LL',), 'direct')):\n"
        "        record('supply', 3.0)\n"
    )
    commanded = []
    command = sim.coils.command

    def note_and_command(mask):
        """Drive the coils as usual, and keep the mask."""
        commanded.append(mask)
        command(mask)

    sim.coils.command = note_and_command
    plan = plan_file(tmp_path, 'procedure_folders = ["."]\nprocedures = ["mine"]', "limits")
    run = run_on(sim, plan).run
    assert run.verdict == "error"
    assert "only a DC level may go round the divider" in run.causes[0]
    assert set(commanded) == {0}


def test_after_a_kill_the_next_run_puts_the_settings_back(tmp_path):
    with in_mid_run(tmp_path) as (sim, process, settings):
        process.kill()
        process.wait()
        assert bytes(sim.firmware.infomem) != settings
        (folder,) = tmp_path.glob("out/*/*")
        assert [path.name for path in folder.iterdir()] == ["run.json"]
        assert load_run(folder).verdict == "aborted"

        wait_until(lambda: not sim.firmware.streaming)
        run = run_on(sim).run
        assert run.verdict == "pass"
        assert "restored from before" in run.notes[0]
        assert_safe(sim, settings)
        assert not list(sim.folder.glob("state/*.json"))


@pytest.mark.long
def test_a_second_run_is_refused_and_disturbs_nothing(tmp_path):
    with in_mid_run(tmp_path, lambda sim: sim.output.on) as (sim, process, _):
        run = run_on(sim).run
        assert run.verdict == "error"
        assert "busy" in run.causes[0]
        process.communicate(timeout=60)  # on Windows its output does not fit in the pipe
        assert process.returncode == 0


def test_a_full_disk_leaves_no_half_file_and_no_calibration(sim, monkeypatch):
    write_bytes = Path.write_bytes
    largest_file_that_fits = 20_000

    def fill_up(path, data):
        """Write a file, but run out of space in a large one once the run has begun."""
        if len(data) > largest_file_that_fits and any(sim.folder.parent.rglob("run.json")):
            write_bytes(path, data[:100])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write_bytes(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    settings = bytes(sim.firmware.infomem)
    session = run_on(sim)
    assert session.run.verdict == "error"
    assert "cannot be written" in session.run.causes[0]
    assert [path.name for path in session.folder.rglob("*") if path.is_file()] == ["run.json"]
    assert load_run(session.folder).verdict == "aborted"
    assert_safe(sim, settings)


@pytest.mark.windows_quick
def test_files_that_others_have_open_cost_no_pass(sim, tmp_path):
    class OpensEveryFile(Obliging):
        def test_ended(self, test):
            for path in (*tmp_path.glob("out/*/*/run.json"), *sim.folder.glob("state/*.json")):
                holding.enter_context(held_open(path))

    plan = plan_file(tmp_path, 'procedures = ["battery"]', "selftest")
    options = RunOptions(str(plan), bench=sim.file, out=tmp_path / "out")
    with ExitStack() as holding:
        session = run_plan(options, OpensEveryFile())
    assert load_run(session.folder).verdict == "pass"
    assert verify(session.folder) == []
    assert list(sim.folder.glob("state/*.json"))
    assert not any("restored" in note for note in run_on(sim, plan).run.notes)
