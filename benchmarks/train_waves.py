"""Makes rig/ecg/waves.npz. Needs PyTorch; run it as `python -m benchmarks.train_waves`.

It learns from the odd-numbered half of LUDB records 1 to 100 (Kalyakulina et al., PhysioNet,
ODC-By), with its cardiologists' labels for leads I and II, and from synthesized beats.
"""

import numpy as np
import torch
import wfdb
from torch import nn

from benchmarks.ludb import LUDB_HZ, TUNING, labels
from rig.ecg import waves
from rig.ecg.filters import clean, resample
from rig.ecg.qrs import find_qrs, qrs_energy
from rig.ecg.synthesis import Heartbeat
from rig.ecg.waves import Wave
from tests.helpers import DATA

STRIPS = 7000
STEPS = 6000
BATCH = 16
LENGTH = 768  # samples in each excerpt of a batch
FEATURES = 4  # rows that waves.features gives
WIDTH = 24  # channels in each hidden layer
UNLABELLED = -100  # the class that PyTorch's loss ignores
CLASSES = {"p": Wave.P, "qrs": Wave.QRS, "t": Wave.T}
LABELLED_LEADS = ("i", "ii")  # the first two signals of a record


def read_record(number):
    """Return a record's twelve leads, and the labels of those that have any."""
    leads = wfdb.rdrecord(str(DATA / f"ludb/{number}")).p_signal
    return leads, {lead: labels(number, lead) for lead in LABELLED_LEADS}


def real_strip(rng, record):
    """Return one lead of a record, changed at random, and the class of each sample."""
    leads, labels_by_lead = record
    lead = rng.choice(["ii", "i"], p=[0.65, 0.35])
    mv = leads[:, LABELLED_LEADS.index(lead)]
    if rng.random() < 0.5:  # another direction in the heart has much the same timing
        other = leads[:, rng.integers(12)]
        mv = mv + other * rng.normal(0, 0.6) * mv.std() / other.std()
    whole = [label for label in labels_by_lead[lead] if None not in (label.on, label.off)]
    classes = np.full(len(mv), UNLABELLED)
    classes[whole[0].on - 10 : whole[-1].off + 10] = Wave.NONE
    for label in whole:
        classes[label.on : label.off] = CLASSES[label.wave]

    for wave in ("p", "t"):
        mv = resized(rng, mv, [label for label in whole if label.wave == wave])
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
    smooth_pace = np.convolve(np.pad(pace, 5, "edge"), np.ones(11) / 11, "valid")
    clock = np.cumsum(1 / smooth_pace)
    at = np.interp(np.arange(clock[-1]), clock, np.arange(len(mv)))
    return np.interp(at, np.arange(len(mv)), mv), classes[at.astype(int)]


def synthetic_strip(rng):
    """Return 8 s of a random synthetic beat, and the class of each sample."""
    p_pct, t_pct = np.exp(rng.uniform(np.log(5), np.log(100), 2))
    beat = Heartbeat(rng.uniform(45, 185), 1000, rng.uniform(15, 45), p_pct, t_pct)
    t_s = rng.random() + np.arange(8 * LUDB_HZ) / LUDB_HZ
    boundaries_s = beat.boundaries_s()
    classes = np.full(len(t_s), Wave.NONE)
    for wave in ("t", "p", "qrs"):  # where T and P overlap, P wins
        on_s, off_s = boundaries_s[f"{wave}_on"], boundaries_s[f"{wave}_off"]
        classes[(t_s - on_s) % beat.period_s < off_s - on_s] = CLASSES[wave]
    return beat.mv(t_s), classes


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


def example(rng, records):
    """Return the network's inputs and the right classes for one strip, at the network's rate."""
    if rng.random() < 0.9:
        mv, classes = real_strip(rng, records[rng.integers(len(records))])
    else:
        mv, classes = synthetic_strip(rng)
    mv = with_noise_and_wander(rng, mv)
    high_pass_hz = rng.choice([0.05, 0.5, 0.5, 0.5])
    resampled, _ = resample(clean(mv, LUDB_HZ, high_pass_hz), LUDB_HZ, waves.RATE_HZ)
    energy = qrs_energy(resampled, waves.RATE_HZ)
    detected = find_qrs(resampled, energy, waves.RATE_HZ)
    return waves.features(resampled, energy, detected), classes[:: LUDB_HZ // waves.RATE_HZ]


def batch(rng, examples):
    """Return the inputs and the classes of random excerpts of random examples."""
    inputs = []
    targets = []
    for pick in rng.integers(len(examples), size=BATCH):
        features, classes = examples[pick]
        start = rng.integers(len(classes) - LENGTH)
        inputs.append(features[:, start : start + LENGTH])
        targets.append(classes[start : start + LENGTH])
    return torch.tensor(np.array(inputs)), torch.tensor(np.array(targets))


class Network(nn.Module):
    """The network that `rig.ecg.waves` runs, with batch normalization and dropout besides."""

    def __init__(self):
        super().__init__()

        def unit(inputs, taps, dilation):
            convolution = nn.Conv1d(inputs, WIDTH, taps, dilation=dilation, padding="same")
            return nn.Sequential(convolution, nn.BatchNorm1d(WIDTH), nn.ReLU())

        self.first = unit(FEATURES, 9, 1)
        self.blocks = nn.ModuleList(unit(WIDTH, 5, dilation) for dilation in waves.DILATIONS)
        self.last = nn.Conv1d(WIDTH, len(Wave), 1)

    def forward(self, values):
        values = self.first(values)
        for block in self.blocks:
            values = values + nn.functional.dropout1d(block(values), 0.1, self.training)
        return self.last(values)

    def arrays(self):
        """Return the weights by name, with each normalization folded into its convolution."""
        units = {"first": self.first}
        for number, block in enumerate(self.blocks):
            units[f"block{number}"] = block
        layers = {name: nn.utils.fuse_conv_bn_eval(*unit[:2]) for name, unit in units.items()}
        layers["last"] = self.last
        arrays = {}
        for name, layer in layers.items():
            arrays[name] = layer.weight.detach().numpy().astype(np.float16)
            arrays[f"{name}_bias"] = layer.bias.detach().numpy().astype(np.float16)
        return arrays


def main():
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    records = [read_record(number) for number in TUNING]
    examples = [example(rng, records) for _ in range(STRIPS)]
    examples = [(features, classes) for features, classes in examples if len(classes) > LENGTH]
    network = Network()
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, 6e-3, total_steps=STEPS, pct_start=0.1
    )
    for step in range(STEPS):
        inputs, targets = batch(rng, examples)
        loss = nn.functional.cross_entropy(network(inputs), targets)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()
        if step % 500 == 0:
            print(step, f"{loss.item():.3f}", flush=True)
    np.savez_compressed(waves.WEIGHTS, **network.eval().arrays())


if __name__ == "__main__":
    main()
