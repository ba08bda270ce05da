"""The binary log that a Shimmer3 or Shimmer3R writes to its SD card."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.recordings.recording import BLOCK_SAMPLES, Block, Channel, Recording
from rig.shimmer.identity import SHIMMER3, SHIMMER3R
from rig.shimmer.packets import CONVERTED, TICK_WRAP, Layout
from rig.shimmer.registers import GAINS, MV_PER_STEP, RATES_SPS, Mux
from rig.shimmer.setups import CHANNELS, TICKS_PER_S
from rig.system.files import reading

_HEADER_BYTES = {SHIMMER3: 256, SHIMMER3R: 384}
#: Bytes that each other sensor takes, for the three bitmap bytes from bit 7 down.
_SENSOR_BYTES = (6, 6, 6, 0, 0, 2, 2, 2, 4, 0, 2, 6, 2, 2, 2, 2, 2, 6, 6, 0, 0, 5, 0, 0)
_STATUS_IDS = (0x1D, 0x20)
_ID_BYTES = {0x1B: 3, 0x1D: 1, 0x1E: 3, 0x1F: 3, 0x20: 1, 0x21: 3, 0x22: 3}
_SYNC_BYTES, _SYNC_ROOM = 9, 503

Rows = NDArray[np.uint8]


@dataclass(frozen=True)
class _Shape:
    start: int
    size: int
    chips: dict[int, tuple[int, int]]  # each chip's offset in a record, and its bits
    synced: bool

    @property
    def per_block(self) -> int:
        return _SYNC_ROOM // self.size if self.synced else 1

    @property
    def block_bytes(self) -> int:
        return self.per_block * self.size + _SYNC_BYTES * self.synced

    def rows(self, data: bytes) -> Rows:
        flat = np.frombuffer(data, np.uint8)
        if self.synced:
            flat = flat[np.arange(len(flat)) % self.block_bytes >= _SYNC_BYTES]
        return flat[: len(flat) - len(flat) % self.size].reshape(-1, self.size)

    def spare_bytes(self, file_bytes: int) -> int:
        last = (file_bytes - self.start) % self.block_bytes
        return max(0, last - _SYNC_BYTES * self.synced) % self.size


def is_sd_log(head: bytes) -> bool:
    """It has no magic number, so go by the hardware id and the firmware's type."""
    return len(head) >= 36 and _be(head[30:32]) in _HEADER_BYTES and _be(head[34:36]) in (2, 3)


def open_sd_log(path: Path, head: bytes) -> Recording:
    start, divider = _HEADER_BYTES[_be(head[30:32])], int.from_bytes(head[:2], "little")
    if len(head) < start:
        raise InputError(f"{path}: cut off after {len(head)} of its header's {start} bytes")
    shapes = _possible_shapes(head, start)
    if not shapes[0].chips:
        raise InputError(f"{path}: this log has no ECG: neither ExG chip was enabled")
    if not len(shapes[0].rows(head[start:])):
        raise InputError(f"{path}: cut off after its header, so it holds no samples")
    shape = max(shapes, key=lambda one: _regularity(one.rows(head[start:]), divider))
    if not divider or _regularity(shape.rows(head[start:]), divider) < 0.5:
        raise InputError(
            f"{path}, byte {start}: the timestamps do not follow the header's rate. The file is "
            "damaged, or from firmware older than LogAndStream 0.5.4."
        )
    recording = Recording(
        path, TICKS_PER_S / divider, [], partial(_blocks, path, shape, divider), None, _mac(head)
    )
    _name_channels(recording, head, shape)
    if clock_offset := _be(head[44:52]):
        began = head[251] << 32 | int.from_bytes(head[252:256], "little")
        began += int(_signed(_stamps(shape.rows(head[start:]))[:1] - began)[0])
        recording.start_unix_s = (clock_offset + began) / TICKS_PER_S
    if spare := shape.spare_bytes(path.stat().st_size):
        recording.note(f"The file is cut off in mid-record; its last {spare} bytes are left out.")
    return recording


def _possible_shapes(head: bytes, start: int) -> list[_Shape]:
    """Where sources leave a doubt about the layout, the timestamps settle it."""
    layouts = []
    if start == _HEADER_BYTES[SHIMMER3]:
        enabled = np.unpackbits(np.frombuffer(head[3:6], np.uint8))
        size, chips = 3 + int(enabled @ np.array(_SENSOR_BYTES)), {}
        for chip, mask in enumerate((0x10, 0x08)):
            if (head[3] | head[5]) & mask:
                chips[chip] = size, 24 if head[3] & mask else 16
                size += 1 + chips[chip][1] // 4
        layouts.append((size, chips))
    else:
        ids = head[315 : 315 + head[314]]
        for temperature_bytes in (3, 2):
            sizes = [(_ID_BYTES | {0x1A: temperature_bytes}).get(id_, 2) for id_ in ids]
            chips = {
                _STATUS_IDS.index(id_): (3 + sum(sizes[:at]), 8 * sizes[at + 1])
                for at, id_ in enumerate(ids[:-2])
                if id_ in _STATUS_IDS and sizes[at + 1] == sizes[at + 2] > 1
            }
            layouts.append((3 + sum(sizes), chips))
    syncs = (True, False) if head[16] & 4 else (False,)
    return [_Shape(start, size, chips, synced) for size, chips in layouts for synced in syncs]


def _name_channels(recording: Recording, head: bytes, shape: _Shape) -> None:
    for chip, (_, bits) in shape.chips.items():
        registers = head[56 + 10 * chip : 66 + 10 * chip]
        recording.converter_sps = RATES_SPS[min(registers[0] & 7, 6)]
        for name, setting in zip(CHANNELS[2 * chip :], registers[3:5], strict=False):
            if setting >> 4 & 7 == 7:
                raise InputError(f"{recording.path}: the header gives {name} no valid gain")
            pga = GAINS[setting >> 4 & 7]
            recording.channels.append(Channel(name, MV_PER_STEP[bits] / pga, pga))
            if setting & 0x80:
                recording.note(f"{name} was powered down.")
            elif setting & 15 not in (Mux.ELECTRODES, Mux.RLD_TO_N):
                recording.note(f"{name} was not set to its ECG electrodes (MUX {setting & 15}).")


def _blocks(path: Path, shape: _Shape, divider: int) -> Iterator[Block]:
    layout = Layout(tuple(bits for _, bits in shape.chips.values()))
    columns = [0, 1, 2]
    for offset, bits in shape.chips.values():
        columns += range(offset, offset + 1 + bits // 4)
    last: tuple[int, int] | None = None  # the previous timestamp, and its ticks since the first
    with reading(path), path.open("rb") as file:
        size = path.stat().st_size
        for at in range(
            shape.start, size, step := BLOCK_SAMPLES // shape.per_block * shape.block_bytes
        ):
            file.seek(at)
            data = file.read(step + shape.block_bytes)  # the next timestamp vouches for the last
            rows, count = shape.rows(data), min(len(data), step) // shape.block_bytes
            count = count * shape.per_block if len(data) >= step else len(rows)
            if not count:
                return
            if _regularity(rows, divider) < 0.5:
                raise InputError(f"{path}: damaged after byte {at}: its timestamps make no sense")
            samples = layout.decode(rows if len(columns) == shape.size else rows.take(columns, 1))
            stamp, since = last or (int(samples.ticks[0]) - divider, -divider)
            ticks = _mended(
                since + np.cumsum(_signed(np.diff(samples.ticks, prepend=stamp))), since, divider
            )
            last = (stamp + int(ticks[count - 1]) - since) % TICK_WRAP, int(ticks[count - 1])
            values = samples.counts.astype(float)
            for chip, stale in enumerate(samples.status.T & CONVERTED == 0):
                pair = values[:, 2 * chip : 2 * chip + 2]
                if stale.any() and not (stale.all() and np.ptp(pair[:, 0])):
                    pair[stale] = np.nan
            yield Block(ticks[:count] / TICKS_PER_S, values[:count], min(1, (at + step) / size))


def _mended(ticks: NDArray[np.int64], before: int, divider: int) -> NDArray[np.int64]:
    """A timestamp that does not lie between its neighbours is put one step after the first."""
    earlier = np.concatenate([[before], ticks[:-1]])
    later = np.concatenate([ticks[1:], ticks[-1:] + 1])
    wrong = ((ticks <= earlier) | (ticks > later)) & (abs(later - earlier) <= 64 * divider)
    wrong[-1] = ticks[-1] <= earlier[-1]
    ticks[wrong] = earlier[wrong] + divider
    return ticks


def _regularity(rows: Rows, divider: int) -> float:
    steps = np.diff(_stamps(rows[:4096])) % TICK_WRAP
    return float(np.mean((steps > 0) & (steps <= 16 * divider))) if len(steps) else 1.0


def _stamps(rows: Rows) -> NDArray[np.int64]:
    stamps: NDArray[np.int64] = rows[:, :3].astype(np.int64) @ np.array([1, 2**8, 2**16])
    return stamps


def _signed(steps: NDArray[np.int64]) -> NDArray[np.int64]:
    return (steps + TICK_WRAP // 2 & TICK_WRAP - 1) - TICK_WRAP // 2


def _mac(head: bytes) -> str | None:
    return head[24:30].hex(":").upper() if any(head[24:30]) else None


def _be(data: bytes) -> int:
    return int.from_bytes(data, "big")
