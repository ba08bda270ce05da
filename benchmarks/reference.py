"""a reference unit, run daily for a month on steady and on drifting benches (simulated)"""

import numpy as np

from benchmarks.common import in_parallel, scratch
from rig.results.reference import Control
from tests.helpers import run_on, serving

BENCHES = 40
FIRST_SEED = 61_000
DAYS = 30
DRIFT_PCT = 0.2


def check_on(folder, seed, day, drift_pct):
    """The reference run of one day, on the bench as it comes: with drop-outs and clicks."""
    faults = [f"day={day}", f"divider-drift={drift_pct}"]
    with serving(folder, seed=seed, faults=faults, calm=False) as sim:
        return run_on(sim, serial="REF", reference=True, report=False).run


def steady_month(seed):
    """Each day's run, and then that of the day on which the divider jumps."""
    with scratch() as folder:
        runs = [check_on(folder, seed, day, 0) for day in range(1, DAYS + 1)]
        jumped = check_on(folder, seed, DAYS + 1, DRIFT_PCT)
    for run in runs:
        if run.verdict != "pass":
            print(f"  seed {seed}: {run.causes[0][:200]}", flush=True)
    return [run.reference for run in runs], jumped.reference


def day_caught(seed):
    """The first day on which a divider that drifts evenly, up or down, puts a gain out."""
    sign = (-1) ** seed
    with scratch() as folder:
        for day in range(1, DAYS + 1):
            run = check_on(folder, seed, day, sign * DRIFT_PCT * day / DAYS)
            if any(p.is_out for p in run.reference.points if p.name == "gain_error"):
                return day
    return None


def main():
    seeds = range(FIRST_SEED, FIRST_SEED + BENCHES)
    months = in_parallel(steady_month, seeds)
    checks = [check for month, _ in months for check in month]
    compared = [check for check in checks if check.baseline_runs]
    alarms = sum(check.control == Control.OUT_OF_CONTROL for check in checks)
    print(f"steady: {alarms} false alarms in {len(checks)} runs, {len(compared)} with a baseline")
    for name in ("gain_error", "offset"):
        shifts = np.array([p.shift for check in compared for p in check.points if p.name == name])
        print(f"  {name}: shifts of {shifts.std():.3f} rms, {np.abs(shifts).max():.3f} at most")
    caught = sum(jumped.control == Control.OUT_OF_CONTROL for _, jumped in months)
    print(f"a jump of {DRIFT_PCT} %: caught by the next run on {caught} of {BENCHES} benches")

    days = [day for day in in_parallel(day_caught, seeds) if day]
    print(
        f"a drift of {DRIFT_PCT} % in {DAYS} days: caught on {len(days)} of {BENCHES} benches, on "
        f"day {min(days)} to {max(days)}, median {np.median(days):g}"
    )
