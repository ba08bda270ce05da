"""The timestamps of an SD log, which wrap every 512 s and now and then are wrong."""

import numpy as np
from numpy.typing import NDArray

from rig.recordings.sd_header import TIMESTAMP_BYTES, Records
from rig.shimmer.packets import TICK_WRAP

LEAST_REGULARITY = 0.5  # the share of timestamps that must follow from the one before
_RECORDS_JUDGED = 4096
_DAMAGE_RECORDS = 64  # the shortest stretch that can count as damaged
_LONGEST_REGULAR_STEP = 16  # sample periods
_LONGEST_MENDED_GAP = 64  # sample periods between the neighbours of a bad timestamp

Ticks = NDArray[np.int64]


class LogClock:
    """Turns timestamps into ticks since the first sample, a block at a time."""

    def __init__(self, divider: int) -> None:
        self._divider = divider
        self._first_stamp: int | None = None
        self._last_ticks = -divider  # as if there were a sample before the first

    def unwrap(self, stamps: Ticks, count: int) -> Ticks:
        """Return the ticks of the first `count` timestamps. The rest only help to judge those."""
        if self._first_stamp is None:
            self._first_stamp = first_stamp(stamps, self._divider)
        last_stamp = (self._first_stamp + self._last_ticks) % TICK_WRAP
        steps = _forward(np.diff(stamps, prepend=last_stamp))
        if not _are_regular(steps, self._divider).all():
            steps = _forward(np.diff(self._mended(stamps, last_stamp), prepend=last_stamp))
        ticks = self._last_ticks + np.cumsum(steps)
        self._last_ticks = int(ticks[count - 1])
        return ticks[:count]

    def _mended(self, stamps: Ticks, last_stamp: int) -> Ticks:
        """Put each timestamp that no neighbour vouches for one step after the one before it."""
        stamps = np.concatenate([[last_stamp], stamps])
        longest = _LONGEST_MENDED_GAP * self._divider
        odd_steps = np.flatnonzero(~_are_regular(_forward(np.diff(stamps)), self._divider))
        for at in np.union1d(odd_steps[odd_steps > 0], odd_steps + 1):
            step = int(_forward(stamps[at] - stamps[at - 1]))
            next_follows = False
            is_out_of_place = step == 0 or step > TICK_WRAP - longest
            if at + 1 < len(stamps):
                next_follows = 0 < int(_forward(stamps[at + 1] - stamps[at])) <= longest
                across = int(_forward(stamps[at + 1] - stamps[at - 1]))
                is_out_of_place |= 0 < across < step and across <= longest
            if is_out_of_place or (step > longest and not next_follows):
                stamps[at] = stamps[at - 1] + self._divider
        # Wherever the stamps have still gone back a little, time must not go on by a whole wrap.
        steps = _forward(np.diff(stamps))
        steps[(steps == 0) | (steps > TICK_WRAP - longest)] = self._divider
        return last_stamp + np.cumsum(steps)


def first_stamp(stamps: Ticks, divider: int) -> int:
    """Return the first timestamp, or what it should be if the next two disown it."""
    steps = _forward(np.diff(stamps[:3]))
    if len(steps) == 2 and steps[0] > _LONGEST_MENDED_GAP * divider >= steps[1]:
        return int(stamps[1] - divider) % TICK_WRAP
    return int(stamps[0])


def regularity(records: Records, divider: int) -> float:
    """Return the share of the first timestamps that come soon after the one before."""
    steps = _forward(np.diff(timestamps(records[:_RECORDS_JUDGED])))
    if not len(steps):
        return 1.0
    return float(np.mean(_are_regular(steps, divider)))


def first_damaged(stamps: Ticks, divider: int) -> int | None:
    """Find the record from which the timestamps make no sense for a while, if there is one."""
    odd = np.flatnonzero(~_are_regular(_forward(np.diff(stamps)), divider))
    many = round(_DAMAGE_RECORDS * LEAST_REGULARITY)
    crowded = np.flatnonzero(odd[many:] - odd[:-many] < _DAMAGE_RECORDS)
    if not len(crowded):
        return None
    return int(odd[crowded[0]])


def timestamps(records: Records) -> Ticks:
    stamps: Ticks = records[:, :TIMESTAMP_BYTES].astype(np.int64) @ np.array([1, 2**8, 2**16])
    return stamps


def signed(step: int) -> int:
    """Take a difference of timestamps the shorter way round the wrap."""
    half = TICK_WRAP // 2
    return (step + half) % TICK_WRAP - half


def _forward(steps: Ticks) -> Ticks:
    return steps & (TICK_WRAP - 1)  # a mask is quicker than %


def _are_regular(steps: Ticks, divider: int) -> NDArray[np.bool_]:
    return (steps > 0) & (steps <= _LONGEST_REGULAR_STEP * divider)
