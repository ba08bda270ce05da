"""The header of a Shimmer's SD log, and the layout of the records that it announces."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.shimmer.identity import SHIMMER3, SHIMMER3R

TIMESTAMP_BYTES = 3  # every record begins with one
IDENTIFYING_BYTES = 36  # the header up to the end of the firmware's type

_HEADER_BYTES = {SHIMMER3: 256, SHIMMER3R: 384}
_LOGGING_FIRMWARE_TYPES = (2, 3)  # SDLog and LogAndStream
_SYNC_FLAG = 0x04
_CHIP_REGISTERS = 10

#: Shimmer3: the bytes that each other sensor takes, for the three bitmap bytes from bit 7 down.
_SENSOR_BYTES = (6, 6, 6, 0, 0, 2, 2, 2, 4, 0, 2, 6, 2, 2, 2, 2, 2, 6, 6, 0, 0, 5, 0, 0)
_CHIP_FLAGS = (0x10, 0x08)  # in the bitmap's first byte for 24 bits, and in its last for 16

# Shimmer3R: the header lists each channel's id.
_STATUS_IDS = (0x1D, 0x20)  # each is followed by that chip's two channels
_CHANNEL_BYTES = {0x1B: 3, 0x1D: 1, 0x1E: 3, 0x1F: 3, 0x20: 1, 0x21: 3, 0x22: 3}
_USUAL_CHANNEL_BYTES = 2
_TEMPERATURE_ID = 0x1A
_TEMPERATURE_BYTES = (3, 2)  # the sources leave it in doubt

# With sync on, records come in blocks that each begin with a clock offset.
_SYNC_BYTES = 9
_SYNC_BLOCK_ROOM_BYTES = 503

Records = NDArray[np.uint8]  # (records, bytes in each)


@dataclass(frozen=True)
class ChipField:
    """Where one ExG chip's status byte and two samples lie in a record."""

    chip: int  # 0 or 1
    offset: int
    bits: int  # of each sample

    @property
    def size(self) -> int:
        return 1 + 2 * self.bits // 8


@dataclass(frozen=True)
class RecordLayout:
    """How the bytes after the header divide into records. Without sync, a block is one record."""

    record_bytes: int
    chips: list[ChipField]
    synced: bool

    @property
    def records_per_block(self) -> int:
        if self.synced:
            return _SYNC_BLOCK_ROOM_BYTES // self.record_bytes
        return 1

    @property
    def block_bytes(self) -> int:
        return self._sync_bytes + self.records_per_block * self.record_bytes

    @property
    def _sync_bytes(self) -> int:
        if self.synced:
            return _SYNC_BYTES
        return 0

    def records(self, data: bytes) -> Records:
        """Return the whole records in `data`, which must begin at the start of a block."""
        flat = np.frombuffer(data, np.uint8)
        if self.synced:
            flat = flat[np.arange(len(flat)) % self.block_bytes >= _SYNC_BYTES]
        whole_bytes = len(flat) - len(flat) % self.record_bytes
        return flat[:whole_bytes].reshape(-1, self.record_bytes)

    def spare_bytes(self, data_bytes: int) -> int:
        """Return how many of so many bytes belong to a last record that is cut off."""
        last_block_bytes = data_bytes % self.block_bytes
        return max(0, last_block_bytes - self._sync_bytes) % self.record_bytes


@dataclass(frozen=True)
class Header:
    """The fields of an SD log's header, read from the first bytes of the file."""

    data: bytes

    @property
    def hardware_id(self) -> int:
        return int.from_bytes(self.data[30:32], "big")

    @property
    def firmware_type(self) -> int:
        return int.from_bytes(self.data[34:36], "big")

    @property
    def size(self) -> int:
        return _HEADER_BYTES[self.hardware_id]

    @property
    def divider(self) -> int:
        """The clock ticks from one sample to the next."""
        return int.from_bytes(self.data[0:2], "little")

    @property
    def mac(self) -> str | None:
        address = self.data[24:30]
        if not any(address):
            return None
        return address.hex(":").upper()

    @property
    def clock_offset_ticks(self) -> int:
        """What turns the unit's ticks into Unix time. It is 0 if the clock was never set."""
        return int.from_bytes(self.data[44:52], "big")

    @property
    def start_ticks(self) -> int:
        """When the file began, in 40 bits, of which a timestamp has only the lower 24."""
        return (self.data[251] << 32) | int.from_bytes(self.data[252:256], "little")

    def registers(self, chip: int) -> bytes:
        start = 56 + _CHIP_REGISTERS * chip
        return self.data[start : start + _CHIP_REGISTERS]

    def possible_layouts(self) -> list[RecordLayout]:
        """Return every layout that the header allows. The timestamps must settle which it is."""
        sync_choices = [False]
        if self.data[16] & _SYNC_FLAG:  # not every firmware then writes sync blocks
            sync_choices = [True, False]
        if self.hardware_id == SHIMMER3:
            return [_shimmer3_layout(self.data[3:6], synced) for synced in sync_choices]
        channel_ids = self.data[315 : 315 + self.data[314]]
        return [
            _shimmer3r_layout(channel_ids, temperature_bytes, synced)
            for temperature_bytes in _TEMPERATURE_BYTES
            for synced in sync_choices
        ]


def is_sd_log(head: bytes) -> bool:
    """Tell an SD log by its hardware id and its firmware's type, since it has no magic number."""
    if len(head) < IDENTIFYING_BYTES:
        return False
    header = Header(head)
    return header.hardware_id in _HEADER_BYTES and header.firmware_type in _LOGGING_FIRMWARE_TYPES


def _shimmer3_layout(sensor_bitmap: bytes, synced: bool) -> RecordLayout:
    """The other sensors come first, in a fixed order, and the ExG chips last."""
    enabled = np.unpackbits(np.frombuffer(sensor_bitmap, np.uint8))
    record_bytes = TIMESTAMP_BYTES + int(enabled @ np.array(_SENSOR_BYTES))
    chips = []
    for chip, flag in enumerate(_CHIP_FLAGS):
        if sensor_bitmap[0] & flag:
            field = ChipField(chip, record_bytes, bits=24)
        elif sensor_bitmap[2] & flag:
            field = ChipField(chip, record_bytes, bits=16)
        else:
            continue
        chips.append(field)
        record_bytes += field.size
    return RecordLayout(record_bytes, chips, synced)


def _shimmer3r_layout(channel_ids: bytes, temperature_bytes: int, synced: bool) -> RecordLayout:
    """The channels come in the order in which the header lists them."""
    known_bytes = _CHANNEL_BYTES | {_TEMPERATURE_ID: temperature_bytes}
    sizes = [known_bytes.get(channel_id, _USUAL_CHANNEL_BYTES) for channel_id in channel_ids]
    chips = {}
    for at, channel_id in enumerate(channel_ids[:-2]):
        two_samples_follow = sizes[at + 1] == sizes[at + 2] > 1
        if channel_id in _STATUS_IDS and two_samples_follow:
            chip = _STATUS_IDS.index(channel_id)
            chips[chip] = ChipField(chip, TIMESTAMP_BYTES + sum(sizes[:at]), 8 * sizes[at + 1])
    return RecordLayout(TIMESTAMP_BYTES + sum(sizes), list(chips.values()), synced)
