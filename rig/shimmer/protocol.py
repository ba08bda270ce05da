"""The commands of LogAndStream's Bluetooth protocol, and the shape of the reply to each.

There is no I/O here. `rig.shimmer.parser` reads what comes back.
"""

from binascii import crc_hqx
from dataclasses import dataclass
from enum import IntFlag

from rig.shimmer.registers import REGISTER_COUNT

ACK = b"\xff"
NACK = b"\xfe"
STATUS_HEADER = b"\x8a\x71"  # before the status, whether it was asked for or pushed
FULL_CRC_BYTES = 2
#: An inquiry's reply has a divider (2 bytes), a channel count and a buffer size beside its setup.
_INQUIRY_FIXED_BYTES = 4
_CRC_SEED = 0xB0CA


class Status(IntFlag):
    """The bits of the unit's status byte that the rig uses."""

    DOCKED = 0x01
    SENSING = 0x02
    LOGGING = 0x08
    STREAMING = 0x10
    SD_CARD = 0x20


def crc(message: bytes | bytearray) -> bytes:
    """Both CRC bytes in the order they are sent."""
    if len(message) % 2:
        message = message + b"\0"  # the firmware pads to an even length
    return crc_hqx(message, _CRC_SEED).to_bytes(FULL_CRC_BYTES, "little")


@dataclass(frozen=True)
class Request:
    """A command, and the reply to expect: an ACK, then `header`, then the payload."""

    name: str  # for messages and the wire log
    wire: bytes
    header: bytes = b""
    size: int = 0  # of the payload
    count_at: int | None = None  # index of a payload byte that counts further bytes


PING = Request("ping", b"\x96")
START = Request("start streaming", b"\x07")
STOP = Request("stop streaming", b"\x20")
START_LOGGING = Request("start logging", b"\x92")
START_BOTH = Request("start streaming and logging", b"\x70")
STOP_LOGGING = Request("stop logging", b"\x93")
HARDWARE = Request("get hardware id", b"\x3f", header=b"\x25", size=1)
FIRMWARE = Request("get firmware version", b"\x2e", header=b"\x2f", size=6)
BOARD = Request("get board id", b"\x66\x03\x00", header=b"\x65\x03", size=3)
NAME = Request("get name", b"\x7b", header=b"\x7a", size=1, count_at=0)
BATTERY = Request("get battery", b"\x95", header=b"\x8a\x94", size=3)
DIVIDER = Request("get divider", b"\x03", header=b"\x04", size=2)
NO_PUSH_PREFIX = Request("drop the status prefix", b"\xa3\x00")


def get_status(size: int = 1) -> Request:
    """Ask for the status, which is `size` bytes long on this firmware."""
    return Request("get status", b"\x72", header=STATUS_HEADER, size=size)


def inquiry(setup_bytes: int = 4) -> Request:
    """Ask what the unit would stream. `channel_ids` reads the reply."""
    size = setup_bytes + _INQUIRY_FIXED_BYTES
    return Request("inquiry", b"\x01", header=b"\x02", size=size, count_at=size - 2)


def channel_ids(inquiry_payload: bytes, setup_bytes: int) -> bytes:
    """The ids of the channels in a packet, in their order there."""
    return inquiry_payload[setup_bytes + _INQUIRY_FIXED_BYTES :]


def read_infomem(offset: int, size: int) -> Request:
    """Read from InfoMem, the part of the unit's flash that holds its settings."""
    wire = bytes([0x8E, size]) + offset.to_bytes(2, "little")
    return Request("read settings", wire, header=bytes([0x8D, size]), size=size)


def write_infomem(offset: int, data: bytes) -> Request:
    """Write to InfoMem. At offset 0 the firmware would also rewrite its IMU calibrations."""
    return Request("write settings", bytes([0x8C, len(data)]) + offset.to_bytes(2, "little") + data)


def get_registers(chip: int, count: int = REGISTER_COUNT) -> Request:
    """Read the first `count` registers of chip 0 or 1, from the unit's stored copy."""
    wire = bytes([0x63, chip, 0, count])
    return Request("get registers", wire, header=bytes([0x62, count]), size=count)


def set_registers(chip: int, registers: bytes) -> Request:
    """Store the registers of chip 0 or 1. They reach the chip at the next start."""
    return Request("set registers", bytes([0x61, chip, 0, len(registers)]) + registers)


def set_divider(divider: int) -> Request:
    """Set the stream's rate, as the number of clock ticks between samples."""
    return Request("set divider", b"\x05" + divider.to_bytes(2, "little"))


def set_sensors(bitmap: bytes) -> Request:
    """Choose the sensors that are sampled, with a bitmap of three bytes."""
    return Request("set sensors", b"\x08" + bitmap)


def set_derived(channels: bytes) -> Request:
    """Store the eight bytes that name the derived channels."""
    return Request("set derived channels", b"\x6d" + channels)


def set_crc(size: int) -> Request:
    """Have the unit end each of its messages with 0, 1 or 2 CRC bytes."""
    return Request("set CRC mode", bytes([0x8B, size]))
