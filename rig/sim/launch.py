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
from rig.sim.options import MODELS, NOTE, SimOptions
from rig.system.files import write_whole
from rig.system.threads import in_background, outcome

__all__ = ["MODELS", "SimOptions", "simulated_bench", "tell_simulated_person"]


def tell_simulated_person(bench_file: Path, text: str) -> None:
    """A prompt has been answered, so let the simulator's person have done what it said."""
    write_whole(note := bench_file.with_name(NOTE), text)
    deadline_s = time.monotonic() + 10
    while note.exists():
        if time.monotonic() > deadline_s:
            raise BenchError("The simulator does not answer.")
        time.sleep(0.005)


@contextmanager
def simulated_bench(options: SimOptions) -> Iterator[Path]:
    """Yields the bench file. The simulator ends when its input closes, so it cannot outlive us."""
    with tempfile.TemporaryDirectory(prefix="rig-sim-", ignore_cleanup_errors=True) as folder:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "rig.sim", folder, json.dumps(asdict(options))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            # Out of Ctrl-C's reach: the bench must still be there to be made safe.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        with process:
            try:
                assert process.stdout
                failed = "The simulator did not start."
                if outcome(in_background(process.stdout.readline), 60, failed).strip() != b"ready":
                    raise BenchError(failed)
                yield Path(folder, "bench.toml")
            finally:
                process.kill()
