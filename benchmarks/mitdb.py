"""QRS detection on both channels of MIT-BIH, beside XQRS and NeuroKit2 (real recordings)"""

import time
import warnings

import numpy as np
import wfdb
from wfdb import processing

from rig.ecg.delineation import find_beats
from tests.helpers import DATA

RATE_HZ = 360
WINDOW_S = 0.15  # a beat that is found this near to a label counts as that label
BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")  # the other symbols mark noise or a change of rhythm
#: Nothing was trained or tuned on these.
HELD_OUT = (100, 101, 107, 112, 116, 122, 208, 220)
TUNING = (102, 106, 108, 109, 114, 115, 118, 119, 124, 201, 203, 205, 207, 209, 215, 223, 230)
SCORED_S = 300  # record 100 is longer than the others, and would outweigh them


def read(number):
    """Return a record's two channels, as columns, and the samples of its labelled beats."""
    path = str(DATA / f"mitdb/{number}")
    end = SCORED_S * RATE_HZ
    notes = wfdb.rdann(path, "atr")
    beats = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)]
    return wfdb.rdrecord(path, sampto=end).p_signal, beats[beats < end]


def ours(mv):
    return [beat.r for beat in find_beats(mv, RATE_HZ)]


def xqrs(mv):
    return processing.xqrs_detect(mv, RATE_HZ, verbose=False)


def neurokit(mv):
    import neurokit2 as nk

    return nk.ecg_peaks(nk.ecg_clean(mv, RATE_HZ), RATE_HZ)[1]["ECG_R_Peaks"]


def tally(find, number, channel):
    """Count the beats that were found, missed and invented in one channel of one record."""
    channels, true = read(number)
    found = np.array(find(channels[:, channel]), int)
    if not len(found):
        return np.array([0, len(true), 0])
    compared = processing.compare_annotations(true, found, round(WINDOW_S * RATE_HZ))
    return np.array([compared.tp, compared.fn, compared.fp])


def f1(found, missed, invented):
    return 2 * found / (2 * found + missed + invented)


def main():
    if not DATA.is_dir():
        print(f"skipped: the recordings are not in {DATA}")
        return
    warnings.simplefilter("ignore")
    for title, records in (("held out", HELD_OUT), ("tuned on", TUNING)):
        for channel in (0, 1):
            print(f"{len(records)} records {title}, channel {channel + 1}")
            for name, find in (("ecg-rig", ours), ("XQRS", xqrs), ("NeuroKit2", neurokit)):
                began = time.perf_counter()
                tallies = {number: tally(find, number, channel) for number in records}
                found, missed, invented = sum(tallies.values())
                worst = min(records, key=lambda number: f1(*tallies[number]))
                print(
                    f"  {name:<10} F1 {f1(found, missed, invented):.2%}, "
                    f"sensitivity {found / (found + missed):.2%}, "
                    f"precision {found / (found + invented):.2%}, "
                    f"worst F1 {f1(*tallies[worst]):.1%} on {worst}, "
                    f"{time.perf_counter() - began:.1f} s"
                )
