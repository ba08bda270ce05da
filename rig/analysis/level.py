"""A steady signal: its level, and the noise, hum and spikes on it."""

from dataclasses import dataclass

import numpy as np

from rig.analysis.fitting import MAINS_HZ, hum_columns, least_squares
from rig.analysis.trace import Floats, Trace

_LEAST_HUM_SIGMAS = 5  # standard errors of a fitted amplitude; noise alone gives a few


@dataclass(frozen=True)
class Level:
    """A constant and mains hum fitted to a trace, and what they leave over."""

    mv: float
    uncertainty_mv: float  # standard
    noise_uv_rms: float  # without the hum
    hum_uv_peak: float
    hum_hz: float
    residual_mv: Floats

    @property
    def spike_uv(self) -> float:
        """The furthest that any one sample strays."""
        return 1000 * float(np.abs(self.residual_mv).max())


def fit_level(trace: Trace) -> Level:
    """Measure a steady trace. The hum reported is that of the stronger mains frequency."""
    fit = least_squares([np.ones_like(trace.t_s), *hum_columns(trace.t_s)], trace.mv)
    cosines = fit.coefficients[1:5:2]
    sines = fit.coefficients[2:5:2]
    hum_mv = np.hypot(cosines, sines)
    hum_mv[hum_mv < _LEAST_HUM_SIGMAS * fit.sigma * np.sqrt(2 / len(trace.mv))] = 0
    hum_hz = 0.0
    if len(hum_mv):  # a very short trace has no hum terms
        hum_hz = MAINS_HZ[int(hum_mv.argmax())]
    return Level(
        mv=float(fit.coefficients[0]),
        uncertainty_mv=fit.uncertainty(0),
        noise_uv_rms=1000 * fit.sigma,
        hum_uv_peak=1000 * float(hum_mv.max(initial=0)),
        hum_hz=hum_hz,
        residual_mv=fit.residual,
    )
