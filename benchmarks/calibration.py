"""the `calibration` plan against the true values, on 40 units as they come (simulated)"""

from collections import Counter

import numpy as np

from benchmarks.common import in_parallel, scratch
from rig.results.calibration import load_calibration
from tests.helpers import errors_against_truth, run_once

UNITS = 40
FIRST_SEED = 40_000


def try_unit(seed):
    """The verdict, and each value's name, error and stated uncertainty, in percent."""
    with scratch() as folder:
        session, sim = run_once(folder, "calibration", seed=seed, calm=False)
        if session.run.verdict != "pass":
            print(f"  seed {seed}: {session.run.causes[0][:200]}")
            return str(session.run.verdict), []
        gains = errors_against_truth(session.folder, sim.truth)
        found = load_calibration(session.folder / "calibration.json").respiration
    rows = [("gain", 100 * one.gain, 100 * one.gain_uncertainty) for one in gains]
    true = sim.truth["board"]["respiration_uv_per_ohm"]
    error_pct = 100 * (found.uv_per_ohm / true - 1)
    rows.append(("respiration", error_pct, 100 * found.uv_per_ohm_uncertainty / true))
    return "pass", rows


def main():
    units = in_parallel(try_unit, range(FIRST_SEED, FIRST_SEED + UNITS))
    print(dict(Counter(verdict for verdict, _ in units)))
    for name in ("gain", "respiration"):
        errors, stated = np.abs([row[1:] for _, rows in units for row in rows if row[0] == name]).T
        print(
            f"  {name}: truth inside U {np.mean(errors <= stated):.1%}; median U "
            f"{np.median(stated):.3f} %, largest {stated.max():.3f}; worst error {errors.max():.3f}"
        )
