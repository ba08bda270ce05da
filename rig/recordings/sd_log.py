"""Reading the binary log that a Shimmer3 or Shimmer3R writes to its SD card."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.recording import BLOCK_SAMPLES, Block, Channel, Recording
from rig.recordings.sd_clock import (
    LEAST_REGULARITY,
    LogClock,
    first_damaged,
    first_stamp,
    regularity,
    signed,
    timestamps,
)
from rig.recordings.sd_header import TIMESTAMP_BYTES, Header, RecordLayout, Records
from rig.shimmer.packets import CONVERTED, Layout, Samples
from rig.shimmer.registers import GAINS, MV_PER_STEP, RATES_SPS, Mux
from rig.shimmer.setups import CHANNELS, TICKS_PER_S
from rig.system.files import reading

# Fields of the chip's CONFIG1 and CHnSET registers.
_RATE_MASK = 0x07
_POWER_DOWN = 0x80
_GAIN_MASK = 0x70
_MUX_MASK = 0x0F


class EmptyLogError(InputError):
    """A log that ends before its first sample."""


@dataclass(frozen=True)
class SdLog:
    """One file's recording, and when it begins on the unit's own clock."""

    recording: Recording
    first_ticks: int
    states_its_start: bool  # or else only the low bits of `first_ticks` are known


def open_sd_log(path: Path, head: bytes) -> SdLog:
    """Describe an SD log from `head`, the start of the file."""
    header = Header(head)
    if len(head) < header.size:
        raise EmptyLogError(
            f"{path}: cut off after {len(head)} of its header's {header.size} bytes"
        )
    first_data = head[header.size :]
    layout = _choose_layout(path, header, first_data)
    first_ticks = _first_ticks(header, _written(layout.records(first_data)))
    recording: Recording = Recording(
        path,
        rate_hz=TICKS_PER_S / header.divider,
        channels=[],
        blocks=lambda: _blocks(recording, header, layout),
        mac=header.mac,
    )
    if header.clock_offset_ticks:
        recording.start_unix_s = (header.clock_offset_ticks + first_ticks) / TICKS_PER_S
    _add_channels(recording, header, layout)
    if layout.record_bytes > TIMESTAMP_BYTES + sum(field.size for field in layout.chips):
        recording.note("The log holds other sensors too, which are left out.")
    if spare := layout.spare_bytes(path.stat().st_size - header.size):
        recording.note(f"The file is cut off in mid-record; its last {spare} bytes are left out.")
    return SdLog(recording, first_ticks, bool(header.start_ticks))


def _choose_layout(path: Path, header: Header, first_data: bytes) -> RecordLayout:
    """Of the layouts that the header allows, take the one with the most regular timestamps."""
    layouts = header.possible_layouts()
    if not layouts[0].chips:
        raise InputError(f"{path}: this log has no ECG: neither ExG chip was enabled")
    if not len(_written(layouts[0].records(first_data))):
        raise EmptyLogError(f"{path}: cut off after its header, so it holds no samples")

    def regular_share(layout: RecordLayout) -> float:
        return regularity(_written(layout.records(first_data)), header.divider)

    best = max(layouts, key=regular_share)
    if not header.divider or regular_share(best) < LEAST_REGULARITY:
        raise InputError(
            f"{path}, byte {header.size}: the timestamps do not follow the header's rate. The "
            "file is damaged, or from firmware older than LogAndStream 0.5.4."
        )
    return best


def _first_ticks(header: Header, records: Records) -> int:
    # Some firmware gives the time at which it made the file, and not that of the first record.
    delay_ticks = signed(first_stamp(timestamps(records[:3]), header.divider) - header.start_ticks)
    return header.start_ticks + delay_ticks


def _add_channels(recording: Recording, header: Header, layout: RecordLayout) -> None:
    """Add each enabled chip's channels, and the converter's rate, from the chip's registers."""
    for field in layout.chips:
        config1, _, _, *settings = header.registers(field.chip)[:5]
        rate_code = min(config1 & _RATE_MASK, len(RATES_SPS) - 1)
        recording.converter_sps = RATES_SPS[rate_code]
        names = CHANNELS[2 * field.chip : 2 * field.chip + 2]
        for name, setting in zip(names, settings, strict=True):
            gain_code = (setting & _GAIN_MASK) >> 4
            if gain_code >= len(GAINS):
                raise InputError(f"{recording.path}: the header gives {name} no valid gain")
            pga = GAINS[gain_code]
            mv_per_count = MV_PER_STEP[field.bits] / pga
            number = len(recording.channels) + 1
            recording.channels.append(Channel(name, mv_per_count, pga, number=number))
            mux = setting & _MUX_MASK
            if setting & _POWER_DOWN:
                recording.note(f"{name} was powered down.")
            elif mux not in (Mux.ELECTRODES, Mux.RLD_TO_N):
                recording.note(f"{name} was not set to its ECG electrodes (MUX {mux}).")


def _blocks(recording: Recording, header: Header, layout: RecordLayout) -> Iterator[Block]:
    path = recording.path
    blocks_per_read = BLOCK_SAMPLES // layout.records_per_block
    read_bytes = blocks_per_read * layout.block_bytes
    clock = LogClock(header.divider)
    with reading(path), path.open("rb") as file:
        file_bytes = path.stat().st_size
        for at in range(header.size, file_bytes, read_bytes):
            file.seek(at)
            # A little more is read than is used, since the next timestamp vouches for the last.
            records = layout.records(file.read(read_bytes + layout.block_bytes))
            count = min(len(records), blocks_per_read * layout.records_per_block)
            is_written = _is_written(records)
            if not is_written.all():
                recording.note("The file has blank stretches, which are left out.")
                records = records[is_written]
                count = int(is_written[:count].sum())
            if not count:
                continue
            samples = _decode(records, layout)
            damaged = first_damaged(samples.ticks, header.divider)
            if damaged is not None:
                byte = at + damaged * layout.block_bytes // layout.records_per_block
                raise InputError(f"{path}: damaged after byte {byte}: its timestamps make no sense")
            ticks = clock.unwrap(samples.ticks, count)
            values = _converted_counts(samples)[:count]
            yield Block(ticks / TICKS_PER_S, values, min(1, (at + read_bytes) / file_bytes))


def _written(records: Records) -> Records:
    return records[_is_written(records)]


def _is_written(records: Records) -> NDArray[np.bool_]:
    """Tell records from what a card holds where nothing was written: runs of 00 or of FF."""
    is_blank = (records[:, 0] == records[:, 1]) & (records[:, 1] == records[:, 2])
    suspects = records[is_blank]
    is_blank[is_blank] = (suspects == 0).all(axis=1) | (suspects == 0xFF).all(axis=1)
    in_run = is_blank[1:] & is_blank[:-1]
    # A sector does not end where a record does, so the one on either side is spoiled too.
    is_spoiled = np.zeros(len(records) + 2, bool)
    for shift in range(4):
        is_spoiled[shift : shift + len(in_run)] |= in_run
    return ~is_spoiled[1:-1]


def _decode(records: Records, layout: RecordLayout) -> Samples:
    """Decode the timestamps and the ExG chips' bytes, and leave out any other sensors'."""
    wanted = list(range(TIMESTAMP_BYTES))
    for field in layout.chips:
        wanted += range(field.offset, field.offset + field.size)
    if len(wanted) != layout.record_bytes:
        records = records.take(wanted, axis=1)
    return Layout(tuple(field.bits for field in layout.chips)).decode(records)


def _converted_counts(samples: Samples) -> Floats:
    """Return the counts, with NaN where a chip had not yet delivered a conversion."""
    values = samples.counts.astype(float)
    for chip, status in enumerate(samples.status.T):
        stale = (status & CONVERTED) == 0
        pair = values[:, 2 * chip : 2 * chip + 2]
        # If the samples move though the bit is never set, it is the bit that is wrong.
        bit_is_unused = stale.all() and np.ptp(pair[:, 0]) > 0
        if stale.any() and not bit_is_unused:
            pair[stale] = np.nan
    return values
