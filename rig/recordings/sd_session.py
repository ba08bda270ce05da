"""A session's folder on the SD card, whose hourly files are joined into one recording."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rig.errors import InputError
from rig.recordings.choice import listed
from rig.recordings.recording import Block, Recording
from rig.recordings.sd_header import is_sd_log
from rig.recordings.sd_log import EmptyLogError, SdLog, open_sd_log
from rig.shimmer.packets import TICK_WRAP
from rig.shimmer.setups import TICKS_PER_S
from rig.system.files import reading

_LOG_NAME = re.compile(r"[0-9]{3}")
_HEAD_BYTES = 2**17


def open_sd_session(folder: Path) -> Recording:
    """Describe the logs named 000, 001 and so on in a folder, as one recording."""
    with reading(folder):
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    paths = [entry for entry in entries if _LOG_NAME.fullmatch(entry.name) and entry.is_file()]
    if not paths:
        raise InputError(_no_logs(folder))
    logs = []
    empty = []
    for path in paths:
        if log := _open_log(path):
            logs.append(log)
        else:
            empty.append(path.name)
    if not logs:
        raise InputError(f"{folder}: its logs hold no samples")

    first = logs[0].recording
    session: Recording = replace(
        first, path=folder, notes=[], blocks=lambda: _blocks(session, logs)
    )
    for log in logs:
        _check_same_setup(log.recording, first)
        _pass_on_notes(log.recording, session)
    numbers = [int(path.name) for path in paths]
    if missing := [f"{n:03}" for n in range(numbers[0], numbers[-1]) if n not in numbers]:
        session.note(f"Missing from the folder, and so a gap in time: {listed(missing)}.")
    if left_out := empty + [entry.name for entry in entries if entry not in paths]:
        session.note(f"Left out, as empty or no log: {listed(left_out)}.")
    return session


def _no_logs(folder: Path) -> str:
    """Say that a folder is no session, and name any that lie up to three levels below it."""
    patterns = ("*/000", "*/*/000", "*/*/*/000")
    below = [str(log.parent) for pattern in patterns for log in sorted(folder.glob(pattern))]
    if below:
        return f"{folder}: give the folder of one session: {listed(below)}"
    return f"{folder}: it is a folder, and holds no SD logs named 000, 001 and so on"


def _open_log(path: Path) -> SdLog | None:
    """Open one hour's log. Returns None if the unit stopped before it wrote a sample there."""
    with reading(path), path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head.strip(b"\0\xff"):
        return None
    if not is_sd_log(head):
        raise InputError(f"{path}: it is damaged, or no Shimmer SD log")
    try:
        return open_sd_log(path, head)
    except EmptyLogError:
        return None


def _check_same_setup(log: Recording, first: Recording) -> None:
    differences = {
        "from another unit": log.mac != first.mac,
        "at another rate": log.rate_hz != first.rate_hz,
        "with other channels or gains": log.channels != first.channels,
    }
    for difference, is_so in differences.items():
        if is_so:
            raise InputError(
                f"{log.path}: it was recorded {difference} than {first.path.name}, so the two "
                "cannot be joined"
            )


def _pass_on_notes(log: Recording, session: Recording) -> None:
    for text in log.notes:
        session.note(text.replace("The file", f"File {log.path.name}"))


def _blocks(session: Recording, logs: list[SdLog]) -> Iterator[Block]:
    sizes = [log.recording.path.stat().st_size for log in logs]
    end_s = -1.0
    for number, log in enumerate(logs):
        start_s = (log.first_ticks - logs[0].first_ticks) / TICKS_PER_S
        if start_s <= end_s:
            if log.states_its_start:
                raise InputError(
                    f"{log.recording.path}: it begins before the file before it ends, so the two "
                    "are not of one session"
                )
            start_s = end_s + (start_s - end_s) % (TICK_WRAP / TICKS_PER_S)
        for block in log.recording.blocks():
            done = (sum(sizes[:number]) + block.done * sizes[number]) / sum(sizes)
            end_s = start_s + float(block.t_s[-1])
            yield Block(start_s + block.t_s, block.values, done)
        _pass_on_notes(log.recording, session)
