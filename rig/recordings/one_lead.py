"""Describing a recorded lead, or cutting a stretch from it, without holding all of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats
from rig.ecg.description import Description, describe_blocks
from rig.errors import InputError
from rig.recordings.recording import Block, Recording, check_size, slots_of

MAX_ANALYZED_SAMPLES = 50_000_000
MAX_ANALYZED_HOURS = 100  # it is the beats that take the memory

_LONGEST_GAP_S = 2  # a longer gap is measured as this long, which no interval is taken across
_MOST_SLOTS_PER_SAMPLE = 3  # with more, the times are probably misread
_SLOTS_FOR_FREE = 2**16  # so that a few gaps in a short file do not count against it
_SAMPLES_AT_ONCE = 2**13


def describe_lead(recording: Recording, high_pass_hz: float, mains_hz: int | None) -> Description:
    """Describe a recording's first channel, with lost samples left as gaps in time.

    The beats' indexes count only the samples that are in the file.
    """
    grid = _EvenGrid(recording)
    try:
        found = describe_blocks(grid.blocks(), recording.rate_hz, high_pass_hz, mains_hz)
        grid.count_as_in_file(found)
    except ValueError as error:
        raise InputError(f"{recording.path}: {error}") from None
    except MemoryError:
        raise InputError(f"{recording.path}: too long for the memory at hand; split it") from None
    return found


class _EvenGrid:
    """A lead's samples with NaN put in for the lost ones, and where those were put."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._gap_ends = [np.zeros(1, np.int64)]  # the slot after each gap
        self._indexes = [np.zeros(1, np.int64)]  # of that sample in the file
        self._samples = 0
        self._slots = 0
        self._last_s = 0.0

    def blocks(self) -> Iterator[Floats]:
        recording = self._recording
        limit = min(MAX_ANALYZED_SAMPLES, round(MAX_ANALYZED_HOURS * 3600 * recording.rate_hz))
        for block in recording.blocks():
            check_size(recording.path, self._samples + len(block.t_s), block.done, limit)
            for at in range(0, len(block.t_s), _SAMPLES_AT_ONCE):
                part = slice(at, at + _SAMPLES_AT_ONCE)
                yield self._spread(block.t_s[part], block.values[part, 0])

    def _spread(self, t_s: Floats, values: Floats) -> Floats:
        """Place the next samples on the grid."""
        steps_s = np.minimum(np.diff(t_s, prepend=self._last_s), _LONGEST_GAP_S)
        slots = slots_of(np.cumsum(np.append(0, steps_s)), self._recording.rate_hz)[1:] - 1
        after_gap = np.flatnonzero(np.diff(slots, prepend=-1) > 1)
        self._gap_ends.append(self._slots + slots[after_gap])
        self._indexes.append(self._samples + after_gap)
        self._last_s = float(t_s[-1])
        self._samples += len(t_s)
        self._slots += int(slots[-1]) + 1
        if self._slots > _MOST_SLOTS_PER_SAMPLE * self._samples + _SLOTS_FOR_FREE:
            raise ValueError("by its times, most samples are missing; see --rate")
        even = np.full(slots[-1] + 1, np.nan)
        even[slots] = values
        return even

    def count_as_in_file(self, found: Description) -> None:
        """Turn the beats' slots into indexes in the file. A slot in a gap is the next sample."""
        gap_ends = np.concatenate(self._gap_ends)
        indexes = np.append(np.concatenate(self._indexes), self._samples - 1)

        def index_in_file(slot: int) -> int:
            gap = np.searchsorted(gap_ends, slot, "right") - 1
            return int(min(indexes[gap] + slot - gap_ends[gap], indexes[gap + 1]))

        if len(gap_ends) > 1:
            for at, beat in enumerate(found.beats):
                found.beats[at] = beat.mapped(index_in_file)


@dataclass(frozen=True)
class Stretch:
    """Some of a lead's samples as the file has them."""

    t_s: Floats
    mv: Floats


def stretch_of(recording: Recording, start_s: float, end_s: float) -> Stretch:
    """Read the blocks of a recording's first channel that cover the time between those two."""
    blocks: list[Block] = []
    for block in recording.blocks():
        if block.t_s[0] <= start_s:
            blocks.clear()
        blocks.append(block)
        if block.t_s[-1] >= end_s:
            break
    if not blocks:
        raise InputError(f"{recording.path}: it holds no samples")
    t_s = np.concatenate([block.t_s for block in blocks])
    return Stretch(t_s, np.concatenate([block.values[:, 0] for block in blocks]))
