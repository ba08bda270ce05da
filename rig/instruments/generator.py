"""What the rig asks of a signal generator. Voltages are open-circuit values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from rig.analysis.trace import Floats
from rig.errors import InputError
from rig.instruments.scpi import Idn, Scpi

LEVEL_RESOLUTION_V = 6e-4  # how far a level may read back wrong, since it is kept to four digits
WAVEFORM_TIMEOUT_S = 20.0  # to take in a waveform, once it is uploaded


@dataclass(frozen=True)
class GeneratorAccuracy:
    """The half-widths of a generator's errors. They count only on a bench without a meter."""

    amplitude_pct: float = 1.0
    amplitude_v: float = 0.001
    flatness_db: float = 0.1  # the amplitude is specified at 1 kHz or more, not in the ECG band
    dc_pct: float = 1.0
    dc_v: float = 0.002
    source_ohm: float = 50.0


class Generator(ABC):
    """The base class of a signal generator's driver.

    Every method reads its settings back, and raises BenchError if one did not take.
    """

    accuracy = GeneratorAccuracy()

    def __init__(self, scpi: Scpi, idn: Idn) -> None:
        self.scpi = scpi
        self.idn = idn

    @abstractmethod
    def prepare(self) -> None:
        """Leave it with its output off, a high-impedance load, no inversion and no modulation."""

    @abstractmethod
    def sine(self, hz: float, volts_pp: float) -> None:
        """Set a sine with no offset."""

    @abstractmethod
    def dc(self, volts: float) -> None:
        """Set a steady level."""

    def arbitrary(self, shape: Floats, period_s: float, volts_pp: float, offset_v: float) -> None:
        """Play `shape` in a loop. It touches -1 and 1, where all makers agree on the levels."""
        raise InputError(f"generator: the {self.idn.model} driver plays no arbitrary waveforms")

    @abstractmethod
    def output(self, on: bool) -> None:
        """Switch the output on or off."""


def on_or_off(on: bool) -> str:
    """The SCPI word for a switch's state."""
    if on:
        return "ON"
    return "OFF"


def as_signed_16_bit(shape: Floats) -> bytes:
    """A shape from -1 to 1 as little-endian codes that span a 16-bit converter."""
    return (shape * 32767).round().astype("<i2").tobytes()
