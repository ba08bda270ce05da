"""What can be applied to the unit, as it should arrive at the electrodes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rig.analysis.trace import Floats
from rig.bench.jig import NOMINAL_RATIO, Route

MOST_MV_PP = 19.9  # a generator's 20 Vpp through the divider
MOST_DC_V = 1.5  # half of the unit's supply
MOST_LOOP_S = 60.0
_PLAY_HZ = 5000  # so that a generator's own filter takes nothing off


@dataclass(frozen=True)
class Sine:
    """A sine, applied through the divider."""

    hz: float
    mv_pp: float

    def __str__(self) -> str:
        return f"sine {self.hz:g} Hz {self.mv_pp:g} mVpp"


@dataclass(frozen=True)
class Dc:
    """A DC level against RL, applied undivided through 10 kohm."""

    volts: float

    def __post_init__(self) -> None:
        if not abs(self.volts) <= MOST_DC_V:
            raise ValueError(f"{self.volts} V would take an input past the unit's supply")

    def __str__(self) -> str:
        return f"DC {self.volts:+.4f} V"


@dataclass(frozen=True)
class DividedDc:
    """A DC level, applied through the divider."""

    mv: float

    def __post_init__(self) -> None:
        if not abs(self.mv) <= MOST_MV_PP / 2:
            raise ValueError(f"a generator cannot put {self.mv} mV on the divider's tap")

    def __str__(self) -> str:
        return f"DC {self.mv:+g} mV"


@dataclass(frozen=True)
class Waveform:
    """One period, played in a loop through the divider. The name must tell it from any other."""

    name: str
    period_s: float
    mv: Floats = field(compare=False, repr=False)

    def __post_init__(self) -> None:
        if not 0.01 <= self.mv_pp <= MOST_MV_PP:
            raise ValueError(f"it spans {self.mv_pp:.3g} mV; a bench plays 0.01 to {MOST_MV_PP}")

    def __str__(self) -> str:
        return self.name

    @property
    def mv_pp(self) -> float:
        return float(np.ptp(self.mv))

    def fingerprint(self) -> list[float]:
        """A few figures that tell its shape from others: period, span, spread, slope and timing."""
        rate_hz = len(self.mv) / self.period_s
        slope_mv_per_s = np.diff(self.mv).std() * rate_hz
        middle_s = np.average(np.arange(len(self.mv)), weights=self.mv**2) / rate_hz
        figures = (self.period_s, self.mv_pp, self.mv.std(), slope_mv_per_s, middle_s)
        return [float(figure) for figure in figures]

    @classmethod
    def of(
        cls,
        name: str,
        mv_at: Callable[[Floats], Floats],
        period_s: float,
        rate_hz: float = _PLAY_HZ,
    ) -> Self:
        """One period of the function `mv_at`, which takes times in seconds."""
        points = round(period_s * rate_hz)
        return cls(name, period_s, mv_at(np.arange(points) * period_s / points))

    @classmethod
    def looped(cls, name: str, mv: Floats, rate_hz: float) -> Self:
        """A stretch of a recording, tilted so that its ends meet, around zero."""
        period_s = len(mv) / rate_hz
        if period_s > MOST_LOOP_S:
            raise ValueError(f"a bench plays at most {MOST_LOOP_S:g} s in a loop")
        level = mv - np.linspace(mv[0], mv[-1], len(mv))
        points = round(period_s * _PLAY_HZ)
        fine = np.fft.irfft(np.fft.rfft(level), points) * points / len(mv)
        return cls(name, period_s, fine - np.median(fine))


@dataclass(frozen=True)
class CommonMode:
    """A sine on all wires at once, through 100 pF. Unloaded, half of it arrives."""

    hz: float
    volts_pp: float

    def __str__(self) -> str:
        return f"sine {self.hz:g} Hz {self.volts_pp:g} Vpp"


Stimulus = Sine | Dc | DividedDc | Waveform | CommonMode


@dataclass(frozen=True)
class Inputs:
    """What the unit's inputs are connected to, and the stimulus that reaches them, if any does."""

    route: Route
    stimulus: Stimulus | None = None

    def __str__(self) -> str:
        if self.stimulus:
            return f"{self.route}, {self.stimulus}"
        return str(self.route)


def generator_volts(level: Dc | DividedDc) -> float:
    """What the generator must be set to."""
    if isinstance(level, Dc):
        return level.volts
    return round(level.mv / 1000 / NOMINAL_RATIO, 3)


def generator_volts_pp(stimulus: Sine | Waveform | CommonMode) -> float:
    """What the generator must be set to."""
    if isinstance(stimulus, CommonMode):
        return stimulus.volts_pp
    return round(stimulus.mv_pp / 1000 / NOMINAL_RATIO, 3)
