"""Frequency response: many tones in one capture, and the corners and notch that they show."""

from collections.abc import Mapping, Sequence

import numpy as np

from rig.analysis.fitting import hum_columns, least_squares, quadrature
from rig.analysis.trace import Floats, Trace

Response = Mapping[float, float]  # gain by frequency, 1 in the passband

_MOST_CLOCK_ERROR = 0.02  # of the unit's clock against the generator's
_COARSEST_CLOCK_STEP = 1e-3
_CLOCK_STEP_CYCLES = 0.05  # how far one step of the search moves the highest tone, over the trace
_CLOCK_FITS = 3
_STRETCH_UNIT = 1e-4  # keeps the clock's column about as large as the others
_ZERO_PADDING = 8
_LONGEST_HUM_FIT_S = 20

_LEAST_GAIN = 1e-9  # keeps the logarithm finite

_NOTCH_FROM_HZ, _NOTCH_TO_HZ = 45, 65
_NOTCH_MIDDLE_HZ = 55
_BACKGROUND_FROM_HZ, _BACKGROUND_TO_HZ = 20, 125
_SHALLOWEST_NOTCH = 0.8  # gain in the dip, over the gain beside it
_LEAST_NOTCH_TONES = 6
_FIRST_GUESS_Q = 5


def multi_tone(t_s: Floats, tones_hz: Sequence[float]) -> Floats:
    """Add up tones of amplitude 1, with Schroeder's phases to keep the peaks low."""
    phases = np.pi * np.arange(len(tones_hz)) ** 2 / len(tones_hz)
    tones = (
        np.sin(2 * np.pi * hz * t_s + phase) for hz, phase in zip(tones_hz, phases, strict=True)
    )
    return np.asarray(sum(tones))


def tone_amplitudes_mv(trace: Trace, tones_hz: Sequence[float]) -> dict[float, float]:
    """Fit each tone's amplitude, along with the error of the unit's clock."""
    t_s = trace.t_s - (trace.t_s[0] + trace.t_s[-1]) / 2
    mv = trace.mv - trace.mv.mean()
    hz = np.array(tones_hz)
    span_s = float(t_s[-1] - t_s[0])
    t_s = t_s * _rough_clock_scale(t_s, mv, hz)
    hum = []
    if span_s < _LONGEST_HUM_FIT_S:
        hum = hum_columns(t_s)

    # Each fit gives the signal's slope, with which the next one can also stretch the clock.
    stretch_columns: list[Floats] = []
    for _ in range(_CLOCK_FITS):
        tones = [column for tone_hz in hz for column in quadrature(t_s, tone_hz)]
        fit = least_squares([np.ones_like(t_s), *tones, *hum, *stretch_columns], mv)
        cosine_mv, sine_mv = fit.coefficients[1 : 1 + len(tones)].reshape(-1, 2).T
        slope = (2 * np.pi * hz * sine_mv) @ np.array(tones[::2])
        slope -= (2 * np.pi * hz * cosine_mv) @ np.array(tones[1::2])
        stretch = 0.0
        if stretch_columns:
            stretch = fit.coefficients[-1] * _STRETCH_UNIT
        stretch_columns = [slope * t_s * _STRETCH_UNIT]
        t_s = t_s * (1 + stretch)
    amplitudes_mv = np.hypot(cosine_mv, sine_mv).tolist()
    return dict(zip(tones_hz, amplitudes_mv, strict=True))


def _rough_clock_scale(t_s: Floats, mv: Floats, tones_hz: Floats) -> np.float64:
    """Find the factor on the times that puts the most of the spectrum's power at the tones."""
    step_s = float(np.median(np.diff(t_s)))
    span_s = float(t_s[-1] - t_s[0])
    slots = np.rint((t_s - t_s[0]) / step_s).astype(int)
    size = 1 << int(np.ceil(np.log2(_ZERO_PADDING * span_s / step_s)))
    power = np.abs(np.fft.rfft(np.bincount(slots, mv), size)) ** 2

    scale_step = min(_COARSEST_CLOCK_STEP, _CLOCK_STEP_CYCLES / span_s / tones_hz.max())
    scales = 1 + np.arange(-_MOST_CLOCK_ERROR, _MOST_CLOCK_ERROR, scale_step)
    bins = np.rint(np.outer(scales, tones_hz) * step_s * size).astype(int)
    power_at_tones = power[np.minimum(bins, size // 2)].sum(axis=1)
    return np.float64(scales[power_at_tones.argmax()])


def corners_hz(response: Response) -> tuple[float | None, float | None]:
    """Return the lowest and the highest frequency at -3 dB.

    Either is None if the response was not followed that far.
    """
    log_hz, log_gain = np.log(np.maximum(sorted(response.items()), _LEAST_GAIN)).T
    half_power = np.log(0.5**0.5)
    passband = np.flatnonzero(log_gain >= half_power)

    def crossing(inner: int, outer: int) -> float | None:
        if not 0 <= outer < len(log_hz):
            return None
        pair = [outer, inner]
        return float(np.exp(np.interp(half_power, log_gain[pair], log_hz[pair])))

    return crossing(passband[0], passband[0] - 1), crossing(passband[-1], passband[-1] + 1)


def mains_notch(response: Response) -> tuple[float, float] | None:
    """Fit a second-order notch near the mains frequencies, on a smooth background.

    Returns its frequency and its Q, or None if the response shows no notch.
    """
    from scipy.optimize import least_squares as minimize

    points = [
        (hz, gain)
        for hz, gain in sorted(response.items())
        if _BACKGROUND_FROM_HZ <= hz <= _BACKGROUND_TO_HZ
    ]
    hz, gain = np.array(points).T
    near = np.flatnonzero((hz > _NOTCH_FROM_HZ) & (hz < _NOTCH_TO_HZ))
    if len(near) < _LEAST_NOTCH_TONES:
        return None
    deepest = near[gain[near].argmin()]
    gain_beside = min(gain[:deepest].max(), gain[deepest:].max())
    if gain[deepest] > _SHALLOWEST_NOTCH * gain_beside:
        return None

    def misfit(terms: Floats) -> Floats:
        notch_hz, q, *cubic = terms
        ratio = hz / notch_hz
        notch = np.abs(1 - ratio**2) / np.hypot(1 - ratio**2, ratio / q)
        background = np.exp(np.polyval(cubic, np.log(hz / _NOTCH_MIDDLE_HZ)))
        return np.asarray(notch * background - gain)

    # The notch may lie on either side of the deepest tone.
    starts_hz = (hz[deepest] - 0.5, hz[deepest] + 0.5)
    fits = [minimize(misfit, [start_hz, _FIRST_GUESS_Q, 0, 0, 0, 0]) for start_hz in starts_hz]
    notch_hz, q, *_ = min(fits, key=lambda fit: fit.cost).x
    return float(notch_hz), abs(float(q))
