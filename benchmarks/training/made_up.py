"""Made-up signals to learn from: odd beats and rhythms, and things that are no ECG."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from rig.ecg.synthesis import Heartbeat
from rig.ecg.waves import Wave

#: The turning points of a complex, as shares of its largest: qRs, Rs, RS, rS, QS, R, rSR', QR...
SHAPES = (
    (-0.1, 1, -0.25),
    (1, -0.3),
    (0.8, -1),
    (0.2, -1),
    (-1,),
    (1,),
    (0.3, -0.5, 1),
    (-0.7, 1),
    (0.9, 0.6, 1),
    (-0.9, -0.6, -1),
    (0.25, -0.95, -1),
)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def band_noise(rng, size, rate_hz, low_hz, high_hz):
    """Gaussian noise of unit rms in a band with soft edges."""
    hz = np.fft.rfftfreq(size, 1 / rate_hz) + 1e-6
    gain = 1 / np.sqrt((1 + (low_hz / hz) ** 4) * (1 + (hz / high_hz) ** 4))
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=size)) * gain, size)
    return noise / noise.std()


def eased(t_s, knots_s, levels):
    """Half cosines from knot to knot, and level before the first and after the last."""
    place = np.interp(t_s, knots_s, np.arange(len(knots_s)))
    smooth = np.floor(place) + (1 - np.cos(np.pi * (place % 1))) / 2
    return np.interp(smooth, np.arange(len(knots_s)), levels)


@dataclass
class Shape:
    """A complex and its T wave, timed from the onset of the complex."""

    knots_s: list
    levels: list
    qrs_s: float
    t_on_s: float
    peak_s: float
    spike: float  # of a pacemaker, at the onset


def random_shape(rng, rr_s, wide):
    """A narrow or a wide complex, with a T wave that suits the interval."""
    qrs_s = rng.uniform(0.05, 0.11)
    t_level = rng.choice([1, 1, -1]) * log_uniform(rng, 0.04, 0.9)
    turns = np.array(SHAPES[rng.integers(len(SHAPES))])
    turns = turns * np.exp(rng.normal(0, 0.25, len(turns)))
    turns /= np.abs(turns).max()
    spike = 0.0
    if wide:
        qrs_s = rng.uniform(0.12, min(0.22, 0.1 + 0.14 * rr_s))
        t_level = -np.sign(turns.sum()) * rng.uniform(0.15, 0.7)  # it points away from the complex
        if rng.random() < 0.35:
            spike = rng.choice([1, -1]) * log_uniform(rng, 0.1, 2.5)
    # A larger swing takes longer.
    swings = np.abs(np.diff([0, *turns, 0]))
    lengths = (swings + 0.35) * np.exp(rng.normal(0, 0.25, len(swings)))
    knots_s = [0, *(qrs_s * np.cumsum(lengths) / lengths.sum())]
    t_off_s = qrs_s + np.sqrt(min(rr_s, 1.3)) * rng.uniform(0.25, 0.37)
    t_off_s = max(qrs_s + 0.11, min(t_off_s, 0.92 * rr_s))
    t_on_s = qrs_s + (t_off_s - qrs_s) * rng.uniform(0.2, 0.45)
    t_peak_s = t_on_s + (t_off_s - t_on_s) * rng.uniform(0.45, 0.65)
    st_level = t_level * rng.uniform(-0.1, 0.25 + 0.3 * wide)
    levels = [0, *turns, st_level, st_level + 0.12 * t_level, t_level, 0]
    peak_s = knots_s[1 + np.abs(turns).argmax()]
    return Shape([*knots_s, t_on_s, t_peak_s, t_off_s], levels, qrs_s, t_on_s, peak_s, spike)


def odd_rhythm(rng, seconds, rate_hz):
    """Beats of two shapes and sizes, with ectopic runs, pauses, block or fibrillation.

    Returns the signal, each sample's `Wave`, and the sample of each complex's main peak.
    """
    t_s = np.arange(round(seconds * rate_hz)) / rate_hz
    mv = np.zeros_like(t_s)
    classes = np.full(len(t_s), Wave.NONE)
    rr_s = log_uniform(rng, 0.29, 1.9)
    usual = random_shape(rng, rr_s, wide=rng.random() < 0.45)
    ectopic = random_shape(rng, rr_s, wide=True)
    ectopic_size = log_uniform(rng, 0.5, 10)
    ectopic_chance = rng.choice([0, 0, 0.15, 0.5, 1])
    fibrillates = rng.random() < 0.2
    blocked_chance = rng.choice([0, 0, 0, 0.25])
    p_level = rng.choice([1, 1, 1, -1]) * log_uniform(rng, 0.05, 0.35)
    p_s = rng.uniform(0.07, 0.12) * min(1, 0.4 + rr_s)
    pr_s = p_s + rng.uniform(0.03, 0.12) * min(1, rr_s)
    has_p = not fibrillates and rng.random() < 0.85

    def mark(wave, on_s, off_s):
        classes[(t_s >= on_s) & (t_s < off_s) & (classes != Wave.QRS)] = wave

    peaks = []
    on_s = -rr_s * rng.random()
    is_ectopic = False
    while on_s < seconds + 0.3:
        shape, size = usual, 1
        if is_ectopic:
            shape, size = ectopic, ectopic_size
        elif has_p:
            p_on_s = on_s - pr_s
            mv += p_level * np.sin(np.pi * np.clip((t_s - p_on_s) / p_s, 0, 1)) ** 1.5
            mark(Wave.P, p_on_s, p_on_s + p_s)
        if is_ectopic or rng.random() >= blocked_chance:
            size *= np.exp(rng.normal(0, 0.07))
            mv += size * eased(t_s - on_s, shape.knots_s, shape.levels)
            mv += size * shape.spike * np.exp(-(((t_s - on_s - 0.004) / 0.004) ** 2))
            mark(Wave.T, on_s + shape.t_on_s, on_s + shape.knots_s[-1])
            mark(Wave.QRS, on_s, on_s + shape.qrs_s)
            peaks.append(round((on_s + shape.peak_s) * rate_hz))
        interval_s = rr_s * np.exp(rng.normal(0, 0.02 + 0.22 * fibrillates))
        was_ectopic = is_ectopic
        is_ectopic = rng.random() < ectopic_chance and (not was_ectopic or rng.random() < 0.2)
        if is_ectopic:
            interval_s *= rng.uniform(0.55, 0.85)
        elif was_ectopic:
            interval_s *= rng.uniform(0.7, 1.4)
        on_s += max(interval_s, 0.8 * shape.knots_s[-1], 0.27)
    if fibrillates:
        mv += log_uniform(rng, 0.01, 0.15) * atrial_waves(rng, t_s, rate_hz)
    return mv, classes, np.array(peaks, int)


def atrial_waves(rng, t_s, rate_hz):
    """The ripple of fibrillation, or the sawtooth of flutter."""
    if rng.random() < 0.5:
        return band_noise(rng, len(t_s), rate_hz, 5, 8)
    return 2 * signal.sawtooth(2 * np.pi * rng.uniform(4, 5.5) * t_s, rng.uniform(0.2, 0.8))


def generator_beats(rng, seconds, rate_hz):
    """A random `Heartbeat`, returned as `odd_rhythm` returns its beats."""
    beat = Heartbeat(
        bpm=rng.uniform(45, 185),
        upslope_ms=rng.uniform(15, 45),
        p_pct=log_uniform(rng, 3, 100),
        t_pct=log_uniform(rng, 3, 100),
    )
    start_s = rng.random()
    t_s = start_s + np.arange(round(seconds * rate_hz)) / rate_hz
    boundaries_s = beat.boundaries_s()
    classes = np.full(len(t_s), Wave.NONE)
    for wave in (Wave.T, Wave.P, Wave.QRS):  # where T and P overlap, P wins
        on_s = boundaries_s[f"{wave.name.lower()}_on"]
        off_s = boundaries_s[f"{wave.name.lower()}_off"]
        classes[(t_s - on_s) % beat.period_s < off_s - on_s] = wave
    peaks_s = np.arange(boundaries_s["r"], t_s[-1], beat.period_s) - start_s
    return beat.mv(t_s), classes, np.rint(peaks_s * rate_hz).astype(int)


def no_ecg(rng, seconds, rate_hz):
    """What may lie in a column beside an ECG: noise, a tone, a counter, a switch or a pulse."""
    size = round(seconds * rate_hz)
    t_s = np.arange(size) / rate_hz
    cycles = log_uniform(rng, 0.2, 20) * t_s + rng.random()
    low_hz = log_uniform(rng, 0.1, 20)
    noise = band_noise(rng, size, rate_hz, low_hz, low_hz * log_uniform(rng, 1.3, 100))
    kind = rng.integers(9)
    if kind == 0:
        return np.sin(2 * np.pi * cycles)
    if kind == 1:
        return signal.sawtooth(2 * np.pi * cycles, rng.choice([0, 0.5, 1, 1]))
    if kind == 2:
        return signal.square(2 * np.pi * cycles, rng.uniform(0.3, 0.7))
    if kind == 3:  # bursts, as from a muscle
        return noise * np.exp(band_noise(rng, size, rate_hz, 0.2, 1.5))
    if kind == 4:  # a value that is updated now and then
        return np.cumsum(rng.normal(size=size) * (rng.random(size) < 2 / rate_hz)) + 1e-3 * noise
    if kind in (5, 6):
        return _pulse_wave(rng, t_s)
    return noise


def _pulse_wave(rng, t_s):
    """A pressure or a light pulse: a rise, and a slow fall with a notch in it."""
    period_s = log_uniform(rng, 0.4, 1.3)
    cycles = t_s / period_s + rng.random() + 0.05 * np.sin(rng.uniform(0.5, 2) * t_s)
    rise = min(0.4, rng.uniform(0.09, 0.2) / period_s)
    notch = rise + (1 - rise) * rng.uniform(0.2, 0.45)
    notch_level = rng.uniform(0.2, 0.7)
    levels = [0, 1, notch_level, notch_level + rng.uniform(-0.12, 0.15), 0]
    return eased(cycles % 1, [0, rise, notch, notch + 0.1, 1], levels)
