"""How the firmware lays out what it sends."""

import numpy as np
from numpy.typing import NDArray

from rig.sim.unit.chip import Ints

Rows = NDArray[np.uint8]  # one message in each row

#: Sensor bitmap byte, mask and channel ids, in the order sent. Each id is two bytes.
_OTHER_SENSORS = (
    (0, 0x80, "000102"),
    (1, 0x20, "03"),
    (0, 0x02, "0d"),
    (0, 0x01, "0e"),
    (0, 0x04, "1c"),
    (0, 0x40, "0a0b0c"),
    (1, 0x10, "040506"),
    (0, 0x20, "070809"),
)
_EXG_IDS = {(0, 24): "1d1e1f", (1, 24): "202122", (0, 16): "1d2324", (1, 16): "202526"}


def _crc_table() -> NDArray[np.uint16]:
    values = np.arange(256, dtype=np.uint16) << 8
    for _ in range(8):
        values = np.where(values & 0x8000, values << 1 ^ 0x1021, values << 1)
    return values.astype(np.uint16)


_CRC_TABLE = _crc_table()


def with_crc(rows: Rows, crc_bytes: int) -> Rows:
    if not crc_bytes:
        return rows
    value = np.full(len(rows), 0xB0CA, np.uint16)
    for column in [*rows.T, *[np.uint8(0)] * (rows.shape[1] % 2)]:
        value = value << 8 ^ _CRC_TABLE[value >> 8 ^ column]
    return np.column_stack([rows, *[value & 0xFF, value >> 8][:crc_bytes]]).astype(np.uint8)


def exg_bits(sensors: bytes) -> dict[int, int]:
    """The sample width of each enabled chip."""
    return {
        chip: 24 if sensors[0] & mask else 16
        for chip, mask in enumerate((0x10, 0x08))
        if (sensors[0] | sensors[2]) & mask
    }


def other_ids(sensors: bytes) -> bytes:
    return bytes.fromhex("".join(ids for at, mask, ids in _OTHER_SENSORS if sensors[at] & mask))


def channel_ids(sensors: bytes) -> bytes:
    exg = "".join(_EXG_IDS[entry] for entry in exg_bits(sensors).items())
    return other_ids(sensors) + bytes.fromhex(exg)


def packets(sensors: bytes, ticks: Ints, chips: dict[int, Ints]) -> Rows:
    """`chips` holds status, channel 1 and channel 2 (rows) for each enabled chip."""
    zero = np.zeros_like(ticks)
    columns = [zero, ticks, ticks >> 8, ticks >> 16, *[zero] * (2 * len(other_ids(sensors)))]
    for chip, bits in exg_bits(sensors).items():
        status, *channels = chips[chip]
        columns.append(status)
        for code in channels:
            if bits == 24:
                columns += [code >> 16, code >> 8, code]
            elif chip == 0:
                columns += [code >> 15, code >> 7]
            else:  # chip 2 keeps its sign and loses bit 22
                columns += [code >> 16 & 0x80 | code >> 15 & 0x7F, code >> 7]
    return (np.array(columns).T & 0xFF).astype(np.uint8)
