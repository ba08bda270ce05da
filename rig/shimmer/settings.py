"""The settings that the rig changes in a unit's flash, and the commands that change them.

There is no I/O here.
"""

from dataclasses import dataclass, replace
from typing import Self

from rig.shimmer import protocol
from rig.shimmer.identity import Identity
from rig.shimmer.protocol import Request
from rig.shimmer.registers import REGISTER_COUNT, with_clock_out
from rig.shimmer.setups import Setup

#: It covers every setting, so that one question reads them all.
READ_SETTINGS = protocol.read_infomem(offset=0, size=123)
_REGISTERS_AT = 10  # in InfoMem; chip 2's follow chip 1's
READ_REGISTERS = protocol.read_infomem(offset=_REGISTERS_AT, size=2 * REGISTER_COUNT)
DERIVED_CHANNELS = "derived channels"

#: By sample width: the sensor bitmap that enables both chips.
_SENSORS = {24: b"\x18\x00\x00", 16: b"\x00\x00\x18"}
_NO_DERIVED_CHANNELS = bytes(8)
_DERIVED_FROM_A1 = 0x03  # in the first of the derived-channel bytes

# In the sensor bitmap, read as a little-endian number.
_EXG_24_BIT = 0x000018
_TO_16_BIT_SHIFT = 16
_A1 = 0x000400
_SHARED_PINS = 0x800500  # A14, A1 and A13, which other sensors use too


@dataclass(frozen=True)
class Settings:
    """What the rig changes in the unit's flash."""

    divider: int
    sensors: bytes
    registers: tuple[bytes, bytes]  # of chip 1 and chip 2
    derived: bytes  # the channels that the maker's PC software is to work out from the others

    @classmethod
    def from_infomem(cls, data: bytes) -> Self:
        """Read them from the reply to READ_SETTINGS."""
        return cls(
            divider=int.from_bytes(data[0:2], "little"),
            sensors=data[3:6],
            registers=(data[10:20], data[20:30]),
            derived=data[31:34] + data[118:123],
        )

    def with_registers(self, data: bytes) -> Self:
        """The same, with the registers from a reply to READ_REGISTERS."""
        return replace(self, registers=(data[:REGISTER_COUNT], data[REGISTER_COUNT:]))


@dataclass(frozen=True)
class Difference:
    """One setting that does not read back as it was written."""

    part: str
    wrote: bytes
    read: bytes

    def __str__(self) -> str:
        return f"wrote {self.wrote.hex(' ')}, read {self.read.hex(' ')}"


def for_setup(setup: Setup, present: Settings, unit: Identity) -> Settings:
    """What a unit must hold for it to stream with `setup`, and with no other channel."""
    chip1, chip2 = setup.chips
    derived = present.derived
    if _turns_a1_on(derived, unit):
        derived = _NO_DERIVED_CHANNELS
    registers = (chip1.to_bytes(), chip2.to_bytes())
    return _with_clock(Settings(setup.divider, _SENSORS[setup.bits], registers, derived), unit)


def writes(present: Settings, wanted: Settings, unit: Identity) -> list[Request]:
    """The commands that make `present` into `wanted`. Each one erases a segment of the flash."""
    requests = []
    if wanted.divider != present.divider:
        requests.append(protocol.set_divider(wanted.divider))
    derived = present.derived
    if wanted.sensors != present.sensors:
        # Whether A1 ends up on depends on the derived channels at the moment of this write.
        wants_a1 = bool(int.from_bytes(wanted.sensors, "little") & _A1)
        if wants_a1 and _turns_a1_on(wanted.derived, unit):
            derived = wanted.derived
        elif _turns_a1_on(derived, unit):
            derived = _NO_DERIVED_CHANNELS
        if derived != present.derived:
            requests.append(protocol.set_derived(derived))
        requests.append(protocol.set_sensors(wanted.sensors))
    if wanted.derived != derived and unit.firmware.can_set_derived:
        requests.append(protocol.set_derived(wanted.derived))
    chips = [chip for chip in (0, 1) if wanted.registers[chip] != present.registers[chip]]
    # One write serves both chips, but the firmware then looks at the derived channels again.
    if len(chips) > 1 and not _turns_a1_on(wanted.derived, unit):
        return [*requests, protocol.write_infomem(_REGISTERS_AT, b"".join(wanted.registers))]
    return requests + [protocol.set_registers(chip, wanted.registers[chip]) for chip in chips]


def first_difference(wrote: Settings, read: Settings, unit: Identity) -> Difference | None:
    """The first setting that differs by more than the firmware's own corrections."""
    read_parts = _comparable_parts(read, unit)
    for part, written in _comparable_parts(wrote, unit).items():
        if read_parts[part] != written:
            return Difference(part, written, read_parts[part])
    return None


def _comparable_parts(settings: Settings, unit: Identity) -> dict[str, bytes]:
    """Each setting's bytes, under the name that a message gives it."""
    chip1, chip2 = _with_clock(settings, unit).registers
    parts = {
        "divider": settings.divider.to_bytes(2, "little"),
        "sensors": _without_conflicts(settings.sensors),
        "chip 1 registers": chip1,
        "chip 2 registers": chip2,
    }
    if unit.firmware.can_set_derived:
        parts[DERIVED_CHANNELS] = settings.derived
    return parts


def _without_conflicts(sensors: bytes) -> bytes:
    """The bitmap less the bits that firmware may change by itself, to settle a conflict."""
    bits = int.from_bytes(sensors, "little")
    overruled_16_bit = (bits & _EXG_24_BIT) << _TO_16_BIT_SHIFT
    bits &= ~(_SHARED_PINS | overruled_16_bit)
    return bits.to_bytes(len(sensors), "little")


def _with_clock(settings: Settings, unit: Identity) -> Settings:
    """The settings with chip 1's clock output on, if the firmware forces it on this board."""
    if not unit.board.shares_clock:
        return settings
    chip1, chip2 = settings.registers
    return replace(settings, registers=(with_clock_out(chip1), chip2))


def _turns_a1_on(derived: bytes, unit: Identity) -> bool:
    return unit.firmware.heeds_derived and bool(derived[0] & _DERIVED_FROM_A1)
