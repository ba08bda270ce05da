"""300 units spread across the gain and offset limits (simulated)"""

from dataclasses import dataclass

import numpy as np

from benchmarks.common import in_parallel, scratch
from tests.helpers import run_once

UNITS = 300
FIRST_SEED = 1000

# The production plan's gain setting and limits.
PGA = 4
GAIN_LIMIT = 0.01
OFFSET_LIMIT_UV = 500

# Faults are drawn from a little beyond the limits, so that units fall on both sides of them.
GAIN_SPREAD_PCT = 1.3
OFFSET_SPREAD_UV = 560

REFERENCE_UV = 2420e3
UV_PER_COUNT = REFERENCE_UV / PGA / 2**23

GUARD_BAND = "gain and offset, guard band"
SIMPLE = "gain and offset, simple"
WHOLE_PLAN = "whole plan, guard band"


@dataclass(frozen=True)
class JudgedUnit:
    """Whether one unit is truly in tolerance, and whether each decision rule accepts it."""

    good: bool
    accepted_by: dict[str, bool]


def in_tolerance(channel):
    """Whether a channel's true gain and true offset are both within the limits."""
    gain_error = channel["gain"] / PGA - 1
    offset_uv = channel["offset_counts"] * UV_PER_COUNT
    return abs(gain_error) <= GAIN_LIMIT and abs(offset_uv) <= OFFSET_LIMIT_UV


def judge_unit(number):
    """Run the production plan on a unit with a random gain error and offset."""
    rng = np.random.default_rng(number)
    gain_error_pct = rng.uniform(-GAIN_SPREAD_PCT, GAIN_SPREAD_PCT)
    offset_uv = rng.uniform(-OFFSET_SPREAD_UV, OFFSET_SPREAD_UV)
    faults = [f"gain-error={gain_error_pct}", f"offset={offset_uv}"]
    with scratch() as folder:
        session, sim = run_once(folder, seed=FIRST_SEED + number, faults=faults)
    channels = [row for row in sim.truth["channels"] if row["pga"] == PGA]
    judged = [m for m in session.run.measurements if m.name in ("gain_error", "offset")]
    return JudgedUnit(
        good=all(in_tolerance(channel) for channel in channels),
        accepted_by={
            GUARD_BAND: all(m.verdict == "pass" for m in judged),
            SIMPLE: all(m.low <= m.value <= m.high for m in judged),
            WHOLE_PLAN: session.run.verdict == "pass",
        },
    )


def main():
    units = in_parallel(judge_unit, range(UNITS))
    good = [unit for unit in units if unit.good]
    bad = [unit for unit in units if not unit.good]
    print(f"{len(good)} are truly in tolerance and {len(bad)} are not")
    for rule in (GUARD_BAND, SIMPLE, WHOLE_PLAN):
        false_accepts = [unit for unit in bad if unit.accepted_by[rule]]
        false_rejects = [unit for unit in good if not unit.accepted_by[rule]]
        print(f"{rule:<30}false accepts {len(false_accepts)}; false rejects {len(false_rejects)}")
