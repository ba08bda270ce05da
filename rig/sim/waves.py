"""Periodic voltages, and what a linear circuit makes of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
#: From frequencies (n,) to the complex gain at each of several outputs (outputs, n).
Response = Callable[[Floats], Complexes]
#: From times (n,) to each output's voltage (outputs, n).
Signal = Callable[[Floats], Floats]

# A table is oversampled, so that straight lines between its points are close enough.
_MOST_OVERSAMPLING = 8
_MOST_OVERSAMPLED_POINTS = 2**18


class Wave(Protocol):
    """A periodic voltage with zero mean."""

    @property
    def hz(self) -> float: ...

    @property
    def rms_v(self) -> float: ...

    def through(self, response: Response) -> Signal:
        """The steady-state output of a linear circuit that this wave drives."""


@dataclass(frozen=True)
class Tone:
    """A sine that rises through zero at time 0."""

    hz: float
    peak_v: float

    @property
    def rms_v(self) -> float:
        return self.peak_v / 2**0.5

    def through(self, response: Response) -> Signal:
        phasors = self.peak_v * response(np.array([self.hz]))
        return lambda t_s: (phasors * np.exp(2j * np.pi * self.hz * t_s)).imag


@dataclass(frozen=True, eq=False)
class Table:
    """One period of samples, played in a loop from `start_s`, less its mean."""

    volts: Floats
    hz: float
    start_s: float = 0.0

    @property
    def rms_v(self) -> float:
        return float(self.volts.std())

    def through(self, response: Response) -> Signal:
        spectrum = np.fft.rfft(self.volts)
        spectrum[0] = 0
        harmonics_hz = self.hz * np.arange(len(spectrum))
        points = len(self.volts)
        oversampling = max(1, min(_MOST_OVERSAMPLING, _MOST_OVERSAMPLED_POINTS // points))
        size = points * oversampling
        shaped = np.fft.irfft(spectrum * response(harmonics_hz), size) * size / points

        def signal(t_s: Floats) -> Floats:
            whole, fraction = np.divmod((t_s - self.start_s) * self.hz * size, 1)
            index = whole.astype(int)
            before_v = shaped[:, index % size]
            after_v = shaped[:, (index + 1) % size]
            volts: Floats = before_v * (1 - fraction) + after_v * fraction
            return volts

        return signal
