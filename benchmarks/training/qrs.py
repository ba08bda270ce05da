"""Makes rig/ecg/qrs.npz. Run it as `python -m benchmarks.training.qrs`.

It learns from the beat labels of the tuning records of MIT-BIH (Moody and Mark) and of LUDB
(Kalyakulina et al.), both on PhysioNet under ODC-By, and from made-up signals.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
import wfdb
from scipy import signal

from benchmarks import ludb, mitdb
from benchmarks.training.made_up import (
    atrial_waves,
    band_noise,
    generator_beats,
    log_uniform,
    no_ecg,
    odd_rhythm,
)
from benchmarks.training.network import UNLABELLED, Trainable, train
from rig.ecg import qrs
from rig.ecg.filters import clean, moving_average, resample
from rig.ecg.network import RATE_HZ
from tests.helpers import DATA

STRIPS = 70_000
STRIP_S = 11
STEPS = 24_000
EXCERPT_FRAMES = 400
WIDTH = 48  # channels in each hidden layer


@dataclass
class Labelled:
    """Leads at the network's rate, as columns, with their beats' samples."""

    leads: np.ndarray
    beats: np.ndarray
    first: int  # the labels cover the samples from here
    last: int


def at_network_rate(leads, rate_hz):
    return np.column_stack([resample(lead, rate_hz, RATE_HZ)[0] for lead in leads.T])


def mit_bih_record(number):
    leads, beats = mitdb.read(number)
    leads = at_network_rate(leads, mitdb.RATE_HZ)
    return Labelled(leads, beats * RATE_HZ / mitdb.RATE_HZ, 0, len(leads))


def ludb_record(number):
    """A beat counts if either lead has its label, as now and then one lacks it."""
    beats = []
    for lead in ("ii", "i"):
        for label in ludb.labels(number, lead):
            at = label.peak * RATE_HZ / ludb.LUDB_HZ
            if label.wave == "qrs" and all(abs(at - other) > 0.2 * RATE_HZ for other in beats):
                beats.append(at)
    leads = at_network_rate(wfdb.rdrecord(str(DATA / f"ludb/{number}")).p_signal, ludb.LUDB_HZ)
    margin = 0.2 * RATE_HZ
    return Labelled(leads, np.sort(beats), min(beats) - margin, max(beats) + margin)


def real_strip(rng, record):
    """A lead or a mix of two, played faster or slower. Returns it, its beats and what is known."""
    pace = np.exp(rng.normal(0, 0.17))
    length = min(len(record.leads) - 1, STRIP_S * RATE_HZ * pace)
    at = rng.uniform(0, len(record.leads) - 1 - length) + np.arange(0, length, pace)
    part = record.leads[int(at[0]) : int(at[-1]) + 2]
    one, other = rng.choice(part.shape[1], 2, replace=False)
    mv = part[:, one]
    if rng.random() < 0.4:
        mv = mv + part[:, other] * rng.normal(0, 0.8) * mv.std() / part[:, other].std()
    mv = np.interp(at - int(at[0]), np.arange(len(mv)), mv - np.median(mv))
    beats = np.rint((record.beats - at[0]) / pace).astype(int)
    beats = beats[(beats > -RATE_HZ) & (beats < len(mv) + RATE_HZ)]
    mv = reshaped(rng, mv, beats)
    known = (at >= record.first) & (at <= record.last)
    if rng.random() < 0.3:
        return irregular(rng, mv, beats, known)
    return mv, beats, known


def irregular(rng, mv, beats, known):
    """Lengthen or shorten the time between the complexes, each interval by itself."""
    pace = np.ones(len(mv))
    for start, end in pairwise(beats.clip(0, len(mv))):
        pace[start + 40 : max(0, end - 20)] = np.exp(rng.normal(0.1, 0.5))
    clock = np.cumsum(1 / pace)
    at = np.interp(np.arange(clock[-1]), clock, np.arange(len(mv)))
    beats = np.rint(clock[beats[(beats >= 0) & (beats < len(mv))]]).astype(int)
    mv = np.interp(at, np.arange(len(mv)), mv)
    if rng.random() < 0.5:
        height = np.percentile(np.abs(signal.detrend(mv)), 99)
        ripple = atrial_waves(rng, np.arange(len(mv)) / RATE_HZ, RATE_HZ)
        mv = mv + height * log_uniform(rng, 0.02, 0.2) * ripple
    return mv, beats, known[at.astype(int)]


def reshaped(rng, mv, beats):
    """Now and then, make some beats much larger than the others, or the P and T waves taller."""
    slow = moving_average(mv, 0.8 * RATE_HZ)
    gain = np.ones(len(mv))
    choice = rng.random()
    if choice < 0.15:
        factor = log_uniform(rng, 2, 8)
        for at in beats[rng.integers(2) :: rng.integers(2, 5)]:
            gain[max(0, at - 30) : max(0, at + 95)] = factor
    elif choice < 0.35:
        factor = log_uniform(rng, 0.25, 0.7)
        for at in beats:
            gain[max(0, at - 20) : max(0, at + 25)] = factor
    return slow + (mv - slow) * moving_average(gain, 15)


def stretch(rng, size, shortest_s, longest_s):
    """Ones for a random time at a random place, and zeros elsewhere."""
    length = round(log_uniform(rng, shortest_s, longest_s) * RATE_HZ)
    start = rng.integers(-length // 2, size)
    mask = np.zeros(size)
    mask[max(0, start) : start + length] = 1
    return mask


def with_noise(rng, mv):
    """Add what muscles, moving electrodes, breathing, static and the mains add."""
    size = len(mv)
    height = np.percentile(np.abs(signal.detrend(mv)), 99)
    if rng.random() < 0.25:
        change = moving_average(stretch(rng, size, 1, 12), rng.uniform(10, 250))
        mv = mv * log_uniform(rng, 0.15, 5) ** change
    if rng.random() < 0.6:
        mv = mv + height * log_uniform(rng, 0.003, 0.15) * band_noise(rng, size, RATE_HZ, 5, 100)
    if rng.random() < 0.15:  # a lead in which the beats barely show
        noise = band_noise(rng, size, RATE_HZ, log_uniform(rng, 2, 20), rng.uniform(25, 80))
        mv = mv + height * log_uniform(rng, 0.15, 0.6) * noise
    if rng.random() < 0.5:
        mv = mv + height * log_uniform(rng, 0.05, 2) * band_noise(rng, size, RATE_HZ, 0.1, 0.5)
    for low_hz, high_hz, largest in ((15, 70, 0.7), (1, 4, 1.2), (2, 12, 0.5)):
        if rng.random() < 0.25:
            burst = moving_average(stretch(rng, size, 0.2, 10), 25)
            noise = band_noise(rng, size, RATE_HZ, low_hz, high_hz)
            noise *= np.exp(0.5 * band_noise(rng, size, RATE_HZ, 0.3, 3) - 0.25)
            mv = mv + height * log_uniform(rng, 0.05, largest) * burst * noise
    if rng.random() < 0.2:
        for _ in range(rng.integers(1, 4)):
            mv = mv + height * rng.choice([1, -1]) * artefact(rng, size)
    if rng.random() < 0.1:
        hum = np.sin(2 * np.pi * rng.uniform(45, 65) * np.arange(size) / RATE_HZ)
        mv = mv + height * log_uniform(rng, 0.02, 0.4) * hum
    return mv


def artefact(rng, size):
    """A spike, or a step that dies away."""
    t_s = (np.arange(size) - rng.integers(size)) / RATE_HZ
    if rng.random() < 0.5:
        return log_uniform(rng, 1.5, 200) * np.exp(-((t_s / rng.uniform(0.001, 0.005)) ** 2))
    step = (t_s >= 0) * np.exp(-np.abs(t_s) / log_uniform(rng, 0.1, 2))
    return log_uniform(rng, 0.3, 20) * moving_average(step, rng.uniform(1, 8))


def badly_recorded(rng, mv):
    """Now and then, clip the signal, round it, filter it, or sample it slowly."""
    if rng.random() < 0.06:
        mv = np.clip(mv, *np.percentile(mv, [rng.uniform(0, 3), rng.uniform(97, 100)]))
    if rng.random() < 0.06:
        step = np.ptp(np.percentile(mv, [1, 99])) / rng.uniform(8, 40)
        mv = np.rint(mv / step) * step
    if rng.random() < 0.08:  # as a monitor's or a sports sensor's filter does
        sections = signal.butter(2, (rng.uniform(0.5, 7), 35), "bandpass", fs=RATE_HZ, output="sos")
        mv = signal.sosfilt(sections, mv - mv[0])
    if rng.random() < 0.08:
        every = rng.integers(2, 6)
        mv = signal.resample_poly(mv[::every], every, 1, padtype="edge")[: len(mv)]
    return mv


def strip(rng, mit_bih, ludb_records):
    """Return a signal of any kind, its beats, and which of its samples the labels cover."""
    choice = rng.random()
    if choice < 0.48:
        return real_strip(rng, mit_bih[rng.integers(len(mit_bih))])
    if choice < 0.73:
        return real_strip(rng, ludb_records[rng.integers(len(ludb_records))])
    if choice < 0.9:
        mv, _, beats = odd_rhythm(rng, STRIP_S, RATE_HZ)
    elif choice < 0.94:
        mv, _, beats = generator_beats(rng, STRIP_S, RATE_HZ)
    else:
        mv, beats = no_ecg(rng, STRIP_S, RATE_HZ), []
    return mv, beats, np.ones(len(mv), bool)


def example(rng, mit_bih, ludb_records):
    """Return the network's inputs for one strip, and whether each frame is a beat."""
    mv, beats, known = strip(rng, mit_bih, ludb_records)
    classes = np.zeros(len(mv), np.int8)
    reach = round(qrs.BEAT_REACH_S * RATE_HZ)
    for at in beats:
        classes[max(0, at - reach) : max(0, at + reach + 1)] = 1
    classes[~known] = UNLABELLED
    if rng.random() < 0.05:  # a lead comes off, or the heart pauses: no beat may be made up there
        lost = stretch(rng, len(mv), 0.7, 3) > 0
        mv = np.interp(np.arange(len(mv)), np.flatnonzero(~lost), mv[~lost])
        classes[lost] = 0
    if rng.random() < 0.8:
        mv = with_noise(rng, mv)
    mv = badly_recorded(rng, mv) * rng.choice([1, 1, -1])
    inputs = qrs.features(clean(mv, RATE_HZ, rng.choice([0.05, 0.5, 0.5, 0.5])))
    frames = classes[qrs.FRAME_SAMPLES // 2 :: qrs.FRAME_SAMPLES][: inputs.shape[1]]
    return inputs.astype(np.float16), frames


def main():
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    mit_bih = [mit_bih_record(number) for number in mitdb.TUNING]
    ludb_records = [ludb_record(number) for number in ludb.TUNING]
    examples = [example(rng, mit_bih, ludb_records) for _ in range(STRIPS)]
    model = Trainable(qrs.NETWORK, len(examples[0][0]), WIDTH, classes=2)
    train(rng, model, examples, STEPS, EXCERPT_FRAMES)
    model.save()


if __name__ == "__main__":
    main()
