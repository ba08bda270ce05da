"""A recording in millivolts, by a calibration file or by nominal values."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.choice import candidates, the_only
from rig.recordings.lead_names import LEAD_I, LEAD_II, LEAD_III, find_lead, is_ecg
from rig.recordings.opening import open_recording
from rig.recordings.recording import (
    MILLIVOLTS,
    Block,
    Channel,
    Hints,
    ProgressCallback,
    Recording,
    channel_names,
    check_size,
)
from rig.recordings.writers import write_recording
from rig.results.calibration import Calibration, ChannelCalibration, load_calibration
from rig.results.folder import CALIBRATION
from rig.shimmer.registers import MV_PER_COUNT
from rig.system.files import refuse_overwrite

MAX_VALUES_IN_MEMORY = 50_000_000
NOMINAL = "No calibration file: the values are nominal."


@dataclass(frozen=True)
class Signals:
    """A whole recording in memory: the times of its samples, and millivolts by lead."""

    path: Path
    rate_hz: float
    t_s: Floats
    mv: dict[str, Floats]
    start_unix_s: float | None
    notes: list[str]


@dataclass(frozen=True)
class _Conversion:
    """How one channel's stored values become millivolts: value x scale + shift."""

    scale: float
    shift_mv: float


@dataclass(frozen=True)
class _LimbLeads:
    """The columns with which Lead III is worked out as II - I."""

    one: int
    two: int
    three: int


class _MisfitError(Exception):
    """Says why a calibration cannot be applied to one channel."""


def read_millivolts(
    path: Path | str,
    calibration: Path | str | None = None,
    hints: Hints | None = None,
    lead: str | None = None,
) -> Signals:
    """Read a recording into memory: every lead, or only the one named.

    An empty name means the one that is named as ECG, or else the only one that could be.
    """
    recording = open_in_millivolts(path, calibration, hints, lead, MAX_VALUES_IN_MEMORY)
    times = []
    values = []
    count = 0
    for block in recording.blocks():
        times.append(block.t_s)
        values.append(block.values)
        count += block.values.size
        check_size(recording.path, count, block.done, MAX_VALUES_IN_MEMORY)
    if not count:
        raise InputError(f"{path}: it holds no samples")
    mv = dict(zip(channel_names(recording), np.concatenate(values).T, strict=True))
    t_s = np.concatenate(times)
    return Signals(
        recording.path, recording.rate_hz, t_s, mv, recording.start_unix_s, recording.notes
    )


def apply_calibration(
    path: Path | str,
    out: Path | str,
    calibration: Path | str | None = None,
    hints: Hints | None = None,
    progress: ProgressCallback = lambda done: None,
) -> list[str]:
    """Write `out` (.csv, .edf or .bdf) a block at a time. Returns notes for the user."""
    recording = open_in_millivolts(path, calibration, hints)
    out = Path(out)
    refuse_overwrite(out, recording.path, calibration)
    write_recording(recording, out, progress)
    return recording.notes


def open_in_millivolts(
    path: Path | str,
    calibration: Path | str | None = None,
    hints: Hints | None = None,
    lead: str | None = None,
    most_samples: int | None = None,
) -> Recording:
    """Open a recording in millivolts. `lead` is as for `read_millivolts`, or else from `hints`."""
    hints = hints or Hints()
    if lead:
        hints = replace(hints, lead=lead)
    stored = open_recording(path, hints, most_samples=most_samples)
    recording = _in_millivolts(stored, calibration)
    if lead is None and not hints.lead:
        return recording
    choices = recording.channels
    if not hints.lead:
        choices = choices[: len(stored.channels)]  # without a Lead III that was only worked out
    chosen = the_only(recording.path, candidates(recording.path, choices, hints.lead))
    if not hints.lead and not is_ecg(chosen.name) and len(recording.channels) > 1:
        recording.note(f"No signal is named as an ECG; only {chosen.name} could be (see --lead).")
    at = recording.channels.index(chosen)

    def blocks() -> Iterator[Block]:
        for block in recording.blocks():
            yield Block(block.t_s, block.values[:, [at]], block.done)

    return replace(recording, channels=[chosen], blocks=blocks)


def _in_millivolts(recording: Recording, calibration: Path | str | None) -> Recording:
    """Return the same recording with its values in millivolts, and with Lead III."""
    scale = np.array([channel.mv_per_value for channel in recording.channels])
    shift_mv = np.zeros_like(scale)
    if calibration:
        for at, conversion in _load_conversions(recording, Path(calibration)).items():
            scale[at] = conversion.scale
            shift_mv[at] = conversion.shift_mv
    else:
        recording.note(NOMINAL)
    names, limb = _with_lead_iii(recording.channels, calibrated=bool(calibration))
    if limb and not is_ecg(names[limb.two]):
        one, two, three = names[limb.one], names[limb.two], names[limb.three]
        recording.note(f"{three} is {two} less {one}, which are taken for a Shimmer's limb leads.")

    def blocks() -> Iterator[Block]:
        for block in recording.blocks():
            mv = np.empty((len(block.t_s), len(names)))
            mv[:, : len(scale)] = block.values * scale + shift_mv
            if limb:
                mv[:, limb.three] = mv[:, limb.two] - mv[:, limb.one]
            yield Block(block.t_s, mv, block.done)

    channels = [
        replace(channel, mv_per_value=1.0, pga=None, in_counts=False)
        for channel in recording.channels
    ]
    if limb and limb.three == len(channels):
        channels.append(Channel(names[-1]))
    return replace(recording, channels=channels, blocks=blocks)


def _with_lead_iii(
    channels: list[Channel], calibrated: bool
) -> tuple[list[str], _LimbLeads | None]:
    """Return the names of the output's channels, and the columns for Lead III if it is derived.

    A Lead III that the file has already is kept, unless the other two are being calibrated.
    """
    names = [channel.name for channel in channels]
    voltages = [channel.name for channel in channels if channel.unit == MILLIVOLTS]
    one = find_lead(voltages, LEAD_I)
    two = find_lead(voltages, LEAD_II)
    three = find_lead(names, LEAD_III)
    if not one or not two:
        return names, None
    if three and not calibrated:
        return names, None
    if not three:
        three = "III"
        if two == LEAD_II:  # the file names its leads by their electrodes
            three = LEAD_III
        names = [*names, three]
    return names, _LimbLeads(names.index(one), names.index(two), names.index(three))


def _load_conversions(recording: Recording, path: Path) -> dict[int, _Conversion]:
    """Return a conversion for each channel that a calibration file covers, by its column.

    If the file does not fit the recording, the refusal gives every reason at once.
    """
    if path.is_dir():
        path = _calibration_of_run(path)
    calibration = load_calibration(path)
    problems = _identity_problems(recording, calibration)
    names = channel_names(recording)
    conversions = {}
    for lead, entries in _entries_by_lead(calibration).items():
        name = find_lead(names, lead)
        if not name:
            continue
        at = names.index(name)
        try:
            conversions[at] = _conversion(recording, recording.channels[at], entries)
        except _MisfitError as misfit:
            problems.append(str(misfit))
    if not conversions and not problems:
        problems.append(f"it covers none of the recording's channels ({', '.join(names)})")
    if problems:
        causes = "; ".join(dict.fromkeys(problems))
        raise InputError(f"{path} does not fit {recording.path}: {causes}.")

    derived = find_lead(names, LEAD_III)
    nominal = [name for at, name in enumerate(names) if at not in conversions and name != derived]
    if nominal:
        recording.note(f"Not in the calibration, so nominal: {', '.join(nominal)}.")
    for text in calibration.notes:
        recording.note(f"The calibration says: {text}")
    return conversions


def _calibration_of_run(folder: Path) -> Path:
    if not (folder / CALIBRATION).is_file():
        raise InputError(
            f"{folder}: it holds no {CALIBRATION}. Give the folder of a run that passed a plan "
            "which calibrates."
        )
    return folder / CALIBRATION


def _entries_by_lead(calibration: Calibration) -> dict[str, dict[int, ChannelCalibration]]:
    """Sort a calibration's entries by lead, and then by gain setting."""
    entries: dict[str, dict[int, ChannelCalibration]] = defaultdict(dict)
    for entry in calibration.channels:
        entries[entry.name][entry.pga] = entry
    return entries


def _conversion(
    recording: Recording, channel: Channel, entries: dict[int, ChannelCalibration]
) -> _Conversion:
    """Make one channel's conversion from the calibration's entries for it, by gain setting."""
    first = next(iter(entries.values()))
    if first.mv_per_count:  # a front end other than a Shimmer
        if not channel.in_counts:
            raise _MisfitError("it is for a front end's raw counts; give those, with --unit counts")
        # The Shimmer's gain that the reader assumed for these counts no longer matters.
        recording.notes[:] = [note for note in recording.notes if "--pga" not in note]
        scale = first.mv_per_count / first.gain
        return _Conversion(scale, -first.offset_counts * scale)

    if channel.pga is None:
        raise _MisfitError("the recording does not say its gain setting; give it with --pga")
    if channel.pga not in entries:
        listed = ", ".join(str(pga) for pga in entries)
        raise _MisfitError(
            f"{channel.name} was recorded at gain {channel.pga}, but is calibrated at gain {listed}"
        )
    entry = entries[channel.pga]
    return _Conversion(
        scale=channel.mv_per_value * channel.pga / entry.gain,
        shift_mv=-entry.offset_counts * MV_PER_COUNT / entry.gain,
    )


def _identity_problems(recording: Recording, calibration: Calibration) -> list[str]:
    """Return the signs that the calibration is for another unit, or note that none can be seen."""
    problems = []
    if calibration.simulated and not recording.simulated:
        problems.append("the calibration is simulated, and the recording is real")
    unit = calibration.unit
    calibrated_digits = re.sub("[^0-9A-F]", "", (unit.mac or "").upper())
    recorded_digits = recording.last_mac_digits
    if not calibrated_digits or not recorded_digits:
        recording.note(f"With no MAC to compare, check that this is unit {unit.serial}.")
    elif not calibrated_digits.endswith(recorded_digits):
        other = recording.mac or recording.unit_name
        problems.append(f"it is for another unit: {unit.mac}, and the recording is from {other}")
    return problems
