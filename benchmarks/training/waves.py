"""Makes rig/ecg/waves-N.npz. Run it as `python -m benchmarks.training.waves N`, for 0 and 1.

It learns from the odd-numbered half of LUDB records 1 to 100 (Kalyakulina et al., PhysioNet,
ODC-By), with its cardiologists' labels for leads I and II, and from made-up beats.
"""

import sys

import numpy as np
import torch
import wfdb
from scipy import ndimage

from benchmarks.ludb import LUDB_HZ, TUNING, labels
from benchmarks.training.made_up import generator_beats, odd_rhythm
from benchmarks.training.network import UNLABELLED, Trainable, train
from rig.ecg import waves
from rig.ecg.filters import clean, resample
from rig.ecg.network import RATE_HZ
from rig.ecg.waves import Wave
from tests.helpers import DATA

STRIPS = 30_000
STEPS = 9000
EXCERPT_SAMPLES = 768
WIDTH = 32  # channels in each hidden layer
CLASSES = {"p": Wave.P, "qrs": Wave.QRS, "t": Wave.T}
LABELLED_LEADS = ("i", "ii")  # the first two signals of a record


def read_record(number):
    """Return a record's twelve leads, and the whole labels of those that have any."""
    leads = wfdb.rdrecord(str(DATA / f"ludb/{number}")).p_signal
    return leads, {
        lead: [label for label in labels(number, lead) if None not in (label.on, label.off)]
        for lead in LABELLED_LEADS
    }


def classes_of(labelled, size):
    classes = np.full(size, UNLABELLED)
    classes[labelled[0].on - 10 : labelled[-1].off + 10] = Wave.NONE
    for label in labelled:
        classes[label.on : label.off] = CLASSES[label.wave]
    return classes


def without_p_edges(classes):
    """Leave the edges of P unlabelled, where no cardiologist has placed them in this signal."""
    is_p = classes == Wave.P
    reach = round(0.025 * LUDB_HZ)
    near = ndimage.binary_dilation(is_p, iterations=reach)
    inner = ndimage.binary_erosion(is_p, iterations=reach)
    return np.where(near & ~inner & (classes != Wave.QRS), UNLABELLED, classes)


def real_strip(rng, record):
    """Return one lead of a record, changed at random, and the class of each sample."""
    leads, labels_by_lead = record
    lead = rng.choice(["ii", "i"], p=[0.65, 0.35])
    mv = leads[:, LABELLED_LEADS.index(lead)]
    classes = classes_of(labels_by_lead[lead], len(mv))
    choice = rng.random()
    if choice < 0.4:  # another direction in the heart has much the same timing
        other = leads[:, rng.integers(12)]
        mv = mv + other * rng.normal(0, 0.6) * mv.std() / other.std()
    elif choice < 0.52:  # a chest lead, whose complex is taken to span those of both limb leads
        mv = leads[:, rng.integers(6, 12)]
        for labelled in labels_by_lead.values():
            classes[classes_of(labelled, len(mv)) == Wave.QRS] = Wave.QRS
        classes = without_p_edges(classes)
    for labelled in labels_by_lead.values():
        for label in labelled:
            if label.wave == "qrs" and Wave.QRS not in classes[label.on : label.off]:
                classes[label.on : label.off] = UNLABELLED  # this lead's label is missing

    for wave in ("p", "t"):
        mv = resized(rng, mv, [label for label in labels_by_lead[lead] if label.wave == wave])
    mv, classes = warped_in_time(rng, mv, classes)
    if rng.random() < 0.12:
        mv = -mv
    return mv, classes


def resized(rng, mv, labelled):
    """Make the labelled waves larger or smaller by one factor, and now and then turn them over."""
    scale = np.exp(rng.normal(0, 0.35))
    if rng.random() < 0.07:
        scale = -scale
    mv = mv.copy()
    for label in labelled:
        on, off = label.on, label.off
        baseline = np.linspace(mv[on], mv[off], off - on)
        mv[on:off] = baseline + scale * (mv[on:off] - baseline)
    return mv


def warped_in_time(rng, mv, classes):
    """Let time run at one random pace within the waves, and at another between them."""
    pace = np.full(len(mv), np.exp(rng.normal(0.03, 0.13)))
    pace[classes == Wave.NONE] *= np.exp(rng.normal(0.1, 0.35))
    if rng.random() < 0.12:  # a wide complex
        pace[classes == Wave.QRS] *= rng.uniform(0.55, 0.9)
    smooth_pace = np.convolve(np.pad(pace, 5, "edge"), np.ones(11) / 11, "valid")
    clock = np.cumsum(1 / smooth_pace)
    at = np.interp(np.arange(clock[-1]), clock, np.arange(len(mv)))
    return np.interp(at, np.arange(len(mv)), mv), classes[at.astype(int)]


def with_noise_and_wander(rng, mv):
    size_mv = np.ptp(mv)
    smoothing = np.hanning(rng.integers(3, 14))
    noise = np.convolve(rng.normal(size=len(mv)), smoothing / np.linalg.norm(smoothing), "same")
    noise_mv = size_mv * rng.exponential(0.006)
    if rng.random() < 0.6:
        mv = mv + noise_mv * noise
    wander_mv = size_mv * rng.exponential(0.05)
    wander_hz = rng.uniform(0.1, 1)
    t_s = np.arange(len(mv)) / LUDB_HZ
    return mv + wander_mv * np.sin(2 * np.pi * wander_hz * t_s + 7 * rng.random())


def found_beats(rng, mv, classes):
    """Where the detector might put each complex: near its largest swing, or anywhere inside."""
    beats = []
    anywhere = rng.random() < 0.3
    for (span,) in ndimage.find_objects(ndimage.label(classes == Wave.QRS)[0]):
        at = span.start + np.abs(mv[span] - mv[span.start]).argmax() + rng.normal(0, 3)
        if anywhere:
            at = span.start + (span.stop - span.start) * rng.uniform(0.1, 0.8)
        beats.append(int(np.clip(at, 0, len(mv) - 1)))
    return beats


def example(rng, records):
    """Return the network's inputs and the right classes for one strip, at the network's rate."""
    choice = rng.random()
    if choice < 0.77:
        mv, classes = real_strip(rng, records[rng.integers(len(records))])
    elif choice < 0.9:
        mv, classes, _ = odd_rhythm(rng, 8, LUDB_HZ)
        classes = without_p_edges(classes)
    else:
        mv, classes, _ = generator_beats(rng, 8, LUDB_HZ)
    mv = with_noise_and_wander(rng, mv)
    high_pass_hz = rng.choice([0.05, 0.5, 0.5, 0.5])
    resampled, _ = resample(clean(mv, LUDB_HZ, high_pass_hz), LUDB_HZ, RATE_HZ)
    classes = classes[:: LUDB_HZ // RATE_HZ]
    return waves.features(resampled, found_beats(rng, resampled, classes)), classes


def main(number):
    rng = np.random.default_rng(number)
    torch.manual_seed(number)
    records = [read_record(number) for number in TUNING]
    examples = [example(rng, records) for _ in range(STRIPS)]
    model = Trainable(waves.NETWORKS[number], len(examples[0][0]), WIDTH, len(Wave))
    train(rng, model, examples, STEPS, EXCERPT_SAMPLES)
    model.save()


if __name__ == "__main__":
    main(int(sys.argv[1]))
