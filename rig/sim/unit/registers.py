"""What the ten setting registers of an ADS1292R mean, as far as the simulated chip obeys them."""

import math
from dataclasses import dataclass
from enum import IntEnum

REGISTER_COUNT = 10
GAINS = (6, 1, 2, 3, 4, 8, 12, 12)  # by code; the last is forbidden

# Positions in the firmware's copy, which leaves out the chip's ID register.
_CONFIG1 = 0
_CONFIG2 = 1
_LOFF = 2
_CH1SET = 3
_RLD_SENS = 5
_LOFF_SENS = 6
_RESP1 = 8
_RESP2 = 9

_SLOWEST_SPS = 125
_FASTEST_RATE_CODE = 6
_THRESHOLDS = (0.95, 0.925, 0.9, 0.875, 0.85, 0.8, 0.75, 0.7)  # shares of the supply, by code
_CURRENTS_A = (6e-9, 22e-9, 6e-6, 22e-6)  # by code


class Input(IntEnum):
    """A chip's input pins. Each value is the pin's bit in the sense and status registers."""

    IN1P = 0
    IN1N = 1
    IN2P = 2
    IN2N = 3

    @property
    def channel(self) -> int:
        return self // 2

    @property
    def is_negative(self) -> bool:
        return self in (Input.IN1N, Input.IN2N)


class Mux(IntEnum):
    """What a channel measures. Any other code acts as a short circuit."""

    ELECTRODES = 0
    RLD_MEASURE = 2
    SUPPLY = 3
    TEMPERATURE = 4
    TEST_SIGNAL = 5
    RLD_ON_POSITIVE = 6
    RLD_ON_NEGATIVE = 7


@dataclass(frozen=True)
class Registers:
    """One chip's settings, read by name. Channels are numbered from 0."""

    values: bytes = bytes(REGISTER_COUNT)

    @property
    def rate_code(self) -> int:
        return self._field(_CONFIG1, lowest_bit=0, bits=3)

    @property
    def nominal_sps(self) -> float:
        return _SLOWEST_SPS * 2.0 ** min(self.rate_code, _FASTEST_RATE_CODE)

    def at_rate(self, sps: float) -> "Registers":
        """The same settings with the data rate that is nearest to `sps`."""
        values = bytearray(self.values)
        values[_CONFIG1] = round(math.log2(sps / _SLOWEST_SPS))
        return Registers(bytes(values))

    @property
    def comparators_on(self) -> bool:
        return self._bit(_CONFIG2, 6)

    @property
    def reference_on(self) -> bool:
        return self._bit(_CONFIG2, 5)

    @property
    def test_signal_on(self) -> bool:
        return self._bit(_CONFIG2, 1)

    @property
    def test_signal_is_square(self) -> bool:
        return self._bit(_CONFIG2, 0)

    @property
    def comparator_threshold(self) -> float:
        """Where a positive input counts as off, as a share of the supply."""
        return _THRESHOLDS[self._field(_LOFF, lowest_bit=5, bits=3)]

    @property
    def lead_off_amps(self) -> float:
        return _CURRENTS_A[self._field(_LOFF, lowest_bit=2, bits=2)]

    @property
    def lead_off_is_ac(self) -> bool:
        return self._bit(_LOFF, 0)

    @property
    def rld_on(self) -> bool:
        """Whether the right-leg drive is powered."""
        return self._bit(_RLD_SENS, 5)

    @property
    def rld_lead_off_on(self) -> bool:
        return self._bit(_RLD_SENS, 4)

    @property
    def demodulator_on(self) -> bool:
        return self._bit(_RESP1, 7)

    @property
    def modulator_on(self) -> bool:
        return self._bit(_RESP1, 6)

    @property
    def carrier_hz(self) -> float:
        if self._bit(_RESP2, 2):
            return 64e3
        return 32e3

    @property
    def demodulator_degrees(self) -> float:
        """Its phase. At 64 kHz the steps are twice as large, and the top bit is ignored."""
        if self._bit(_RESP2, 2):
            return 22.5 * self._field(_RESP1, lowest_bit=2, bits=3)
        return 11.25 * self._field(_RESP1, lowest_bit=2, bits=4)

    @property
    def offset_calibration_on(self) -> bool:
        return self._bit(_RESP2, 7)

    def powered_down(self, channel: int) -> bool:
        return self._bit(_CH1SET + channel, 7)

    def pga(self, channel: int) -> int:
        return GAINS[self._field(_CH1SET + channel, lowest_bit=4, bits=3)]

    def mux(self, channel: int) -> int:
        return self._field(_CH1SET + channel, lowest_bit=0, bits=4)

    def rld_senses(self, pin: Input) -> bool:
        return self._bit(_RLD_SENS, pin)

    def lead_off_senses(self, pin: Input) -> bool:
        return self._bit(_LOFF_SENS, pin)

    def lead_off_flipped(self, channel: int) -> bool:
        """Whether a channel's two lead-off currents have changed directions."""
        return self._bit(_LOFF_SENS, 4 + channel)

    def _bit(self, register: int, bit: int) -> bool:
        return bool(self.values[register] & (1 << bit))

    def _field(self, register: int, *, lowest_bit: int, bits: int) -> int:
        mask = (1 << bits) - 1
        return (self.values[register] >> lowest_bit) & mask
