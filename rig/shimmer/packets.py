"""Sample records, as both the radio and the SD card carry them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

TICK_WRAP = 2**24
CONVERTED = 0x80  # status bit: the chip has delivered a conversion since the start
ALWAYS_ZERO = 0x60  # status bits that the firmware never sets

_STAMP_BYTES = 3
_CONFIRMING_STEPS = 8  # a timestamp at most so many steps after a doubted one confirms it


@dataclass(frozen=True)
class Samples:
    """Decoded records, one to a row."""

    ticks: NDArray[np.int64]  # (n,)
    status: NDArray[np.uint8]  # (n, chips)
    counts: NDArray[np.int32]  # (n, 2 x chips)

    def __len__(self) -> int:
        return len(self.ticks)

    def where(self, keep: NDArray[np.bool_]) -> "Samples":
        """The rows for which `keep` is true."""
        return Samples(self.ticks[keep], self.status[keep], self.counts[keep])


@dataclass(frozen=True)
class Layout:
    """The shape of a record: a timestamp, then a status byte and two samples for each chip."""

    bits: tuple[int, ...] = (24, 24)  # one entry for each enabled chip

    @cached_property
    def status_offsets(self) -> list[int]:
        """Where each chip's status byte is in a record."""
        offsets = []
        offset = _STAMP_BYTES
        for bits in self.bits:
            offsets.append(offset)
            offset += _chip_bytes(bits)
        return offsets

    @cached_property
    def size(self) -> int:
        """The bytes in one record."""
        return _STAMP_BYTES + sum(_chip_bytes(bits) for bits in self.bits)

    def decode(self, data: bytes | NDArray[np.uint8]) -> Samples:
        """Decode records laid back to back. Timestamps are left as sent, wrapping at 2**24."""
        rows = np.frombuffer(data, np.uint8).reshape(-1, self.size)
        counts = np.empty((len(rows), 2 * len(self.bits)), np.int32, order="F")
        for chip, (start, bits) in enumerate(zip(self.status_offsets, self.bits, strict=True)):
            spare_bits = 32 - bits
            for channel in (0, 1):
                # Read the four bytes that end with the sample, and shift out those before it.
                end = start + 1 + (channel + 1) * bits // 8
                word = rows[:, end - 4 : end].view(">i4")[:, 0]
                counts[:, 2 * chip + channel] = (word << spare_bits) >> spare_bits
        first_word = rows[:, :4].view("<u4")[:, 0]
        ticks = (first_word & (TICK_WRAP - 1)).astype(np.int64)
        return Samples(ticks, rows[:, self.status_offsets], counts)


def _chip_bytes(bits: int) -> int:
    """The size of a chip's status byte and its two samples."""
    return 1 + 2 * bits // 8


class Timeline:
    """Unwraps a stream's timestamps, dropping those that are zeroed, repeated or garbled.

    A timestamp that is not exactly one step on is believed only when the next one follows from it.
    """

    def __init__(self, divider: int) -> None:
        self._divider = divider
        self._doubted: bytes | None = None  # a record that waits for the next to confirm it
        self.offered = 0  # records, whether kept or dropped
        self.garbled = 0  # dropped, and neither zeroed nor repeated as the firmware itself may do
        self.ticks: list[int] = []
        self.records: list[bytes] = []

    def add(self, record: bytes) -> None:
        """Take the stream's next record."""
        self.offered += 1
        stamp = _stamp_of(record)
        if self._doubted is not None:
            self._keep_or_drop(self._doubted, next_stamp=stamp)
            self._doubted = None
        if self._step_to(stamp) == self._divider:
            self._keep(record, self.ticks[-1] + self._divider)
        else:
            self._doubted = record

    def samples(self, layout: Layout, start: int = 0) -> Samples:
        """The records kept, from number `start` on, with their unwrapped timestamps."""
        decoded = layout.decode(b"".join(self.records[start:]))
        return Samples(np.array(self.ticks[start:], np.int64), decoded.status, decoded.counts)

    def _keep_or_drop(self, doubted: bytes, next_stamp: int) -> None:
        stamp = _stamp_of(doubted)
        confirmed = 0 < (next_stamp - stamp) % TICK_WRAP <= _CONFIRMING_STEPS * self._divider
        step = self._step_to(stamp)
        if step is None:
            if confirmed:
                self._keep(doubted, stamp)
        elif confirmed and 0 < step < TICK_WRAP // 2:  # a longer step is really one backwards
            self._keep(doubted, self.ticks[-1] + step)
        elif stamp != 0 and step != 0:
            self.garbled += 1

    def _step_to(self, stamp: int) -> int | None:
        """The ticks from the last record kept to `stamp`, or None if none has been kept."""
        if not self.ticks:
            return None
        return (stamp - self.ticks[-1]) % TICK_WRAP

    def _keep(self, record: bytes, unwrapped_ticks: int) -> None:
        self.ticks.append(unwrapped_ticks)
        self.records.append(record)


def _stamp_of(record: bytes) -> int:
    return int.from_bytes(record[:_STAMP_BYTES], "little")
