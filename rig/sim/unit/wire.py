"""How the firmware lays out what it sends: data packets, channel ids and CRCs.

`sensors` is always the three-byte bitmap of enabled sensors, and chips count from 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.sim.waves import Ints

Rows = NDArray[np.uint8]  # one message in each row

#: Each chip's bit in the bitmap: in its first byte for 24-bit samples, in its last for 16-bit.
EXG_MASKS = (0x10, 0x08)
_EXG_24_BIT_IDS = (b"\x1d\x1e\x1f", b"\x20\x21\x22")  # status, channel 1 and channel 2, by chip
_EXG_16_BIT_IDS = (b"\x1d\x23\x24", b"\x20\x25\x26")
_BYTES_PER_OTHER_CHANNEL = 2

_CRC_POLYNOMIAL = 0x1021
_CRC_START = 0xB0CA


@dataclass(frozen=True)
class _Sensor:
    """A sensor other than the ECG chips: its place in the bitmap, and its channels."""

    byte: int
    mask: int
    channel_ids: bytes


#: In the order sent. They all read zero.
_OTHER_SENSORS = (
    _Sensor(0, 0x80, b"\x00\x01\x02"),  # low-noise accelerometer
    _Sensor(1, 0x20, b"\x03"),  # battery
    _Sensor(0, 0x02, b"\x0d"),  # A7
    _Sensor(0, 0x01, b"\x0e"),  # A6
    _Sensor(0, 0x04, b"\x1c"),  # skin conductance
    _Sensor(1, 0x04, b"\x10"),  # A1
    _Sensor(0, 0x40, b"\x0a\x0b\x0c"),  # gyroscope
    _Sensor(1, 0x10, b"\x04\x05\x06"),  # wide-range accelerometer
    _Sensor(0, 0x20, b"\x07\x08\x09"),  # magnetometer
)


def _crc_table() -> NDArray[np.uint16]:
    values = np.arange(256, dtype=np.uint16) << 8
    for _ in range(8):
        values = np.where(values & 0x8000, (values << 1) ^ _CRC_POLYNOMIAL, values << 1)
    return values.astype(np.uint16)


_CRC_TABLE = _crc_table()


def with_crc(rows: Rows, crc_bytes: int) -> Rows:
    """Each message followed by none, one or both bytes of its CRC, the low byte first."""
    if not crc_bytes:
        return rows
    columns = list(rows.T)
    if len(columns) % 2:  # the firmware pads the message to an even length
        columns.append(np.uint8(0))
    crc = np.full(len(rows), _CRC_START, np.uint16)
    for column in columns:
        crc = (crc << 8) ^ _CRC_TABLE[(crc >> 8) ^ column]
    low_then_high = [crc & 0xFF, crc >> 8]
    return np.column_stack([rows, *low_then_high[:crc_bytes]]).astype(np.uint8)


def with_late_crc(rows: Rows, crc_bytes: int) -> Rows:
    """Packets with the CRC of firmware before 0.15: it starts a byte late, and ends on a zero."""
    shifted = np.roll(rows, -1, axis=1)
    crcs = with_crc(shifted, crc_bytes)[:, rows.shape[1] :]
    return np.hstack([rows, crcs])


def exg_bits(sensors: bytes) -> dict[int, int]:
    """The sample width of each enabled chip."""
    widths = {}
    for chip, mask in enumerate(EXG_MASKS):
        if sensors[0] & mask:
            widths[chip] = 24
        elif sensors[2] & mask:
            widths[chip] = 16
    return widths


def channel_ids(sensors: bytes) -> bytes:
    """The id of every channel in a packet, in the order sent."""
    ids = _other_channel_ids(sensors)
    for chip, bits in exg_bits(sensors).items():
        if bits == 24:
            ids += _EXG_24_BIT_IDS[chip]
        else:
            ids += _EXG_16_BIT_IDS[chip]
    return ids


def packets(sensors: bytes, ticks: Ints, chips: dict[int, Ints]) -> Rows:
    """One data packet for each timestamp in `ticks`.

    `chips` holds status, channel 1 and channel 2 (rows) for each enabled chip.
    """
    zero = np.zeros_like(ticks)
    columns = [zero, ticks, ticks >> 8, ticks >> 16]  # the packet type, then the timestamp
    other_bytes = _BYTES_PER_OTHER_CHANNEL * len(_other_channel_ids(sensors))
    columns += [zero] * other_bytes
    for chip, bits in exg_bits(sensors).items():
        status, *channels = chips[chip]
        columns.append(status)
        for codes in channels:
            columns += _sample_bytes(codes, bits, chip)
    return (np.array(columns).T & 0xFF).astype(np.uint8)


def _sample_bytes(codes: Ints, bits: int, chip: int) -> list[Ints]:
    """A channel's columns, the high byte first. Only the low eight bits of each count."""
    if bits == 24:
        return [codes >> 16, codes >> 8, codes]
    if chip == 0:
        return [codes >> 15, codes >> 7]
    sign = (codes >> 16) & 0x80  # the second chip keeps its sign and loses bit 22
    return [sign | ((codes >> 15) & 0x7F), codes >> 7]


def _other_channel_ids(sensors: bytes) -> bytes:
    enabled = [sensor for sensor in _OTHER_SENSORS if sensors[sensor.byte] & sensor.mask]
    return b"".join(sensor.channel_ids for sensor in enabled)
