"""Runs a simulated bench in a process of its own, for as long as a run needs it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from rig.errors import BenchError
from rig.sim.options import MODELS, PROMPT_FILE, SimOptions
from rig.system.files import write_whole
from rig.system.threads import in_background, outcome

__all__ = ["MODELS", "SimOptions", "simulated_bench", "tell_simulated_person"]

_START_TIMEOUT_S = 60
_OBEY_TIMEOUT_S = 10
_OBEY_POLL_S = 0.005


def tell_simulated_person(bench_file: Path, text: str) -> None:
    """Pass a prompt to the simulator's person, and wait until they have done what it says."""
    prompt_file = bench_file.with_name(PROMPT_FILE)
    write_whole(prompt_file, text)
    deadline_s = time.monotonic() + _OBEY_TIMEOUT_S
    while prompt_file.exists():
        if time.monotonic() > deadline_s:
            raise BenchError("The simulator does not answer.")
        time.sleep(_OBEY_POLL_S)


@contextmanager
def simulated_bench(options: SimOptions) -> Iterator[Path]:
    """Start a simulator, and yield the path of its bench file.

    The simulator ends when its input closes, so it cannot outlive this process.
    """
    with tempfile.TemporaryDirectory(prefix="rig-sim-", ignore_cleanup_errors=True) as folder:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rig.sim", folder, json.dumps(asdict(options))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            # Out of reach of Ctrl-C and the console's closing: it must be there to be made safe.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        with process:
            try:
                _wait_until_ready(process)
                yield Path(folder, "bench.toml")
            finally:
                process.kill()


def _wait_until_ready(process: subprocess.Popen[bytes]) -> None:
    failed = "The simulator did not start."
    if process.stdout is None:
        raise BenchError(failed)
    first_line = outcome(in_background(process.stdout.readline), _START_TIMEOUT_S, failed)
    if first_line.strip() != b"ready":
        raise BenchError(failed)
