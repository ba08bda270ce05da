"""The codes of LogAndStream's Bluetooth commands and replies, and how long each command is."""

from dataclasses import dataclass
from enum import IntEnum

ACK = b"\xff"
NACK = b"\xfe"
NO_REPLY = b""


class Opcode(IntEnum):
    """The first byte of a command."""

    INQUIRY = 0x01
    GET_RATE = 0x03
    SET_RATE = 0x05
    TOGGLE_LED = 0x06
    START_STREAMING = 0x07
    SET_SENSORS = 0x08
    STOP_STREAMING = 0x20
    GET_VERSION = 0x2E
    GET_MCU_SERIAL = 0x3E
    GET_HARDWARE = 0x3F
    RESET_SETTINGS = 0x5A
    SET_EXPANSION_POWER = 0x5E
    GET_EXPANSION_POWER = 0x60
    SET_REGISTERS = 0x61
    GET_REGISTERS = 0x63
    GET_BOARD_ID = 0x66
    WRITE_EEPROM = 0x67
    READ_EEPROM = 0x69
    SET_DERIVED = 0x6D  # which channels the PC software is to work out from the others
    START_BOTH = 0x70  # streaming and logging
    GET_STATUS = 0x72
    SET_NAME = 0x79
    GET_NAME = 0x7B
    SET_CRC = 0x8B
    WRITE_INFOMEM = 0x8C
    READ_INFOMEM = 0x8E
    SET_CLOCK = 0x8F
    GET_CLOCK = 0x91
    START_LOGGING = 0x92
    STOP_LOGGING = 0x93
    GET_BATTERY = 0x95
    PING = 0x96
    STOP_BOTH = 0x97
    READ_CALIBRATION = 0x9A
    SET_PUSH_ACK = 0xA3  # whether an ACK comes before each status push
    HOST_ACK = 0xFF


class Reply(IntEnum):
    """The byte that says what a reply holds."""

    INQUIRY = 0x02
    RATE = 0x04
    HARDWARE = 0x25
    VERSION = 0x2F
    MCU_SERIAL = 0x3D
    EXPANSION_POWER = 0x5F
    REGISTERS = 0x62
    BOARD_ID = 0x65
    EEPROM = 0x68
    STATUS = 0x71
    NAME = 0x7A
    IN_STREAM = 0x8A  # comes before STATUS and BATTERY
    INFOMEM = 0x8D
    CLOCK = 0x90
    BATTERY = 0x94
    CALIBRATION = 0x99


@dataclass(frozen=True)
class _Arguments:
    """The bytes that follow an opcode."""

    fixed_bytes: int
    count_at: int | None = None  # which of the fixed bytes counts the data after them, if any does


#: A command that is not listed has no arguments.
_ARGUMENTS: dict[int, _Arguments] = {
    Opcode.SET_RATE: _Arguments(2),
    Opcode.SET_SENSORS: _Arguments(3),
    Opcode.SET_EXPANSION_POWER: _Arguments(1),
    Opcode.SET_REGISTERS: _Arguments(3, count_at=2),
    Opcode.GET_REGISTERS: _Arguments(3),
    Opcode.GET_BOARD_ID: _Arguments(2),
    Opcode.WRITE_EEPROM: _Arguments(3, count_at=0),
    Opcode.READ_EEPROM: _Arguments(3),
    Opcode.SET_DERIVED: _Arguments(8),
    Opcode.SET_NAME: _Arguments(1, count_at=0),
    Opcode.SET_CRC: _Arguments(1),
    Opcode.WRITE_INFOMEM: _Arguments(3, count_at=0),
    Opcode.READ_INFOMEM: _Arguments(3),
    Opcode.SET_CLOCK: _Arguments(8),
    Opcode.READ_CALIBRATION: _Arguments(3),
    Opcode.SET_PUSH_ACK: _Arguments(1),
    Opcode.HOST_ACK: _Arguments(1),
}

#: These write to non-volatile memory, which takes time. Firmware from 1.0 refuses them in sensing.
SAVED = frozenset(
    {
        Opcode.SET_RATE,
        Opcode.SET_SENSORS,
        Opcode.RESET_SETTINGS,
        Opcode.SET_EXPANSION_POWER,
        Opcode.SET_REGISTERS,
        Opcode.WRITE_EEPROM,
        Opcode.SET_DERIVED,
        Opcode.SET_NAME,
        Opcode.WRITE_INFOMEM,
    }
)
#: Firmware before 1.0 stops sensing to obey these.
STOP_SENSING = frozenset({Opcode.SET_RATE, Opcode.SET_SENSORS, Opcode.SET_EXPANSION_POWER})


def command_bytes(heard: bytes) -> int:
    """The length of the command that `heard` starts with, as far as can be told yet."""
    arguments = _ARGUMENTS.get(heard[0])
    if arguments is None:
        return 1
    size = 1 + arguments.fixed_bytes
    if arguments.count_at is not None and len(heard) >= size:
        size += heard[1 + arguments.count_at]
    return size


def reply(kind: Reply, data: bytes | bytearray) -> bytes:
    """The answer to a question: an ACK, what it holds, and the data."""
    return ACK + bytes([kind]) + data


def counted_reply(kind: Reply, data: bytes | bytearray) -> bytes:
    """An answer whose data start with their own length."""
    return reply(kind, bytes([len(data)]) + data)
