"""The ten ADS1292R registers that the unit stores for each chip, as typed fields."""

from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from typing import Self, TypeVar

T = TypeVar("T")

REGISTER_COUNT = 10

# Each in the order of its register codes.
RATES_SPS = (125, 250, 500, 1000, 2000, 4000, 8000)
GAINS = (6, 1, 2, 3, 4, 8, 12)
THRESHOLDS_PCT = (95.0, 92.5, 90.0, 87.5, 85.0, 80.0, 75.0, 70.0)
CURRENTS_NA = (6, 22, 6000, 22000)

VREF_MV = 2420.0
FULL_SCALE_COUNTS = 2**23 - 1
MV_PER_COUNT = VREF_MV / FULL_SCALE_COUNTS  # at gain 1
#: The same by sample width. 16-bit samples are bits 22 to 7.
MV_PER_STEP = {24: MV_PER_COUNT, 16: 128 * MV_PER_COUNT}

_RESPIRATION_PHASE_STEPS = 16
_CONFIG2 = 1  # its index among the ten
_CLOCK_OUT_BIT = 3  # of CONFIG2
_RESPIRATION_ON = 0xC0  # two bits of RESP1, which are set together


class Mux(IntEnum):
    """What a channel's amplifier is connected to."""

    ELECTRODES = 0
    SHORTED = 1
    RLD_MEASURE = 2
    SUPPLY = 3
    TEMPERATURE = 4
    TEST_SIGNAL = 5  # the user guide says 0, which selects the electrodes
    RLD_TO_P = 6
    RLD_TO_N = 7
    RLD_TO_BOTH = 8
    INPUT_3 = 9


class Inputs(IntFlag):
    """A chip's inputs, as RLD_SENS, LOFF_SENS and the status byte all number them."""

    NONE = 0
    IN1P = 1
    IN1N = 2
    IN2P = 4
    IN2N = 8


class InternalSignal(IntEnum):
    """The chip's own test signal, which a channel reads through Mux.TEST_SIGNAL."""

    OFF = 0
    DC = 2
    SQUARE = 3


@dataclass(frozen=True)
class Channel:
    """The settings of one channel, which fill its register CH1SET or CH2SET."""

    gain: int = 4
    mux: Mux = Mux.ELECTRODES
    powered: bool = True

    def to_byte(self) -> int:
        powered_down = not self.powered
        return powered_down << 7 | _code("gain", self.gain, GAINS) << 4 | self.mux

    @classmethod
    def from_byte(cls, byte: int) -> Self:
        return cls(
            gain=_value("gain", _bits(byte, 6, 4), GAINS),
            mux=Mux(_bits(byte, 3, 0)),
            powered=not _bit(byte, 7),
        )


@dataclass(frozen=True)
class Chip:
    """The settings of one ADS1292R. RLD is its right-leg drive."""

    rate_sps: int = 1000
    ch1: Channel = field(default_factory=Channel)
    ch2: Channel = field(default_factory=Channel)
    test_signal: InternalSignal = InternalSignal.OFF
    reference_on: bool = True
    clock_out: bool = False
    comparators_on: bool = False
    threshold_pct: float = 95.0
    current_na: int = 6
    lead_off_ac: bool = False
    lead_off_inputs: Inputs = Inputs.NONE
    rld_on: bool = False
    rld_inputs: Inputs = Inputs.NONE
    rld_lead_off: bool = False
    rld_reference_internal: bool = False
    respiration_on: bool = False
    respiration_phase_steps: int = 0  # of 11.25 degrees at 32 kHz, 22.5 at 64 kHz
    respiration_64_khz: bool = False
    offset_calibration: bool = False

    def __post_init__(self) -> None:
        if self.respiration_phase_steps not in range(_RESPIRATION_PHASE_STEPS):
            raise ValueError("the respiration phase is 0 to 15 steps")
        self.to_bytes()  # refuses a value that has no code

    def to_bytes(self) -> bytes:
        """The ten registers in the order of their addresses."""
        threshold = _code("threshold", self.threshold_pct, THRESHOLDS_PCT)
        current = _code("lead-off current", self.current_na, CURRENTS_NA)
        # A leading constant holds the bits of that register which are always set.
        config1 = _code("data rate", self.rate_sps, RATES_SPS)
        config2 = (
            0x80
            | self.comparators_on << 6
            | self.reference_on << 5
            | self.clock_out << _CLOCK_OUT_BIT
            | self.test_signal
        )
        loff = 0x10 | threshold << 5 | current << 2 | self.lead_off_ac
        ch1set = self.ch1.to_byte()
        ch2set = self.ch2.to_byte()
        rld_sens = self.rld_on << 5 | self.rld_lead_off << 4 | self.rld_inputs
        loff_sens = self.lead_off_inputs
        loff_stat = 0
        resp1 = 0x02 | self.respiration_phase_steps << 2
        if self.respiration_on:
            resp1 |= _RESPIRATION_ON
        resp2 = (
            0x01
            | self.offset_calibration << 7
            | self.respiration_64_khz << 2
            | self.rld_reference_internal << 1
        )
        return bytes(
            [config1, config2, loff, ch1set, ch2set, rld_sens, loff_sens, loff_stat, resp1, resp2]
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Read the ten registers. A code that the chip does not have raises ValueError."""
        config1, config2, loff, ch1set, ch2set, rld_sens, loff_sens, _, resp1, resp2 = data
        test_signal = InternalSignal.OFF
        if _bit(config2, 1):
            test_signal = InternalSignal(_bits(config2, 1, 0))
        return cls(
            rate_sps=_value("data rate", _bits(config1, 2, 0), RATES_SPS),
            ch1=Channel.from_byte(ch1set),
            ch2=Channel.from_byte(ch2set),
            test_signal=test_signal,
            reference_on=_bit(config2, 5),
            clock_out=_bit(config2, _CLOCK_OUT_BIT),
            comparators_on=_bit(config2, 6),
            threshold_pct=THRESHOLDS_PCT[_bits(loff, 7, 5)],
            current_na=CURRENTS_NA[_bits(loff, 3, 2)],
            lead_off_ac=_bit(loff, 0),
            lead_off_inputs=Inputs(_bits(loff_sens, 3, 0)),
            rld_on=_bit(rld_sens, 5),
            rld_inputs=Inputs(_bits(rld_sens, 3, 0)),
            rld_lead_off=_bit(rld_sens, 4),
            rld_reference_internal=_bit(resp2, 1),
            respiration_on=(resp1 & _RESPIRATION_ON) == _RESPIRATION_ON,
            respiration_phase_steps=_bits(resp1, 5, 2),
            respiration_64_khz=_bit(resp2, 2),
            offset_calibration=_bit(resp2, 7),
        )


def with_clock_out(registers: bytes) -> bytes:
    """A chip's registers with its clock output on, and every other bit as it was."""
    changed = bytearray(registers)
    changed[_CONFIG2] |= 1 << _CLOCK_OUT_BIT
    return bytes(changed)


def _bit(byte: int, number: int) -> bool:
    return bool(byte & (1 << number))


def _bits(byte: int, high: int, low: int) -> int:
    """The field from bit `high` down to bit `low`, both included."""
    width = high - low + 1
    return (byte >> low) & ((1 << width) - 1)


def _code(name: str, value: T, table: tuple[T, ...]) -> int:
    """The register code for a setting's value."""
    if value not in table:
        raise ValueError(f"the chip has no {name} of {value}; it has {', '.join(map(str, table))}")
    return table.index(value)


def _value(name: str, code: int, table: tuple[T, ...]) -> T:
    """The setting's value for a register code."""
    if code >= len(table):
        raise ValueError(f"{name} code {code} is forbidden")
    return table[code]
