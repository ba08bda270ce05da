"""SD decoding beside pyshimmer, and `rig apply` and `rig analyze` on long files (synthetic)"""

import subprocess
import sys
import time

import numpy as np

from benchmarks.common import RIG, scratch
from rig.ecg import Heartbeat
from rig.recordings import read_millivolts
from rig.recordings.one_lead import MAX_ANALYZED_SAMPLES
from tests import logs

SAMPLES_AN_HOUR = 3600 * 512
SENSORS_BY_CHIPS = {1: "100000", 2: "180000"}
#: Run from a small process, since a child's peak starts at its parent's size.
PEAK_MEMORY_SCRIPT = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_log(path, samples, chips, beat=None):
    """Write an SD log of noise, with any `beat` on top, a block at a time."""
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(logs.header(SENSORS_BY_CHIPS[chips]))
        for start in range(0, samples, 2**16):
            ticks = 64 * np.arange(start, min(samples, start + 2**16))
            counts = rng.normal(0, 5000, (len(ticks), 2 * chips))
            if beat:
                counts = counts / 50 + 14_000 * beat.mv(ticks / 32768)[:, None]
            file.write(logs.records(counts, ticks=ticks).tobytes())


def with_pyshimmer(path):
    from pyshimmer import ShimmerReader

    with path.open("rb") as file:
        ShimmerReader(file).load_file_data()


def compare_decoding(log):
    samples = SAMPLES_AN_HOUR // 4
    write_log(log, samples, chips=1)
    speeds = {}
    for name, read in (("ecg-rig", read_millivolts), ("pyshimmer", with_pyshimmer)):
        read(log)  # imports, and the disk's cache
        began = time.perf_counter()
        read(log)
        speeds[name] = samples / (time.perf_counter() - began)
        print(f"{name:<10}{speeds[name]:>12,.0f} samples a second, to millivolts")
    print(f"{speeds['ecg-rig'] / speeds['pyshimmer']:.0f} times as fast")


def measured(*arguments):
    """Run the rig, and say how long it took and how much memory."""
    began = time.perf_counter()
    peak_kb = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY_SCRIPT, *RIG, *arguments])
    return f"{time.perf_counter() - began:.0f} s, peak {int(peak_kb) / 1024:.0f} MB"


def convert_a_day(log):
    write_log(log, 24 * SAMPLES_AN_HOUR, chips=2)
    for kind in ("csv", "bdf"):
        out = log.with_name(f"out.{kind}")
        cost = measured("apply", log, "-o", out)
        print(f"24 h to {kind}: {cost}, file {out.stat().st_size / 1e9:.1f} GB")
        out.unlink()


def analyze_at_the_limit(log):
    write_log(log, MAX_ANALYZED_SAMPLES, chips=1, beat=Heartbeat(72))
    table = log.with_name("lead.csv")
    measured("apply", log, "--lead", "II", "-o", table)
    for kind, path in (("an SD log", log), ("a CSV file", table)):
        cost = measured("analyze", path, "--json")
        print(f"analyze {MAX_ANALYZED_SAMPLES:,} samples of {kind}: {cost}")


def main():
    with scratch() as folder:
        compare_decoding(folder / "000")
        convert_a_day(folder / "000")
        analyze_at_the_limit(folder / "000")
