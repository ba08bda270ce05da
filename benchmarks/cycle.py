"""cycle and stopping times against `rig sim` in real time (simulated)"""

import json
import signal
import statistics
import subprocess
import sys
import time

from benchmarks.common import RIG, real_time_simulator, scratch

HELP_TRIALS = 7
CYCLES = 11


def seconds_to_run(command):
    """How long a command takes."""
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def start_run(bench, out, plan="production"):
    """Start a run, and return its process."""
    command = [*RIG, "run", plan, "--bench", bench, "--out", out]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)


def time_help(name, command):
    """Print the median time that a command takes to show its help."""
    times_s = [seconds_to_run([*command, "--help"]) for _ in range(HELP_TRIALS)]
    print(f"{name} --help: {statistics.median(times_s):.2f} s")


def wait_for_pass(process):
    """Read a run's output as far as its verdict, which must be a pass."""
    for line in process.stdout:
        if " PASS " in line:
            return
    raise RuntimeError("The run ended without a pass.")


def time_cycle(seed, plan="production"):
    """Print how long one run takes. Return the seconds to its verdict, and its record's timing."""
    with scratch() as folder, real_time_simulator(folder, "--seed", seed) as (bench, _):
        began = time.perf_counter()
        with start_run(bench, folder / "out", plan) as process:
            wait_for_pass(process)
            verdict_s = time.perf_counter() - began
            process.communicate()
        total_s = time.perf_counter() - began
        record = next(folder.glob("out/*/*/run.json"))
        timing = json.loads(record.read_text("utf-8"))["timing"]
    print(f"{plan}: {verdict_s:.1f} s, exit {total_s:.1f} s, floor {timing['floor_s']:.1f} s")
    return verdict_s, timing


def time_stop(when, after_s, sim_options=()):
    """Print how long a run takes to exit on a SIGTERM that comes `after_s` into it."""
    with scratch() as folder, real_time_simulator(folder, *sim_options) as (bench, _):
        with start_run(bench, folder / "out") as process:
            time.sleep(after_s)
            began = time.perf_counter()
            process.send_signal(signal.SIGTERM)
            process.communicate()
        stop_s = time.perf_counter() - began
    print(f"SIGTERM {when}: exit {process.returncode} after {stop_s:.1f} s")


def main():
    time_help("rig", RIG)
    time_help("pytest", [sys.executable, "-m", "pytest"])
    cycles = sorted((time_cycle(seed) for seed in range(CYCLES)), key=lambda cycle: cycle[0])
    median_s, timing = cycles[CYCLES // 2]
    print(f"median {median_s:.1f} s: {timing['spent_s']}")
    print(time_cycle(0, "calibration")[1]["spent_s"])
    time_stop("while the unit starts", after_s=2.2)
    time_stop("in mid-capture", after_s=10)
    time_stop(
        "with the generator silent", after_s=5, sim_options=["--fault", "generator-silent=13"]
    )
