"""WFDB records, with any number of segments and of sample rates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rig.analysis.trace import Floats
from rig.recordings.choice import channel_of, take_by_rate, with_distinct_names
from rig.recordings.recording import Block, Channel, Hints, Recording, explained

_BLOCK_VALUES = 2**21  # the library opens the file again for each block
_BAD_HEADER = "its header is not valid WFDB"
_BAD_SIGNAL_FILE = "its signal file is cut off or does not match the header"
_NO_SEGMENT = "~"
_MICROVOLTS = re.compile(rb"/[\x80-\xff]{1,3}V")


@dataclass(frozen=True)
class _Segment:
    """A stretch of a record that has a header of its own. An ordinary record is one of them."""

    name: str  # its path, without the suffix
    frames: int
    channels: list[Channel]
    samples_per_frame: list[int]  # of each channel
    states_length: bool = True


def open_wfdb(path: Path, hints: Hints) -> Recording:
    """Describe the WFDB record whose header is at `path`."""
    import wfdb

    name = path.resolve().with_suffix("")  # absolute, so that it cannot pass for a URL
    with explained(path, _BAD_HEADER):
        header = wfdb.rdheader(str(name))
        frames_per_s = float(header.fs)
        if isinstance(header, wfdb.MultiRecord):
            segments = [
                _read_segment(name.with_name(part), frames, hints)
                for part, frames in zip(header.seg_name, header.seg_len, strict=True)
            ]
        else:
            segments = [_read_segment(name, header.sig_len, hints)]
        if not any(segment.channels for segment in segments) or not frames_per_s > 0:
            raise ValueError

    rates_hz: dict[Channel, float] = {}
    for segment in segments:
        for channel, samples in zip(segment.channels, segment.samples_per_frame, strict=True):
            if all(channel.name != known.name for known in rates_hz):
                rates_hz[channel] = samples * frames_per_s
    recording = Recording(path, 0, [], lambda: iter(()))
    take_by_rate(recording, rates_hz, hints)
    recording.blocks = partial(
        _blocks, recording, segments, round(recording.rate_hz / frames_per_s)
    )
    return recording


def _read_segment(name: Path, frames: int | None, hints: Hints) -> _Segment:
    import wfdb

    if name.name == _NO_SEGMENT:
        return _Segment("", frames or 0, [], [])
    header = wfdb.rdheader(str(name))
    units = _units(name.with_name(f"{name.name}.hea"), header.units)
    channels = [
        channel_of(title or f"signal {at}", at + 1, unit or "mV", hints)
        for at, (title, unit) in enumerate(zip(header.sig_name, units, strict=True))
    ]
    channels = with_distinct_names(channels, lambda channel: str((channel.number or 1) - 1))
    samples_per_frame = [samples or 1 for samples in header.samps_per_frame]
    if frames is None or (not frames and _NO_SEGMENT not in header.file_name):
        frames = wfdb.rdrecord(str(name), physical=False).sig_len
    return _Segment(str(name), frames, channels, samples_per_frame, bool(header.sig_len))


def _units(header: Path, units: list[str]) -> list[str]:
    """Put back the micro signs, which the library drops with all else that is not ASCII."""
    lines = [line.strip() for line in header.read_bytes().splitlines()]
    signal_lines = [line for line in lines if line and not line.startswith(b"#")][1:]
    return [
        "uV" if _MICROVOLTS.search(line) else unit
        for line, unit in zip(signal_lines, units, strict=False)
    ]


def _blocks(recording: Recording, segments: list[_Segment], per_frame: int) -> Iterator[Block]:
    total = per_frame * sum(segment.frames for segment in segments)
    count = 0
    for segment in segments:
        step = max(1, _BLOCK_VALUES // (sum(segment.samples_per_frame) + per_frame))
        for start in range(0, segment.frames, step):
            end = min(segment.frames, start + step)
            with explained(recording.path, _BAD_SIGNAL_FILE):
                values = _read(segment, recording.channels, start, end, per_frame)
            t_s = (count + np.arange(len(values))) / recording.rate_hz
            count += len(values)
            yield Block(t_s, values, count / total)


def _read(segment: _Segment, wanted: list[Channel], start: int, end: int, per_frame: int) -> Floats:
    """Read some frames of the wanted channels, with NaN for any that this segment lacks."""
    import wfdb

    values = np.full(((end - start) * per_frame, len(wanted)), np.nan)
    names = [channel.name for channel in segment.channels]
    present = {at: names.index(one.name) for at, one in enumerate(wanted) if one.name in names}
    if not present:
        return values
    # With no length in the header, the library can only read to the end.
    last = end if segment.states_length else None
    record: Any = wfdb.rdrecord(
        segment.name, start, last, list(present.values()), smooth_frames=False
    )
    for (at, number), samples in zip(present.items(), record.e_p_signal, strict=True):
        if segment.samples_per_frame[number] != per_frame:
            raise ValueError("a signal changes its rate")
        # A segment may have a unit of its own.
        scale = segment.channels[number].mv_per_value / wanted[at].mv_per_value
        values[:, at] = scale * samples[: len(values)]
    return values
