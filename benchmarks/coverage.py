"""stated uncertainty against the true values, over 300 seeds (simulated)"""

import numpy as np

from benchmarks.common import in_parallel, rms, scratch
from tests.helpers import errors_against_truth, run_once

SEEDS = 300
COVERAGE_FACTOR = 2  # a stated U is this many standard uncertainties


def calibration_errors(seed):
    """The errors of one healthy unit's calibration, or none if the unit did not pass."""
    with scratch() as folder:
        session, sim = run_once(folder, seed=seed)
        if session.run.verdict != "pass":
            print(f"seed {seed}: {session.run.causes}")
            return []
        return errors_against_truth(session.folder, sim.truth)


def show_coverage(name, errors, stated, unit):
    """Print how the errors of one quantity compare with the uncertainties stated for them."""
    inside = np.mean(abs(errors) <= stated)
    normalised_rms = rms(COVERAGE_FACTOR * errors / stated)
    print(
        f"{name:<7}inside U: {inside:.1%}; rms of error/u: {normalised_rms:.2f}; "
        f"largest U: {stated.max():.3f} {unit}; worst error: {abs(errors).max():.3f} {unit}"
    )


def main():
    runs = in_parallel(calibration_errors, range(SEEDS))
    passed = [errors for errors in runs if errors]
    print(f"{len(passed)} of {SEEDS} healthy units pass")
    gain, gain_uncertainty, offset_uv, offset_uncertainty_uv = np.concatenate(passed).T
    show_coverage("gain", 100 * gain, 100 * gain_uncertainty, "%")
    show_coverage("offset", offset_uv, offset_uncertainty_uv, "uV")
