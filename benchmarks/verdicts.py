"""verdicts on 500 units as they come, and on 500 with one fault each (simulated)"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from benchmarks.common import in_parallel, scratch
from rig.sim.bench import SimulatedBench
from rig.sim.options import SimOptions
from tests.helpers import run_once

UNITS = 500
FIRST_GOOD_SEED = 10_000
FIRST_FAULTY_SEED = 20_000

# The production plan's gain setting and limits, and the uncertainties of a run that ends early.
PGA = 4
LIMITS = {"gain_error": 1, "offset": 500, "current_error": 20}
USUAL_UNCERTAINTY = {"gain_error": 0.135, "offset": 3.3, "current_error": 2}
UV_PER_COUNT = 2420e3 / (2**23 - 1) / PGA

#: Each fault's sizes, drawn evenly on a logarithmic scale. They begin just beyond the limit.
SIZES = {
    "gain-error": (1, 10),
    "wrong-reference": (1, 10),
    "offset": (500, 5000),
    "current-error": (20, 100),
    "comparator-error": (65, 300),  # beyond its limit by its uncertainty, as it has no guard band
    "fast-oscillator": (2.05, 8),  # the chip's own error is up to 0.5 %
    "noisy-channel": (2.75, 30),  # with the chip's own noise, 3.1 µV
    "compression": (2.4, 20),  # 0.52 % of distortion
    "spikes": (16, 500),
    "random-spikes": (2, 20),
    "intermittent-input": (2, 20),
    "flickering-lead-off": (2, 30),
}
EITHER_SIGN = tuple(SIZES)[:6]
#: Whether these put a unit out of its limits depends on its own errors, so the truth is asked.
CHECKED_AGAINST_TRUTH = tuple(SIZES)[:4]
CHOICES = {
    "wrong-rate": (250, 500, 2000, 4000),
    "stuck-comparator": (0, 1),
    "dead-chip": (1, 2),
    "pinned-channel": (),
    "swapped-leads": (),
    "ignored-write": (),
}


@dataclass(frozen=True)
class Tested:
    """One unit's first attempt."""

    seed: int
    verdict: str
    cause: str
    fault: str = ""
    clearly_good: bool = False
    retaken: bool = False
    #: For each value whose truth is known: its name, its error and its stated uncertainty.
    errors: tuple = ()


def true_values(board):
    """What a perfect bench would record, by name and channel."""
    values = {}
    for row in board.truth():
        if row["pga"] == PGA:
            values["gain_error", row["name"]] = 100 * (row["gain"] / PGA - 1)
            values["offset", row["name"]] = row["offset_counts"] * UV_PER_COUNT
    for electrode, pct in board.values()["current_error_pct"].items():
        values["current_error", electrode] = pct
    return values


def try_unit(seed):
    with scratch() as folder:
        session, sim = run_once(folder, seed=seed, calm=False)
    run = session.run
    truth = true_values(sim.board)
    measured = {(m.name, m.channel): m for m in run.measurements}
    clearly_good = True
    errors = []
    for (name, channel), true in truth.items():
        uncertainty = USUAL_UNCERTAINTY[name]
        if m := measured.get((name, channel)):
            uncertainty = m.uncertainty
            errors.append((name, m.value - true, uncertainty))
        if abs(true) > LIMITS[name] - 2 * uncertainty:
            clearly_good = False
    retaken = any(test.retakes for test in run.tests)
    cause = " ".join(run.causes[:1])
    return Tested(seed, run.verdict, cause, "", clearly_good, retaken, tuple(errors))


def draw_fault(seed):
    """A fault of random kind, and of a random size that puts this unit beyond a limit."""
    rng = np.random.default_rng(seed)
    kind = str(rng.choice([*SIZES, *CHOICES]))
    if kind in CHOICES and not CHOICES[kind]:
        return kind
    if kind in CHOICES:
        return f"{kind}={rng.choice(CHOICES[kind])}"
    while True:
        size = math.exp(rng.uniform(*np.log(SIZES[kind])))
        if kind in EITHER_SIGN:
            size *= rng.choice([-1, 1])
        fault = f"{kind}={size:.4g}"
        if kind not in CHECKED_AGAINST_TRUTH or is_beyond_a_limit(seed, fault):
            return fault


def is_beyond_a_limit(seed, fault):
    with scratch() as folder:
        board = SimulatedBench(folder, SimOptions(seed, (fault,))).board
    return any(abs(true) > LIMITS[name] for (name, _), true in true_values(board).items())


def try_faulty_unit(seed):
    fault = draw_fault(seed)
    with scratch() as folder:
        session, _ = run_once(folder, seed=seed, faults=[fault], calm=False)
    return Tested(seed, session.run.verdict, " ".join(session.run.causes[:1]), fault)


def show_units(units):
    good = [unit for unit in units if unit.clearly_good]
    verdicts = Counter(str(unit.verdict) for unit in good)
    print(f"{len(good)} of {len(units)} units are inside their limits by twice the uncertainty")
    print(f"  their first attempts: {dict(verdicts)}; {verdicts['pass'] / len(good):.1%} pass")
    print(f"  {sum(unit.retaken for unit in units)} runs took a capture again")
    for unit in units:
        if unit.verdict != "pass":
            print(f"  seed {unit.seed}, clearly good: {unit.clearly_good}: {unit.cause}")
    for name in LIMITS:
        rows = [row[1:] for unit in units for row in unit.errors if row[0] == name]
        errors, stated = np.abs(rows).T
        print(
            f"  {name}: truth inside U {np.mean(errors <= stated):.1%}; median U "
            f"{np.median(stated):.3f}, largest {stated.max():.3f}; worst error {errors.max():.3f}"
        )


def show_faulty_units(units):
    print(f"{len(units)} faulty units: {dict(Counter(str(unit.verdict) for unit in units))}")
    errors = Counter(unit.fault.split("=")[0] for unit in units if unit.verdict == "error")
    print(f"  the errors, by fault: {dict(errors)}")
    for unit in units:
        if unit.verdict == "pass":
            print(f"  PASSED: seed {unit.seed}, {unit.fault}")
        elif unit.verdict == "error" and "intermittent" not in unit.fault:
            print(f"  error: seed {unit.seed}, {unit.fault}: {unit.cause[:120]}")


def main():
    show_units(in_parallel(try_unit, range(FIRST_GOOD_SEED, FIRST_GOOD_SEED + UNITS)))
    seeds = range(FIRST_FAULTY_SEED, FIRST_FAULTY_SEED + UNITS)
    show_faulty_units(in_parallel(try_faulty_unit, seeds))
