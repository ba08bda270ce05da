"""Flashing a build with the bench file's own command, and waiting for the unit to come back."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from rig.bench.file import FlashEntry, Role
from rig.bench.hardware import Hardware
from rig.errors import BenchError
from rig.shimmer.driver import Shimmer
from rig.shimmer.snapshot import Snapshot
from rig.system.threads import in_background, outcome

_CHECK_COMMAND = "Check the flashing command"
_BATCH_FILES = (".bat", ".cmd")
_WINDOWS_PROGRAMS = (".exe", ".com", *_BATCH_FILES)


def flash(hardware: Hardware, entry: FlashEntry, image: Path, folder: Path) -> None:
    """Run the entry's command on `image`, in `folder`, and wait until the unit answers again."""
    if problem := _keep_settings(hardware):  # the build being replaced may not answer
        hardware.notes.append(f"The unit's settings could not be saved before flashing: {problem}")
    command = [word.replace("{image}", str(image.resolve())) for word in entry.command]
    hardware.log.note("flash", ">", " ".join(command))
    code, output = _run(command, folder, entry.timeout_s)
    hardware.log.note("flash", "<", output[-2000:])
    if code:
        raise BenchError(
            f"flash: {command[0]} ended with code {code}: {output[-200:]}", headline=_CHECK_COMMAND
        )
    hardware.flashed = True
    deadline_s = time.monotonic() + entry.reconnect_s
    while problem := _keep_settings(hardware):
        if time.monotonic() > deadline_s:
            raise BenchError(
                f"The unit did not come back after flashing. {problem}", headline="Restart the unit"
            )
        time.sleep(0.5)


def _run(command: list[str], folder: Path, timeout_s: float) -> tuple[int, str]:
    """Run a command, and return its exit code and its output."""
    program = _program(command[0], folder)
    _require_plain_text_for(program[0], command[1:])
    # The output goes to a file, since a wrapper script's child could hold a pipe open for ever.
    with tempfile.TemporaryFile() as output:
        try:
            process = subprocess.Popen(
                [*program, *command[1:]],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except OSError as error:
            raise BenchError(
                f"flash: cannot run {command[0]}: {error.strerror}", headline=_CHECK_COMMAND
            ) from None
        try:
            code = outcome(
                in_background(process.wait),
                timeout_s,
                f"flash: {command[0]} did not end in {timeout_s:g} s",
            )
        except BaseException as error:
            _end_with_children(process.pid)
            if isinstance(error, BenchError):
                error.headline = _CHECK_COMMAND
            raise
        output.seek(0)
        return code, " ".join(output.read().decode(errors="replace").split())


def _program(name: str, folder: Path) -> list[str]:
    """The words that start a program: the one in `folder` if it is there, or else on the PATH."""
    suffixes = [""]
    if sys.platform == "win32" and not name.lower().endswith((".py", *_WINDOWS_PROGRAMS)):
        suffixes = list(_WINDOWS_PROGRAMS)
    for suffix in suffixes:
        path = folder / f"{name}{suffix}"
        if not path.is_file():
            continue
        runs_by_itself = os.access(path, os.X_OK)
        if path.suffix.lower() == ".py" and (sys.platform == "win32" or not runs_by_itself):
            return [sys.executable, str(path)]
        if runs_by_itself:
            return [str(path)]
    if sys.platform == "win32":  # which looks only for an .exe by itself
        found = shutil.which(name) or ""
        if found.lower().endswith(_BATCH_FILES):
            return [found]
    return [name]


def _require_plain_text_for(program: str, arguments: list[str]) -> None:
    """Refuse to hand a batch file a word that Windows would read as a command of its own."""
    if sys.platform != "win32" or not program.lower().endswith(_BATCH_FILES):
        return
    for word in (program, *arguments):
        if sign := re.search(r'[&|<>^%"]', word):
            raise BenchError(
                f"flash: a batch file cannot be given the {sign[0]} in {word}. "
                "Rename or move the file.",
                headline=_CHECK_COMMAND,
            )


def _end_with_children(pid: int) -> None:
    with suppress(OSError, subprocess.TimeoutExpired):
        if sys.platform == "win32":
            subprocess.run(
                ["taskkill", "/T", "/F", "/PID", str(pid)], capture_output=True, timeout=10
            )
        else:
            os.killpg(pid, signal.SIGKILL)


def _keep_settings(hardware: Hardware) -> str:
    """Save the unit's settings, unless older ones are saved. Returns why not, if that fails."""
    with closing(Shimmer(hardware.file.addresses()[Role.UNIT], hardware.log)) as shimmer:
        try:
            shimmer.connect()
        except BenchError as error:
            return error.detail
        Snapshot(hardware.file.state_dir, shimmer.identity.mac).keep(shimmer.settings)
    return ""
