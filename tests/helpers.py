"""Ways to run the rig in tests, and to look at what it left behind."""

import ctypes
import io
import json
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

import pytest

from rig.cli import main
from rig.fixtures.runner import run_plan
from rig.reporting.progress import Progress
from rig.results.verdicts import Verdict
from rig.run.options import RunOptions
from rig.sim.bench import SimulatedBench
from rig.sim.options import SimOptions
from rig.system import console
from rig.system.interrupts import Interrupts

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
RELEASED = ROOT / "tests" / "released" / "0.1"
VECTORS = json.loads((ROOT / "tests/data/vectors.json").read_text())
RIG = [sys.executable, "-m", "rig"]

_REFERENCE_UV = 2420e3  # the ADS1292R's
_FULL_SCALE_COUNTS = 2**23 - 1
_ERASED_BYTE = 0xFF
#: A block of code in Markdown whose first line is a comment that holds a file's name.
_NAMED_EXAMPLE = re.compile(r"```\w+\n# ([\w.-]+)\n(.*?)```", re.DOTALL)
#: Allure's status for each verdict, and for the outcome of the same name.
_ALLURE_STATUS = {
    Verdict.PASS: "passed",
    Verdict.FAIL: "failed",
    Verdict.ERROR: "broken",
    Verdict.ABORTED: "broken",
}

#: Mishaps that come at random would make a test flaky, so a test that wants them asks for them.
CALM = ("dropouts=0", "clicks=0")

UNDER_WINE = sys.platform == "win32" and hasattr(ctypes.cdll.ntdll, "wine_get_version")

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGHUP")
pty_only = pytest.mark.skipif(
    sys.platform != "linux", reason="only on Linux does the simulator have a pty"
)
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real recordings are not here")


def exhaustive(*values):
    """One more case of a test, which only `make test-all` runs."""
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def not_under_wine(reason):
    """Mark a test that Windows could run, but Wine cannot."""
    return pytest.mark.skipif(UNDER_WINE, reason=reason)


def needs(present, reason):
    """Skip the test if something is missing. Under .ci/run, which installs everything, fail it."""
    if present:
        return
    if os.environ.get("RIG_TEST_EVERYTHING"):
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def serving(folder, seed=0, faults=(), speed=None, use_pty=None, models=(), calm=True):
    """A simulated bench on a thread, so that a test can look inside it."""
    if calm:
        faults = (*CALM, *faults)
    options = SimOptions(seed, tuple(faults), speed, tuple(models))
    with SimulatedBench(folder / "sim", options, use_pty=use_pty) as sim:
        sim.file = sim.folder / "bench.toml"
        sim.truth = json.loads((sim.folder / "truth.json").read_text())
        thread = threading.Thread(target=sim.loop.run, daemon=True)
        thread.start()
        try:
            yield sim
        finally:
            sim.loop.stopped = True
            thread.join(10)


class Obliging(Progress):
    """An operator who confirms every prompt."""

    def ask(self, prompt, meanwhile):
        """Presses Enter at once; the simulator's person does the rest."""


def run_on(sim, plan="production", **options):
    """Run a plan on a simulated bench that is being served, and return the session."""
    options.setdefault("out", sim.folder.parent / "out")
    return run_plan(RunOptions(str(plan), bench=sim.file, **options), Obliging())


def run_once(folder, plan="production", **simulator):
    """Run a plan on a new simulated bench. Returns the session and the bench, now closed."""
    with serving(folder, **simulator) as sim:
        return run_on(sim, plan), sim


def run_only(folder, procedures, settings="", *, calibrates=False, **simulator):
    """Run just these procedures, as the production plan would, on a new simulated bench."""
    folder.mkdir(exist_ok=True)
    text = f"procedures = {procedures}\ncalibrates = {str(calibrates).lower()}\n[settings]\n"
    return run_once(folder, plan_file(folder, text + settings), **simulator)


def rig(*arguments, cwd="."):
    """Run the `rig` command in this process, which saves its imports. Returns as `rig_process`."""
    out, err = io.StringIO(), io.StringIO()
    switch_interval_s = sys.getswitchinterval()
    with (
        chdir(cwd),
        redirect_stdout(out),
        redirect_stderr(err),
        Interrupts().shielded(),  # which puts back the handlers that a command takes for good
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(sys, "argv", ["rig", *map(str, arguments)])
        patch.setattr(console, "listeners", [])
        with pytest.raises(SystemExit) as ending:
            main()
    sys.setswitchinterval(switch_interval_s)
    return subprocess.CompletedProcess(arguments, ending.value.code, out.getvalue(), err.getvalue())


def rig_process(*arguments, **options):
    """Run the `rig` command in a process of its own, and return it with its output."""
    command = [*RIG, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


def plan_file(folder, text, extends="production"):
    """Write a plan that adds `text` to a built-in one, and return its path."""
    path = folder / "mine.toml"
    path.write_text(f'extends = "{extends}"\n{text}', encoding="utf-8")
    return path


def save_examples(folder, page):
    """Write each block of code that begins with a file's name into that file."""
    for name, body in _NAMED_EXAMPLE.findall(page.read_text("utf-8")):
        (folder / name).write_text(body, encoding="utf-8")


def edit(path, old, new):
    """Replace text in a file, which must hold it."""
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def drop_table(path, name):
    """Remove one table from a TOML file."""
    import tomlkit

    document = tomlkit.parse(path.read_text())
    del document[name]
    path.write_text(tomlkit.dumps(document))


def wait_until(condition, seconds=60, every_s=0.01):
    """Wait for `condition()` to be true, and fail if that takes too long."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(every_s)


class Deviation(NamedTuple):
    """How far one channel's calibration is from the truth, and the uncertainty that it states."""

    gain: float  # relative, as is its uncertainty
    gain_uncertainty: float
    offset_uv: float
    offset_uncertainty_uv: float


def errors_against_truth(folder, truth):
    """The error of each channel in a run's calibration, at each gain setting."""
    true_channels = {(row["name"], row["pga"]): row for row in truth["channels"]}
    calibration = json.loads((folder / "calibration.json").read_text())
    errors = []
    for channel in calibration["channels"]:
        true = true_channels[channel["name"], channel["pga"]]
        uv_per_count = _REFERENCE_UV / _FULL_SCALE_COUNTS / true["gain"]
        errors.append(
            Deviation(
                gain=channel["gain"] / true["gain"] - 1,
                gain_uncertainty=channel["gain_uncertainty"] / true["gain"],
                offset_uv=(channel["offset_counts"] - true["offset_counts"]) * uv_per_count,
                offset_uncertainty_uv=channel["offset_uncertainty"] * uv_per_count,
            )
        )
    return errors


def assert_safe(sim, settings):
    """Check that the bench is off and that the unit is idle, with the `settings` it came with."""
    assert not sim.output.on
    assert sim.coils.commanded == 0
    assert not sim.firmware.streaming
    assert bytes(sim.firmware.infomem) == settings
    assert set(sim.firmware.eeprom) == {_ERASED_BYTE}


def allure_results(folder):
    """A run's Allure results in order: the verdict's first, and then each test's."""
    return results_in(folder / "allure-results")


def results_in(allure_dir):
    """The results in a folder of Allure's, in the order in which Allure numbers them."""
    paths = allure_dir.glob("*-result.json")
    results = [json.loads(path.read_text("utf-8")) for path in paths]
    return sorted(results, key=lambda result: result["start"])


def _measurement_steps(holder):
    for step in holder.get("steps", []):
        if "limits" in [parameter["name"] for parameter in step.get("parameters", [])]:
            yield step
        yield from _measurement_steps(step)


def assert_allure_agrees(run, folder):
    """Check that Allure shows the verdict, each test and each measurement as the record does."""
    verdict, *results = allure_results(folder)
    assert verdict["status"] == _ALLURE_STATUS[run.verdict]
    for test, result in zip(run.tests, results, strict=True):
        assert result["status"] == _ALLURE_STATUS.get(test.outcome, "skipped")
        statuses = [step["status"] for step in _measurement_steps(result)]
        assert statuses == [_ALLURE_STATUS[m.verdict] for m in test.measurements]
    if run.verdict == Verdict.PASS:
        assert "failed" not in [result["status"] for result in results]
