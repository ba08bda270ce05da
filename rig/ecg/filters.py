"""Zero-phase filters, so that no boundary moves. scipy.signal is slow, so it is imported late."""

from fractions import Fraction

import numpy as np

from rig.analysis.trace import Floats

HIGH_PASS_HZ = (0.05, 0.3, 0.5)
MAINS_HZ = (50, 60)
_LOW_PASS_HZ = 75
_LOW_PASS_S = 0.07  # 70th order at 1000 samples a second
_NOTCH_HALF_WIDTH_HZ = 1
_PADDING_CYCLES = 2  # of the lowest corner frequency

# Hum is a peak at a mains frequency that stands above the spectrum on either side.
_HUM_WITHIN_HZ = 0.6
_BESIDE_HUM_FROM_HZ, _BESIDE_HUM_TO_HZ = 1, 5
_LEAST_HUM_POWER_RATIO = 3
_TINY_POWER = 1e-300  # keeps a flat line from dividing by zero


def butterworth(mv: Floats, rate_hz: float, band: str, *corners_hz: float) -> Floats:
    """Run a second-order Butterworth filter forwards and back. `band` is SciPy's `btype`."""
    from scipy import signal

    corners = np.squeeze(corners_hz)  # SciPy wants a single corner as a scalar
    sections = signal.butter(2, corners, band, fs=rate_hz, output="sos")
    # Mirrored, since turning the signal about its last sample would put a step after an R peak.
    padding = min(len(mv) - 1, round(_PADDING_CYCLES * rate_hz / min(corners_hz)))
    return np.asarray(signal.sosfiltfilt(sections, mv, padtype="even", padlen=padding))


def high_pass(mv: Floats, rate_hz: float, corner_hz: float = 0.5) -> Floats:
    """Remove the offset and the wander of the baseline."""
    if corner_hz not in HIGH_PASS_HZ:
        raise ValueError(f"the high-pass corner is 0.05, 0.3 or 0.5 Hz, not {corner_hz:g}")
    return butterworth(mv - mv.mean(), rate_hz, "highpass", corner_hz)


def low_pass(mv: Floats, rate_hz: float) -> Floats:
    """Apply the 75 Hz FIR filter. A slower signal has nothing for it to remove."""
    from scipy import signal

    if rate_hz <= 2 * _LOW_PASS_HZ:
        return mv
    half = round(_LOW_PASS_S * rate_hz / 2)
    taps = signal.firwin(2 * half + 1, _LOW_PASS_HZ, fs=rate_hz)
    return np.convolve(np.pad(mv, half, "edge"), taps, "valid")


def notch(mv: Floats, rate_hz: float, mains_hz: float) -> Floats:
    """Remove mains hum with a notch 2 Hz wide, if the signal is sampled fast enough for that."""
    from scipy import signal

    if mains_hz not in MAINS_HZ:
        raise ValueError(f"the mains frequency is 50 or 60 Hz, not {mains_hz:g}")
    low_hz = mains_hz - _NOTCH_HALF_WIDTH_HZ
    high_hz = mains_hz + _NOTCH_HALF_WIDTH_HZ
    if rate_hz <= 2 * high_hz:
        return mv
    sections = signal.butter(2, (low_hz, high_hz), "bandstop", fs=rate_hz, output="sos")
    # The hum is continued past both ends, or the filter would ring there for a second.
    size = min(len(mv), round(rate_hz))
    before = _hum_before(mv, rate_hz, mains_hz, size)
    after = _hum_before(mv[::-1], rate_hz, mains_hz, size)[::-1]
    padded = np.concatenate([before, mv, after])
    return np.asarray(signal.sosfiltfilt(sections, padded, padlen=0)[size:-size])


def _hum_before(mv: Floats, rate_hz: float, mains_hz: float, size: int) -> Floats:
    """Fit a level and hum to the start of `mv`, and continue them `size` samples back in time."""
    angle = 2 * np.pi * mains_hz / rate_hz * np.arange(-size, size)
    columns = np.column_stack([np.ones(2 * size), np.cos(angle), np.sin(angle)])
    fitted = max(3, size // 3)
    coefficients = np.linalg.lstsq(columns[size : size + fitted], mv[:fitted])[0]
    return np.asarray(columns[:size] @ coefficients)


def mains_in(mv: Floats, rate_hz: float) -> int | None:
    """The mains frequency whose hum stands out. A needless notch would only ring after each QRS."""
    power = np.abs(np.fft.rfft((mv - mv.mean()) * np.hanning(len(mv)))) ** 2
    bins_hz = np.fft.rfftfreq(len(mv), 1 / rate_hz)
    ratios = []
    for mains_hz in MAINS_HZ:
        away_hz = np.abs(bins_hz - mains_hz)
        hum = power[away_hz < _HUM_WITHIN_HZ]
        beside = power[(away_hz > _BESIDE_HUM_FROM_HZ) & (away_hz < _BESIDE_HUM_TO_HZ)]
        ratios.append(hum.max(initial=0) / (beside.max(initial=0) + _TINY_POWER))
    if max(ratios) > _LEAST_HUM_POWER_RATIO:
        return MAINS_HZ[int(np.argmax(ratios))]
    return None


def clean(
    mv: Floats, rate_hz: float, high_pass_hz: float = 0.5, mains_hz: float | None = None
) -> Floats:
    """Apply all three filters. With no `mains_hz`, the notch goes where there is hum."""
    mv = high_pass(mv, rate_hz, high_pass_hz)
    notch_hz = mains_hz or mains_in(mv, rate_hz)
    if notch_hz:
        mv = notch(mv, rate_hz, notch_hz)
    return low_pass(mv, rate_hz)


def resample(mv: Floats, rate_hz: float, to_hz: float) -> tuple[Floats, float]:
    """Return the samples at a rate within a part in a thousand of `to_hz`, and that rate."""
    from scipy import signal

    ratio = Fraction(to_hz / rate_hz).limit_denominator(1000)
    if ratio == 1:
        return mv, rate_hz
    centred = signal.resample_poly(
        mv - mv.mean(), ratio.numerator, ratio.denominator, padtype="edge"
    )
    return centred + mv.mean(), rate_hz * float(ratio)


def moving_average(values: Floats, samples: float) -> Floats:
    """Average over a centred window of the odd length that is nearest to `samples`."""
    half = max(0, round((samples - 1) / 2))
    width = 2 * half + 1
    return np.convolve(np.pad(values, half, "edge"), np.full(width, 1 / width), "valid")
