"""A recording in millivolts, by a calibration file or by nominal values."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.opening import open_recording
from rig.recordings.recording import (
    LEAD_I,
    LEAD_II,
    LEAD_III,
    Block,
    Channel,
    Hints,
    Recording,
    find_lead,
)
from rig.recordings.writers import write_recording
from rig.results.calibration import Calibration, load_calibration
from rig.shimmer.registers import MV_PER_COUNT
from rig.system.files import refuse_overwrite

MAX_VALUES_IN_MEMORY = 50_000_000
NOMINAL = "No calibration file: the values are nominal."


@dataclass(frozen=True)
class Signals:
    path: Path
    rate_hz: float
    t_s: Floats
    mv: dict[str, Floats]
    start_unix_s: float | None
    notes: list[str]


def read_millivolts(
    path: Path | str,
    calibration: Path | str | None = None,
    hints: Hints | None = None,
    lead: str | None = None,
) -> Signals:
    """Into memory: every lead, or the one named. An empty name means Lead II, or else the first."""
    recording = in_millivolts(open_recording(path, hints), calibration)
    names = [channel.name for channel in recording.channels]
    wanted = names if lead is None else [choose_lead(recording, lead)]
    columns, count = [names.index(name) for name in wanted], 0
    times, values = [], []
    for block in recording.blocks():
        times.append(block.t_s)
        values.append(block.values[:, columns])
        count += values[-1].size
        if count > MAX_VALUES_IN_MEMORY or count > MAX_VALUES_IN_MEMORY * (block.done + 0.001):
            raise InputError(
                f"{path}: over the limit of {MAX_VALUES_IN_MEMORY:,} samples; split it"
            )
    if not count:
        raise InputError(f"{path}: it holds no samples")
    mv = dict(zip(wanted, np.concatenate(values).T, strict=True))
    t_s = np.concatenate(times)
    return Signals(
        recording.path, recording.rate_hz, t_s, mv, recording.start_unix_s, recording.notes
    )


def apply_calibration(
    path: Path | str,
    out: Path | str,
    calibration: Path | str | None = None,
    hints: Hints | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> list[str]:
    """Write `out` (.csv, .edf or .bdf) a block at a time. Returns notes for the user."""
    recording, out = in_millivolts(open_recording(path, hints), calibration), Path(out)
    refuse_overwrite(out, recording.path, calibration)
    write_recording(recording, out, progress)
    return recording.notes


def choose_lead(recording: Recording, lead: str) -> str:
    names = [channel.name for channel in recording.channels]
    if not (name := find_lead(names, lead or LEAD_II)) and lead:
        raise InputError(f"{recording.path}: no lead '{lead}'; it has {', '.join(names)}")
    return name or names[0]


def in_millivolts(recording: Recording, calibration: Path | str | None = None) -> Recording:
    """The same recording with its values in millivolts, and with Lead III."""
    names = [channel.name for channel in recording.channels]
    scale = np.array([channel.mv_per_value for channel in recording.channels])
    shift = np.zeros_like(scale)
    if calibration:
        for at, terms in _terms(recording, Path(calibration)).items():
            scale[at], shift[at] = terms
    else:
        recording.note(NOMINAL)
    two, one, three = (find_lead(names, lead) for lead in (LEAD_II, LEAD_I, LEAD_III))
    derive = two and one and (calibration or not three)
    if derive and not three:
        names.append(three := LEAD_III if two == LEAD_II else "III")

    def blocks() -> Iterator[Block]:
        for block in recording.blocks():
            mv = np.empty((len(block.t_s), len(names)))
            mv[:, : len(scale)] = block.values * scale + shift
            if derive and two and one and three:
                mv[:, names.index(three)] = mv[:, names.index(two)] - mv[:, names.index(one)]
            yield Block(block.t_s, mv, block.done)

    return replace(recording, channels=[Channel(name) for name in names], blocks=blocks)


def _terms(recording: Recording, path: Path) -> dict[int, tuple[float, float]]:
    """For each channel that the file covers: the scale and the shift that give millivolts."""
    calibration = load_calibration(path)
    problems, terms = _identity_problems(recording, calibration), {}
    names = [channel.name for channel in recording.channels]
    for lead in dict.fromkeys(entry.name for entry in calibration.channels):
        if not (name := find_lead(names, lead)):
            continue
        at = names.index(name)
        entries = {entry.pga: entry for entry in calibration.channels if entry.name == lead}
        channel, first = recording.channels[at], next(iter(entries.values()))
        if first.mv_per_count and channel.in_counts:
            scale = first.mv_per_count / first.gain
            terms[at] = scale, -first.offset_counts * scale
            recording.notes[:] = [note for note in recording.notes if "--pga" not in note]
        elif first.mv_per_count:
            problems.append("it is for a front end's raw counts; give those, with --unit counts")
        elif (pga := channel.pga) is None:
            problems.append("the recording does not say its gain setting; give it with --pga")
        elif pga not in entries:
            listed = ", ".join(map(str, entries))
            problems.append(
                f"{name} was recorded at gain {pga}, but is calibrated at gain {listed}"
            )
        else:
            gain, offset_counts = entries[pga].gain, entries[pga].offset_counts
            terms[at] = channel.mv_per_value * pga / gain, -offset_counts * MV_PER_COUNT / gain
    if not terms and not problems:
        problems.append(f"it covers none of the recording's channels ({', '.join(names)})")
    if problems:
        causes = "; ".join(dict.fromkeys(problems))
        raise InputError(f"{path} does not fit {recording.path}: {causes}.")
    derived = find_lead(names, LEAD_III)
    if left := [name for at, name in enumerate(names) if at not in terms and name != derived]:
        recording.note(f"Not in the calibration, so nominal: {', '.join(left)}.")
    for text in calibration.notes:
        recording.note(f"The calibration says: {text}")
    return terms


def _identity_problems(recording: Recording, calibration: Calibration) -> list[str]:
    problems, unit = [], calibration.unit
    if calibration.simulated and not recording.simulated:
        problems.append("the calibration is simulated, and the recording is real")
    digits = re.sub("[^0-9A-F]", "", (unit.mac or "").upper())
    # An export has only the unit's name, which by default ends in its MAC.
    default_name = re.fullmatch("Shimmer_([0-9A-F]{4})", recording.unit_name or "")
    found = recording.mac.replace(":", "") if recording.mac else default_name and default_name[1]
    if not (found and digits):
        recording.note(f"With no MAC to compare, check that this is unit {unit.serial}.")
    elif not digits.endswith(found):
        other = recording.mac or recording.unit_name
        problems.append(f"it is for another unit: {unit.mac}, and the recording is from {other}")
    return problems
