"""good units at each corner of the unknown board values (simulated)"""

import math
from itertools import product

from benchmarks.common import in_parallel, scratch
from tests.helpers import run_once

PLANS = ("production", "calibration", "performance")
SERIES_KOHM = (10, 51)
RL_KOHM = (10, 330)
RESPIRATION_NF = (0, 4.4)
FIRST_SEED = 30_000

LEAST_MOHM = 5
LEAST_REJECTION_DB = 89


def input_siemens(hz, respiration_nf):
    """RA's or LA's admittance, by hand from the board's circuit."""
    jw = 2j * math.pi * hz
    siemens = 1e-9 + jw * 100e-12
    if respiration_nf:
        siemens += 1 / (5e6 + 1 / (jw * 2.2e-9)) + 1 / (40.2e3 + 1 / (jw * 2.2e-9))
    return siemens


def true_rejection_db(rl_kohm, respiration_nf, hz=52):
    """With the drive off and RA on its skin network, in the stated set-up; by hand as well."""
    jw = 2j * math.pi * hz
    skin_ohm = 1 / (1 / 51e3 + jw * 47e-9)
    limb = input_siemens(hz, respiration_nf)
    to_unit = 1 / (1e3 * rl_kohm + skin_ohm) + 2 * limb + 2 * input_siemens(hz, 0)
    amps_per_volt = jw * 2 * 100e-12 * 6 / (100 + 100 + 6)  # of half the generator's voltage
    return -20 * math.log10(abs(amps_per_volt / to_unit * limb * skin_ohm))


def try_corner(job):
    """A line that says how one plan judged one corner, and whether that was right."""
    number, (plan, series_kohm, rl_kohm, respiration_nf) = job
    faults = [
        f"series-resistor={series_kohm}",
        f"rl-resistor={rl_kohm}",
        f"respiration={respiration_nf}",
    ]
    with scratch() as folder:
        session, _ = run_once(folder, plan, seed=FIRST_SEED + number, faults=faults, calm=False)
    run = session.run
    expected = "pass"
    details = " ".join(note[:40] for note in run.notes if "not judged" in note)
    if plan == "performance":
        true_mohm = 1e-6 / abs(input_siemens(10, respiration_nf))
        true_db = true_rejection_db(rl_kohm, respiration_nf)
        if true_mohm < LEAST_MOHM or true_db < LEAST_REJECTION_DB:
            expected = "fail"
        details = (
            f"{least(run, 'input_impedance'):.1f} MΩ for {true_mohm:.1f}; "
            f"{least(run, 'common_mode_rejection'):.1f} dB for {true_db:.1f}; "
            f"failed: {sorted({m.name for m in run.measurements if m.verdict == 'fail'})}"
        )
    mark = "right"
    if run.verdict == "error":  # as when two clicks come close together
        mark = f"NO VERDICT ({run.causes[:1]})"
    elif run.verdict != expected:
        mark = f"WRONG ({run.causes[:1]})"
    return f"{plan:<12}{' '.join(faults):<52}{run.verdict:<6}{mark}  {details}"


def least(run, name):
    return min((m.value for m in run.measurements if m.name == name), default=math.nan)


def main():
    jobs = enumerate(product(PLANS, SERIES_KOHM, RL_KOHM, RESPIRATION_NF))
    for line in in_parallel(try_corner, list(jobs)):
        print(line)
