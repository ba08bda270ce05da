"""A Shimmer's two non-volatile memories, and the commands that read and write them."""

from rig.sim.faults import Faults
from rig.sim.unit import wire
from rig.sim.unit.build import Build
from rig.sim.unit.commands import ACK, NACK, NO_REPLY, Reply, counted_reply, reply
from rig.sim.unit.registers import REGISTER_COUNT, Registers

_INFOMEM_BYTES = 512
_SAVED_BYTES_1X = 384
_EEPROM_BYTES = 2032
_MOST_TRANSFER_BYTES = 128
_CHIPS = 2

# Where each setting lies in InfoMem.
_DIVIDER = slice(0, 2)
_SENSORS = slice(3, 6)
_SENSORS_24_BIT = 3
_SENSORS_WITH_A1 = 4
_SENSORS_16_BIT = 5
_SETUP = slice(6, 10)
_MAGNETOMETER = 8
_EXPANSION_POWER = 9  # in bit 0
_FIRST_REGISTER = 10
_CHIP_1_CONFIG2 = 11
_DERIVED_FIRST = slice(31, 34)
_DERIVED_REST = slice(118, 123)
_MAC = slice(224, 230)

_CLOCK_OUT_BIT = 0x08  # in CONFIG2
_A1_BIT = 0x04
_A14_BIT = 0x80  # in the same byte as the 16-bit flags
_DERIVED_FROM_A1_BITS = 0x03  # in the first of the derived-channel bytes
_MAGNETOMETER_DEFAULT_0X = 0x39
_ERASED = b"\xff"
#: Chosen to give the 34 erases that were counted on 0.x for 14 setters and 4 starts.
_ERASES_PER_REWRITE_0X = 5
_DEFAULT_REGISTERS = bytes.fromhex("02801000000000000002")
_DEFAULT_SETTINGS = bytes.fromhex("800201e02000509b1908") + _CHIPS * _DEFAULT_REGISTERS


class Memory:
    """InfoMem, which holds the settings, and the expansion board's EEPROM.

    A method that takes `args` obeys a command: it gets the bytes after the opcode, and returns the
    reply.
    """

    def __init__(self, build: Build, faults: Faults) -> None:
        self._build = build
        self.erases = 0  # of the flash segment that holds the settings
        self.infomem = bytearray(_SAVED_BYTES_1X).ljust(_INFOMEM_BYTES, _ERASED)
        self.infomem[_MAC] = build.mac
        self.eeprom = bytearray(_ERASED * _EEPROM_BYTES)
        self._store(0, self._default_settings())
        if "derived-channels" in faults or not build.since(0, 15):
            self.set_derived(_ERASED * 8)  # old firmware never writes them
        self.erases = 0  # the defaults were there already
        self.file_is_stale = False  # whether a setting is newer than the card's copy

    @property
    def divider(self) -> int:
        """Ticks of the crystal from one sample to the next."""
        return int.from_bytes(self.infomem[_DIVIDER], "little")

    @property
    def sensors(self) -> bytes:
        """The bitmap of enabled sensors."""
        return bytes(self.infomem[_SENSORS])

    @property
    def setup(self) -> bytes:
        """The ranges and rates of the other sensors, as an inquiry reports them."""
        return bytes(self.infomem[_SETUP])

    def chip_registers(self) -> list[Registers]:
        starts = [_register_offset(chip, 0) for chip in range(_CHIPS)]
        return [Registers(bytes(self.infomem[at : at + REGISTER_COUNT])) for at in starts]

    def rewrite_file(self) -> None:
        """Bring the configuration file on the card up to date, as a start does."""
        self.file_is_stale = False
        if not self._build.since(1):
            self.erases += _ERASES_PER_REWRITE_0X

    def reset_settings(self, args: bytes) -> bytes:
        self._store(0, self._default_settings())
        return ACK

    def get_rate(self, args: bytes) -> bytes:
        return reply(Reply.RATE, self.infomem[_DIVIDER])

    def set_rate(self, args: bytes) -> bytes:
        self._store(_DIVIDER.start, args)
        return ACK

    def set_sensors(self, args: bytes) -> bytes:
        self._store(_SENSORS.start, args)
        self._correct_sensors()
        return ACK

    def set_derived(self, args: bytes) -> bytes:
        self._store(_DERIVED_FIRST.start, args[:3])
        self._store(_DERIVED_REST.start, args[3:])
        return ACK

    def get_expansion_power(self, args: bytes) -> bytes:
        return reply(Reply.EXPANSION_POWER, bytes([self.infomem[_EXPANSION_POWER] & 1]))

    def set_expansion_power(self, args: bytes) -> bytes:
        other_bits = self.infomem[_EXPANSION_POWER] & ~1
        self._store(_EXPANSION_POWER, bytes([other_bits | (args[0] & 1)]))
        return ACK

    def get_registers(self, args: bytes) -> bytes:
        chip, first, count = args
        if not _registers_exist(chip, first, count):
            return counted_reply(Reply.REGISTERS, b"")
        offset = _register_offset(chip, first)
        return counted_reply(Reply.REGISTERS, self.infomem[offset : offset + count])

    def set_registers(self, args: bytes) -> bytes:
        chip, first, count = args[:3]
        if _registers_exist(chip, first, count):
            self._store(_register_offset(chip, first), args[3:])
        return ACK

    def read_infomem(self, args: bytes) -> bytes:
        return read_block(Reply.INFOMEM, self.infomem, args)

    def write_infomem(self, args: bytes) -> bytes:
        count, offset = count_and_offset(args)
        if not _fits(self.infomem, count, offset):
            return NO_REPLY
        data = args[3:]
        if self._build.since(1):
            data = data[: max(0, _SAVED_BYTES_1X - offset)]
        self._store(offset, data)
        self._correct_sensors()
        return ACK

    def read_eeprom(self, args: bytes) -> bytes:
        return read_block(Reply.EEPROM, self.eeprom, args)

    def write_eeprom(self, args: bytes) -> bytes:
        count, offset = count_and_offset(args)
        if not _fits(self.eeprom, count, offset):
            return NACK
        self.eeprom[offset : offset + count] = args[3:]
        return ACK

    def _default_settings(self) -> bytes:
        settings = bytearray(_DEFAULT_SETTINGS)
        if not self._build.since(1):
            settings[_MAGNETOMETER] = _MAGNETOMETER_DEFAULT_0X
        return bytes(settings)

    def _store(self, offset: int, data: bytes) -> None:
        """Write to InfoMem, and force the first chip's clock output on where it is needed."""
        self.erases += 1
        self.file_is_stale = True
        self.infomem[offset : offset + len(data)] = data
        if self._build.shared_clock:
            self.infomem[_CHIP_1_CONFIG2] |= _CLOCK_OUT_BIT

    def _correct_sensors(self) -> None:
        """Change the bitmap as 1.x does after it has been written."""
        if not self._build.since(1):
            return
        for mask in wire.EXG_MASKS:
            if self.infomem[_SENSORS_24_BIT] & mask:  # 24-bit wins over 16-bit
                self.infomem[_SENSORS_16_BIT] &= ~mask
        if wire.exg_bits(self.sensors):
            self.infomem[_SENSORS_WITH_A1] &= ~_A1_BIT
            self.infomem[_SENSORS_16_BIT] &= ~_A14_BIT
        if self.infomem[_DERIVED_FIRST.start] & _DERIVED_FROM_A1_BITS:
            self.infomem[_SENSORS_WITH_A1] |= _A1_BIT


def count_and_offset(args: bytes) -> tuple[int, int]:
    """The arguments that every block read or write starts with."""
    return args[0], int.from_bytes(args[1:3], "little")


def read_block(kind: Reply, memory: bytes | bytearray, args: bytes) -> bytes:
    """The reply to a read of `memory`. One that is out of bounds gets only an ACK."""
    count, offset = count_and_offset(args)
    if not _fits(memory, count, offset):
        return ACK
    return counted_reply(kind, memory[offset : offset + count])


def _fits(memory: bytes | bytearray, count: int, offset: int) -> bool:
    return count <= _MOST_TRANSFER_BYTES and offset + count <= len(memory)


def _registers_exist(chip: int, first: int, count: int) -> bool:
    """Whether a register command is obeyed. `first + count` may run past the last register."""
    return chip < _CHIPS and first < REGISTER_COUNT and count <= REGISTER_COUNT


def _register_offset(chip: int, register: int) -> int:
    return _FIRST_REGISTER + REGISTER_COUNT * chip + register
