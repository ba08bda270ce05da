"""A steady signal: its level, and the noise, hum and spikes on it."""

from dataclasses import dataclass

import numpy as np

from rig.analysis.hum import fit_hum
from rig.analysis.trace import Floats, Trace

#: More hum than this is no pick-up on a connected lead, but the sign of one that floats.
_MOST_HUM_MV = 3.0


@dataclass(frozen=True)
class Level:
    """A constant and mains hum fitted to a trace, and what they leave over."""

    mv: float
    uncertainty_mv: float  # standard
    noise_uv_rms: float  # without the hum
    hum_uv_peak: float
    hum_hz: float
    residual_mv: Floats
    #: The most of the noise that could be hum, scattered by the firmware's hold.
    hum_noise_uv_rms: float = 0.0
    noise_uncertainty_uv: float = 0.0  # standard

    @property
    def spike_uv(self) -> float:
        """The furthest that any one sample strays."""
        return 1000 * float(np.abs(self.residual_mv).max())


def swing_mv(trace: Trace) -> float:
    """How far a trace moves from peak to peak, leaving out such hum as a connected lead has."""
    hum = fit_hum(trace)
    if hum.peak_mv > _MOST_HUM_MV or not np.ptp(trace.mv):
        return float(np.ptp(trace.mv))
    return float(np.ptp(trace.mv - hum.mv))


def slow_peak_to_peak_mv(trace: Trace, below_hz: float) -> float:
    """How far a steady trace wanders at frequencies below `below_hz`, less its steady drift."""
    t_s = trace.t_s - trace.t_s[0]
    quiet_mv = fit_level(trace).residual_mv
    quiet_mv = quiet_mv - np.polyval(np.polyfit(t_s, quiet_mv, 1), t_s)
    # A moving mean over half a period passes noise as an ideal filter at that frequency does.
    width = max(1, round(1 / (2 * below_hz) / float(np.median(np.diff(t_s)))))
    return float(np.ptp(np.convolve(quiet_mv, np.ones(width) / width, "valid")))


def fit_level(trace: Trace) -> Level:
    """Measure a steady trace. The hum reported is its strongest tone, which may be a harmonic."""
    hum = fit_hum(trace)
    quiet_mv = trace.mv - hum.mv
    residual_mv = quiet_mv - quiet_mv.mean()
    degrees_of_freedom = max(1, len(quiet_mv) - 1 - hum.terms)
    sigma_mv = float(np.sqrt(residual_mv @ residual_mv / degrees_of_freedom))
    return Level(
        mv=float(quiet_mv.mean()),
        uncertainty_mv=sigma_mv / float(np.sqrt(len(quiet_mv))),
        noise_uv_rms=1000 * sigma_mv,
        hum_uv_peak=1000 * hum.peak_mv,
        hum_hz=hum.hz,
        residual_mv=residual_mv,
        noise_uncertainty_uv=1000 * sigma_mv / float(np.sqrt(2 * degrees_of_freedom)),
        hum_noise_uv_rms=1000 * hum.hold_noise_mv,
    )
