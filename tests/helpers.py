"""Ways to run the rig in tests, and to look at what it left behind."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from rig.fixtures.runner import run_plan
from rig.reporting.progress import Progress
from rig.run.options import RunOptions
from rig.sim.bench import SimulatedBench
from rig.sim.options import SimOptions

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
RELEASED = ROOT / "tests" / "released" / "0.1"
VECTORS = json.loads((ROOT / "tests/data/vectors.json").read_text())
RIG = [sys.executable, "-m", "rig"]

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
pty_only = pytest.mark.skipif(sys.platform != "linux", reason="needs the simulator's pty")
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real recordings are not here")


def needs(present, reason):
    """Skips, except under .ci/run, which installs everything."""
    if not present:
        (pytest.fail if os.environ.get("RIG_TEST_EVERYTHING") else pytest.skip)(reason)


@contextmanager
def serving(folder, seed=0, faults=(), speed=None, use_pty=None, models=()):
    """A simulated bench on a thread, so that a test can look inside it."""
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
    def ask(self, prompt, meanwhile):
        """Presses Enter at once; the simulator's person does the rest."""


def run_on(sim, plan="production", **options):
    options.setdefault("out", sim.folder.parent / "out")
    return run_plan(RunOptions(str(plan), bench=sim.file, **options), Obliging())


def run_once(folder, plan="production", **simulator):
    with serving(folder, **simulator) as sim:
        return run_on(sim, plan), sim


def rig(*arguments, **options):
    command = [*RIG, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, **options)


def plan_file(folder, text, extends="production"):
    path = folder / "mine.toml"
    path.write_text(f'extends = "{extends}"\n{text}', encoding="utf-8")
    return path


def save_examples(folder, page):
    """Write each block of code that begins with a file's name into that file."""
    for name, body in re.findall(r"```\w+\n# ([\w.-]+)\n(.*?)```", page.read_text("utf-8"), re.S):
        (folder / name).write_text(body, encoding="utf-8")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def drop_table(path, name):
    import tomlkit

    document = tomlkit.parse(path.read_text())
    del document[name]
    path.write_text(tomlkit.dumps(document))


def wait_until(condition, seconds=60, every_s=0.01):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(every_s)


def errors_against_truth(folder, truth):
    """For each channel: gain error and its U (relative), offset error and its U (µV)."""
    true = {(row["name"], row["pga"]): row for row in truth["channels"]}
    rows = []
    for channel in json.loads((folder / "calibration.json").read_text())["channels"]:
        real = true[channel["name"], channel["pga"]]
        uv_per_count = 2420e3 / (2**23 - 1) / real["gain"]
        rows.append(
            (
                channel["gain"] / real["gain"] - 1,
                channel["gain_uncertainty"] / real["gain"],
                (channel["offset_counts"] - real["offset_counts"]) * uv_per_count,
                channel["offset_uncertainty"] * uv_per_count,
            )
        )
    return rows


def assert_safe(sim, settings):
    assert not sim.output.on
    assert sim.coils.commanded == 0
    assert not sim.firmware.streaming
    assert bytes(sim.firmware.infomem) == settings
    assert set(sim.firmware.eeprom) == {0xFF}


def allure_results(folder):
    found = [json.loads(p.read_text("utf-8")) for p in folder.glob("allure-results/*-result.json")]
    return sorted(found, key=lambda result: result["name"])


def assert_allure_agrees(run, folder):
    status = {"pass": "passed", "fail": "failed", "error": "broken", "aborted": "broken"}
    verdict, *results = allure_results(folder)
    assert verdict["status"] == status[run.verdict]
    for test, result in zip(run.tests, results, strict=True):
        assert result["status"] == status.get(test.outcome, "skipped")
        steps = [step["status"] for step in result.get("steps", [])]
        assert steps == [status[m.verdict] for m in test.measurements]
    assert ("failed" in [result["status"] for result in results]) <= (run.verdict != "pass")
