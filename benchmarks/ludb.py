"""beats and waves on LUDB lead II, beside NeuroKit2 (real recordings)"""

import time
import warnings
from collections import defaultdict
from dataclasses import asdict, dataclass

import numpy as np
import wfdb

from rig.ecg.delineation import find_beats
from tests.helpers import DATA

POINTS = ("r", "p_on", "p_off", "qrs_on", "qrs_off", "t_on", "t_off")
TUNING = range(1, 101, 2)
HELD_OUT = range(2, 101, 2)
WINDOW_S = 0.15  # a point that is found this near to a label counts as that label
LUDB_HZ = 500
WAVE_BY_SYMBOL = {"p": "p", "N": "qrs", "t": "t"}
NEUROKIT_NAMES = {
    "p_on": "ECG_P_Onsets",
    "p_off": "ECG_P_Offsets",
    "qrs_on": "ECG_R_Onsets",
    "qrs_off": "ECG_R_Offsets",
    "t_on": "ECG_T_Onsets",
    "t_off": "ECG_T_Offsets",
}


@dataclass
class Label:
    """One wave as LUDB's cardiologists marked it, in samples. A boundary may be missing."""

    wave: str
    peak: int
    on: int | None = None
    off: int | None = None


def labels(number, lead="ii"):
    """Read a record's labels. The file has a wave's boundaries as brackets around its peak."""
    notes = wfdb.rdann(str(DATA / f"ludb/{number}"), lead)
    found = []
    for at, symbol in enumerate(notes.symbol):
        if symbol not in WAVE_BY_SYMBOL:
            continue
        label = Label(WAVE_BY_SYMBOL[symbol], notes.sample[at])
        if at > 0 and notes.symbol[at - 1] == "(":
            label.on = notes.sample[at - 1]
        if at + 1 < len(notes.symbol) and notes.symbol[at + 1] == ")":
            label.off = notes.sample[at + 1]
        found.append(label)
    return found


def labelled_points(waves):
    """Sort the labelled samples by the kind of point. The peaks of P and T are there too."""
    points = defaultdict(list)
    for label in waves:
        for side, at in (("on", label.on), ("peak", label.peak), ("off", label.off)):
            if at is not None:
                points[f"{label.wave}_{side}"].append(at)
    points["r"] = points.pop("qrs_peak", [])
    return points


def signal(number, lead="ii"):
    return wfdb.rdrecord(str(DATA / f"ludb/{number}"), channel_names=[lead]).p_signal[:, 0]


def ours(mv, rate_hz):
    """Return the samples at which the rig finds each of POINTS."""
    beats = [asdict(beat) for beat in find_beats(mv, rate_hz)]
    return {point: [beat[point] for beat in beats if beat[point] is not None] for point in POINTS}


def neurokit(method):
    """Return a function like `ours` that uses one of NeuroKit2's methods."""
    import neurokit2 as nk

    def find(mv, rate_hz):
        cleaned = nk.ecg_clean(mv, rate_hz)
        found = {"r": nk.ecg_peaks(cleaned, rate_hz)[1]["ECG_R_Peaks"]}
        try:
            marks = nk.ecg_delineate(cleaned, found["r"], rate_hz, method=method)[1]
        except Exception:  # a record that it cannot handle counts as one with no waves found
            marks = {}
        for point, name in NEUROKIT_NAMES.items():
            found[point] = [at for at in marks.get(name, []) if np.isfinite(at)]
        return found

    return find


def match(true, found, window):
    """Pair labels with found points, nearest first. Returns the errors, and the points left."""
    pairs = sorted(
        (abs(point - label), label, point)
        for label in true
        for point in found
        if abs(point - label) <= window
    )
    free_labels = set(true)
    free_points = set(found)
    errors = []
    for error, label, point in pairs:
        if label in free_labels and point in free_points:
            free_labels.remove(label)
            free_points.remove(point)
            errors.append(error)
    return errors, free_points


def score(find, records):
    """Return F1 and the mean absolute error in ms, for each of POINTS.

    The unlabelled ends of each record do not count.
    """
    errors = {point: [] for point in POINTS}
    wrong = dict.fromkeys(POINTS, 0)
    for number in records:
        true = labelled_points(labels(number))
        found = find(signal(number), LUDB_HZ)
        labelled = [at for samples in true.values() for at in samples]
        first, last = min(labelled), max(labelled)
        for point in POINTS:
            hits, left_over = match(true[point], found[point], WINDOW_S * LUDB_HZ)
            missed = len(true[point]) - len(hits)
            invented = [at for at in left_over if first <= at <= last]
            errors[point] += hits
            wrong[point] += missed + len(invented)
    scores = {}
    for point, hits in errors.items():
        f1 = 2 * len(hits) / (2 * len(hits) + wrong[point])
        scores[point] = f1, 1000 / LUDB_HZ * np.mean(hits or np.nan)
    return scores


def main():
    if not DATA.is_dir():
        print(f"skipped: the recordings are not in {DATA}")
        return
    warnings.simplefilter("ignore")
    print(f"{'F1 / ms, held-out half':<24}" + "".join(f"{point:<14}" for point in POINTS))
    finders = {
        "ecg-rig": ours,
        "NeuroKit2 dwt": neurokit("dwt"),
        "NeuroKit2 prominence": neurokit("prominence"),
    }
    for name, find in finders.items():
        began = time.perf_counter()
        cells = (f"{f1:.3f} / {ms:<4.1f}  " for f1, ms in score(find, HELD_OUT).values())
        print(f"{name:<24}{''.join(cells)}{time.perf_counter() - began:.1f} s")
