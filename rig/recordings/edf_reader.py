"""EDF and BDF files as recordings."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rig.recordings.choice import channel_of, take_by_rate, with_distinct_names
from rig.recordings.edf_file import EdfFile, has_a_scale
from rig.recordings.recording import Block, Hints, Recording, explained

_BAD_EDF = "it is cut off, or not valid EDF or BDF"


def open_edf(path: Path, hints: Hints) -> Recording:
    """Describe an EDF or BDF file."""
    with explained(path, _BAD_EDF):
        file = EdfFile(path)
        signals: Sequence[Any] = file.read(0, 1).signals
        channels = [
            channel_of(signal.label.strip(), at + 1, signal.physical_dimension, hints)
            for at, signal in enumerate(signals)
        ]
        channels = with_distinct_names(channels, lambda channel: str((channel.number or 1) - 1))
        rates_hz = {
            channel: signal.samples_per_data_record / file.record_s
            for channel, signal in zip(channels, signals, strict=True)
            if has_a_scale(signal)
        }
        if not rates_hz or not 0 < file.record_s < math.inf:
            raise ValueError
        recording = Recording(path, 0, [], lambda: iter(()), file.start_unix_s())

    if unscaled := [channel.name for channel in channels if channel not in rates_hz]:
        recording.note(f"The header gives no scale for {', '.join(unscaled)}, which is left out.")
    if file.remark:
        recording.note(file.remark)
    take_by_rate(recording, rates_hz, hints)
    recording.blocks = partial(_blocks, recording, file)
    return recording


def _blocks(recording: Recording, file: EdfFile) -> Iterator[Block]:
    numbers = [(channel.number or 1) - 1 for channel in recording.channels]
    samples = round(recording.rate_hz * file.record_s)
    for start in range(0, file.records, file.records_per_piece):
        end = min(file.records, start + file.records_per_piece)
        with explained(recording.path, _BAD_EDF):
            values = file.values(start, end, numbers)
            delays_s = file.delays_s(start, end)
        t_s = np.arange(start * samples, end * samples) / recording.rate_hz
        if delays_s.any():
            recording.note("The recording was paused now and then, so it has gaps in time.")
            t_s += np.repeat(delays_s, samples)
        yield Block(t_s, values, end / file.records)
