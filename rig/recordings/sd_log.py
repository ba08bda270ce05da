"""Reading the binary log that a Shimmer3 or Shimmer3R writes to its SD card."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.recordings.recording import BLOCK_SAMPLES, Block, Channel, Recording
from rig.recordings.sd_header import TIMESTAMP_BYTES, Header, RecordLayout, Records
from rig.shimmer.packets import CONVERTED, TICK_WRAP, Layout, Samples
from rig.shimmer.registers import GAINS, MV_PER_STEP, RATES_SPS, Mux
from rig.shimmer.setups import CHANNELS, TICKS_PER_S
from rig.system.files import reading

_LEAST_REGULARITY = 0.5  # the share of timestamps that must follow from the one before
_RECORDS_JUDGED = 4096
_LONGEST_REGULAR_STEP = 16  # sample periods
_LONGEST_MENDED_GAP = 64  # sample periods between the neighbours of a bad timestamp

# Fields of the chip's CONFIG1 and CHnSET registers.
_RATE_MASK = 0x07
_POWER_DOWN = 0x80
_GAIN_MASK = 0x70
_MUX_MASK = 0x0F

Ticks = NDArray[np.int64]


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
    first_ticks = _first_ticks(header, layout.records(first_data))
    recording = Recording(
        path,
        rate_hz=TICKS_PER_S / header.divider,
        channels=[],
        blocks=partial(_blocks, path, header, layout),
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
    if not len(layouts[0].records(first_data)):
        raise EmptyLogError(f"{path}: cut off after its header, so it holds no samples")

    def regularity(layout: RecordLayout) -> float:
        return _regularity(layout.records(first_data), header.divider)

    best = max(layouts, key=regularity)
    if not header.divider or regularity(best) < _LEAST_REGULARITY:
        raise InputError(
            f"{path}, byte {header.size}: the timestamps do not follow the header's rate. The "
            "file is damaged, or from firmware older than LogAndStream 0.5.4."
        )
    return best


def _first_ticks(header: Header, records: Records) -> int:
    # Some firmware gives the time at which it made the file, and not that of the first record.
    delay_ticks = int(_signed(_timestamps(records[:1]) - header.start_ticks)[0])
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


def _blocks(path: Path, header: Header, layout: RecordLayout) -> Iterator[Block]:
    blocks_per_read = BLOCK_SAMPLES // layout.records_per_block
    read_bytes = blocks_per_read * layout.block_bytes
    clock = _Clock(header.divider)
    with reading(path), path.open("rb") as file:
        file_bytes = path.stat().st_size
        for at in range(header.size, file_bytes, read_bytes):
            file.seek(at)
            # A little more is read than is used, since the next timestamp vouches for the last.
            records = layout.records(file.read(read_bytes + layout.block_bytes))
            count = min(len(records), blocks_per_read * layout.records_per_block)
            if not count:
                return
            if _regularity(records, header.divider) < _LEAST_REGULARITY:
                raise InputError(f"{path}: damaged after byte {at}: its timestamps make no sense")
            samples = _decode(records, layout)
            ticks = clock.unwrap(samples.ticks, count)
            values = _converted_counts(samples)[:count]
            yield Block(ticks / TICKS_PER_S, values, min(1, (at + read_bytes) / file_bytes))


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


class _Clock:
    """Turns timestamps, which wrap, into ticks since the first sample, a block at a time."""

    def __init__(self, divider: int) -> None:
        self._divider = divider
        self._first_stamp: int | None = None
        self._last_ticks = -divider  # as if there were a sample before the first

    def unwrap(self, stamps: Ticks, count: int) -> Ticks:
        """Return the ticks of the first `count` timestamps. The rest only help to judge those."""
        if self._first_stamp is None:
            self._first_stamp = int(stamps[0])
        last_stamp = (self._first_stamp + self._last_ticks) % TICK_WRAP
        steps = _signed(np.diff(stamps, prepend=last_stamp))
        ticks = self._last_ticks + np.cumsum(steps)
        self._mend(ticks)
        self._last_ticks = int(ticks[count - 1])
        return ticks[:count]

    def _mend(self, ticks: Ticks) -> None:
        """Put a timestamp that does not lie between its neighbours one step after the earlier."""
        earlier = np.concatenate([[self._last_ticks], ticks[:-1]])
        later = np.concatenate([ticks[1:], ticks[-1:] + 1])
        wrong = (ticks <= earlier) | (ticks > later)
        wrong &= abs(later - earlier) <= _LONGEST_MENDED_GAP * self._divider
        wrong[-1] = ticks[-1] <= earlier[-1]
        ticks[wrong] = earlier[wrong] + self._divider


def _regularity(records: Records, divider: int) -> float:
    """Return the share of the first timestamps that come soon after the one before."""
    steps = np.diff(_timestamps(records[:_RECORDS_JUDGED])) % TICK_WRAP
    if not len(steps):
        return 1.0
    return float(np.mean((steps > 0) & (steps <= _LONGEST_REGULAR_STEP * divider)))


def _timestamps(records: Records) -> Ticks:
    stamps: Ticks = records[:, :TIMESTAMP_BYTES].astype(np.int64) @ np.array([1, 2**8, 2**16])
    return stamps


def _signed(steps: Ticks) -> Ticks:
    """Take differences of timestamps the shorter way round the wrap."""
    half = TICK_WRAP // 2
    return ((steps + half) & (TICK_WRAP - 1)) - half  # a mask is quicker than %
