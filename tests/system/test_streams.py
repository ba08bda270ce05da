"""The standard streams, as pipes."""

import os
import subprocess
import sys

import pytest

from rig.system.threads import in_background
from tests.helpers import rig_process

WAIT_AND_IMPORT = """
import time
from rig.system import streams, threads
line = threads.in_background({read})
time.sleep(0.2)
import scipy.linalg
print("loaded", flush=True)
print(line.result(60).strip())
"""


@pytest.mark.windows_quick
@pytest.mark.parametrize("read", ["streams.read_stdin_line", "streams.take_stdin().readline"])
def test_a_thread_that_waits_for_input_holds_up_no_import(read):
    command = [sys.executable, "-c", WAIT_AND_IMPORT.format(read=read)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert in_background(process.stdout.readline).result(90).strip() == b"loaded"
            assert b"typed" in process.communicate(b"typed\n", timeout=60)[0]
        finally:
            process.kill()


@pytest.mark.windows_quick
def test_a_path_that_the_code_page_lacks_is_spelt_out(stored):
    folder = stored.rename(stored.with_name("Łukasz Ω"))
    done = rig_process("verify", folder, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0, done.stderr
    assert r"\u0141ukasz ohm" in done.stdout
