"""Whole-unit configurations, by what they are for."""

from dataclasses import dataclass, replace
from typing import Self

from rig.shimmer.registers import RATES_SPS, Channel, Chip, Inputs, InternalSignal, Mux

TICKS_PER_S = 32768

#: Chip 1 channels 1 and 2, then chip 2 channels 1 and 2.
CHANNELS = ("LL-RA", "LA-RA", "RESP", "Vx-RL")
CHIPS = {"chip 1": CHANNELS[:2], "chip 2": CHANNELS[2:]}

_LIMBS = Inputs.IN1P | Inputs.IN1N | Inputs.IN2P  # LL, RA and LA, for lead-off detection
_WILSON = Inputs.IN1P | Inputs.IN2P | Inputs.IN2N  # the same, as the right-leg drive averages them
#: The input, of chip 1 or of chip 2, whose current flows out of each positive electrode.
_LEAD_OFF_SOURCES = {
    "LL": (Inputs.IN1P, Inputs.NONE),
    "LA": (Inputs.IN2P, Inputs.NONE),
    "V": (Inputs.NONE, Inputs.IN2P),
}
_DIVIDER_MIN = 8  # with less, the firmware acknowledges a start but sends nothing
_DIVIDER_MAX = 0xFFFF


@dataclass(frozen=True)
class Setup:
    """A configuration of the whole unit: both chips, the stream's rate and the sample width.

    Run folders store captures under the `name` of their setup, so a name must not change.
    """

    name: str
    chips: tuple[Chip, Chip]
    divider: int = 64  # 512 samples a second
    bits: int = 24

    def __post_init__(self) -> None:
        if not _DIVIDER_MIN <= self.divider <= _DIVIDER_MAX or self.bits not in (16, 24):
            raise ValueError("the divider is 8 to 65535, and samples have 16 or 24 bits")

    @property
    def rate_hz(self) -> float:
        """The rate of the stream. The chips convert at a rate of their own."""
        return TICKS_PER_S / self.divider

    @property
    def gains(self) -> tuple[int, ...]:
        """The gain of each of the CHANNELS."""
        chip1, chip2 = self.chips
        return chip1.ch1.gain, chip1.ch2.gain, chip2.ch1.gain, chip2.ch2.gain

    @property
    def is_internal(self) -> bool:
        """Whether every channel reads a signal inside its chip, so that no bench can matter."""
        inside = (Mux.SHORTED, Mux.SUPPLY, Mux.TEMPERATURE, Mux.TEST_SIGNAL)
        return all(chip.ch1.mux in inside and chip.ch2.mux in inside for chip in self.chips)

    def at(self, rate_hz: float, rate_sps: int | None = None) -> Self:
        """The same at another stream rate. By default the chips convert at least that fast."""
        if not rate_sps:
            rate_sps = next(rate for rate in RATES_SPS if rate >= rate_hz)
        chip1, chip2 = self.chips
        return replace(
            self,
            name=f"{self.name}, {rate_hz:g} Hz from {rate_sps} SPS",
            chips=(replace(chip1, rate_sps=rate_sps), replace(chip2, rate_sps=rate_sps)),
            divider=round(TICKS_PER_S / rate_hz),
        )

    @classmethod
    def ecg(cls, pga: int = 4, *, right_leg_drive: bool = True) -> Self:
        """The user guide's ECG settings. Without the drive, RL rests at mid-supply."""
        name = f"ECG, gain {pga}"
        rld_inputs = _WILSON
        if not right_leg_drive:
            name += ", RL fixed"
            rld_inputs = Inputs.NONE
        chip1 = Chip(
            ch1=Channel(pga),
            ch2=Channel(pga),
            rld_on=True,
            rld_inputs=rld_inputs,
            rld_reference_internal=True,
        )
        chip2 = Chip(ch1=Channel(pga), ch2=Channel(pga, Mux.RLD_TO_N))
        return cls(name, (chip1, chip2))

    @classmethod
    def ecg_with_temperature(cls, pga: int = 4) -> Self:
        """The ECG settings, with the idle RESP channel on chip 2's temperature sensor.

        It has their name, since the leads read the same and stored captures are found by it.
        """
        ecg = cls.ecg(pga)
        chip1, chip2 = ecg.chips
        return replace(ecg, chips=(chip1, replace(chip2, ch1=Channel(1, Mux.TEMPERATURE))))

    @classmethod
    def respiration(cls) -> Self:
        """The respiration guide's settings: 32 kHz, 112.5 degrees, gain 3, and RL fixed."""
        chip1, _ = cls.ecg(right_leg_drive=False).chips
        chip2 = Chip(ch1=Channel(3), respiration_on=True, respiration_phase_steps=10)
        return cls("respiration", (chip1, chip2))

    @classmethod
    def right_leg_off(cls) -> Self:
        """The data sheet's test of RL: its amplifier is off, and a current sink pulls it down.

        LL, LA and V pull up, and so hold it high while it is connected. The chest lead's channel
        reads RL's pin against mid-supply.
        """
        chip1, chip2 = cls.lead_off(threshold_pct=70.0).chips
        chip1 = replace(chip1, rld_on=False, lead_off_inputs=Inputs.IN1P | Inputs.IN2P)
        return cls("RL lead-off", (chip1, replace(chip2, ch2=Channel(1, Mux.RLD_MEASURE))))

    @classmethod
    def lead_off(cls, threshold_pct: float = 90.0, current_na: int = 22) -> Self:
        """The guide's lead-off settings, changed in three ways so that they can be measured.

        RL is fixed, since the Wilson loop would move it against the stimulus. Gain 1 keeps volts
        in range. The idle RESP channel watches the supply, which saves a restart.
        """
        chip1, chip2 = (
            replace(chip, comparators_on=True, threshold_pct=threshold_pct, current_na=current_na)
            for chip in cls.ecg(pga=1, right_leg_drive=False).chips
        )
        chip1 = replace(chip1, lead_off_inputs=_LIMBS, rld_lead_off=True)
        chip2 = replace(chip2, lead_off_inputs=Inputs.IN2P, ch1=Channel(1, Mux.SUPPLY))
        return cls(f"lead-off, {threshold_pct:g} %, {current_na} nA", (chip1, chip2))

    @classmethod
    def lead_off_pair(cls, electrode: str, current_na: int) -> Self:
        """The lead-off settings with only two sources on: this electrode's, and RA's.

        Their currents cancel, so next to nothing flows through the board's resistor in RL.
        """
        whole = cls.lead_off(current_na=current_na)
        on_chip1, on_chip2 = _LEAD_OFF_SOURCES[electrode]
        chip1 = replace(whole.chips[0], lead_off_inputs=on_chip1 | Inputs.IN1N)
        chip2 = replace(whole.chips[1], lead_off_inputs=on_chip2)
        return cls(f"{whole.name}, {electrode} with RA", (chip1, chip2))

    @classmethod
    def square_wave(cls, pga: int = 4) -> Self:
        """Every channel reads its chip's own square wave."""
        return cls._internal("square wave", Channel(pga, Mux.TEST_SIGNAL), InternalSignal.SQUARE)

    @classmethod
    def dc_level(cls, pga: int = 4) -> Self:
        """Every channel reads its chip's own test signal, held at one level."""
        return cls._internal("DC level", Channel(pga, Mux.TEST_SIGNAL), InternalSignal.DC)

    @classmethod
    def shorted(cls, pga: int = 4) -> Self:
        """Every channel has its inputs shorted inside the chip."""
        return cls._internal("internal short", Channel(pga, Mux.SHORTED), InternalSignal.OFF)

    @classmethod
    def vitals(cls) -> Self:
        """Each chip's channel 1 reads half the analogue supply, and channel 2 its temperature."""
        chip = Chip(ch1=Channel(1, Mux.SUPPLY), ch2=Channel(1, Mux.TEMPERATURE))
        return cls("supply and temperature", (chip, chip))

    @classmethod
    def _internal(cls, name: str, channel: Channel, signal: InternalSignal) -> Self:
        """A setup with all four channels alike, and none of them on the electrodes."""
        chip = Chip(ch1=channel, ch2=channel, test_signal=signal)
        return cls(f"{name}, gain {channel.gain}", (chip, chip))
