"""What several benchmarks share."""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

RIG = [sys.executable, "-m", "rig"]


def rms(values):
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def in_parallel(function, values):
    """The function's result for each value, in order, computed on every core."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(function, values))


@contextmanager
def scratch():
    """A temporary folder, which is removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="rig-bench-") as folder:
        yield Path(folder)


@contextmanager
def real_time_simulator(folder, *options):
    """`rig sim` in a process of its own. Yields its bench file and its true values."""
    command = [*RIG, "sim", "--dir", folder, *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()  # it prints one line when it is ready
            truth = json.loads((folder / "truth.json").read_text())
            yield folder / "bench.toml", truth
        finally:
            process.terminate()
