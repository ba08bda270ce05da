"""`rig compare` on single runs of `firmware`: 100 unchanged, 20 with gain up 0.1 % (simulated)"""

from itertools import pairwise

from benchmarks.common import in_parallel, scratch
from rig.history.comparison import Finding, compare
from tests.helpers import run_on, run_once, serving

UNITS = 20
REPEATS = 5  # comparisons of each unit with itself, unchanged


def regressions(before, after):
    changes = compare([before], [after])
    return [change for change in changes if change.finding is Finding.REGRESSION]


def try_unit(seed):
    """How many false alarms this unit raised, and whether its shift of gain was caught."""
    with scratch() as folder:
        with serving(folder, seed=seed) as sim:
            runs = [run_on(sim, "firmware").run for _ in range(REPEATS + 1)]
        shifted = run_once(folder, "firmware", seed=seed, faults=["gain-shift=0.1"])[0].run
    false_alarms = 0
    for before, after in pairwise(runs):
        changes = regressions(before, after)
        if changes:
            false_alarms += 1
        for change in changes:
            print(f"seed {seed}: {change.label}: {change}")
    return false_alarms, bool(regressions(runs[-1], shifted))


def main():
    false_alarms = 0
    caught = 0
    for unit_false_alarms, was_caught in in_parallel(try_unit, range(UNITS)):
        false_alarms += unit_false_alarms
        if was_caught:
            caught += 1
    print(f"false alarms: {false_alarms} of {UNITS * REPEATS}; shifts caught: {caught} of {UNITS}")
