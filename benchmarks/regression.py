"""`rig compare` on runs of `firmware`, unchanged and with gain up 0.1 % (simulated)"""

from collections import Counter
from itertools import pairwise

from benchmarks.common import in_parallel, scratch
from rig.history.comparison import Finding, compare
from tests.helpers import run_on, run_once, serving

UNITS = 20
REPEATS = 5  # comparisons of each unit with itself, unchanged
GROUP = 3  # runs, when the same six are compared as two groups


def regressions(before, after):
    changes = compare(before, after)
    return [change for change in changes if change.finding is Finding.REGRESSION]


def raises_alarm(seed, before, after):
    changes = regressions(before, after)
    for change in changes:
        print(f"seed {seed}: {change.label}: {change}")
    return bool(changes)


def try_unit(seed):
    """Count this unit's false alarms, and whether its shift of gain was caught."""
    with scratch() as folder:
        with serving(folder, seed=seed) as sim:
            runs = [run_on(sim, "firmware").run for _ in range(REPEATS + 1)]
        shifted = run_once(folder, "firmware", seed=seed, faults=["gain-shift=0.1"])[0].run
    first, second = runs[:GROUP], runs[GROUP:]
    return Counter(
        alarms=sum(raises_alarm(seed, [before], [after]) for before, after in pairwise(runs)),
        group_alarms=raises_alarm(seed, first, second) + raises_alarm(seed, second, first),
        caught=bool(regressions(runs[-1:], [shifted])),
        caught_in_group=bool(regressions(first, [*second[1:], shifted])),
    )


def main():
    total = sum(in_parallel(try_unit, range(UNITS)), Counter())
    print(f"single runs: false alarms {total['alarms']} of {UNITS * REPEATS}")
    print(f"single runs: shifts caught {total['caught']} of {UNITS}")
    print(f"groups of {GROUP}: false alarms {total['group_alarms']} of {2 * UNITS}")
    print(f"groups of {GROUP}: one shifted run caught {total['caught_in_group']} of {UNITS}")
