"""Runs the benchmarks that are named on the command line, or else all of them."""

import importlib
import os
import sys

NAMES = (
    "estimator",
    "cycle",
    "verdicts",
    "calibration",
    "corners",
    "guard_band",
    "ludb",
    "mitdb",
    "recordings",
    "history",
    "reference",
    "regression",
    "station",
)


def main():
    """Run each benchmark under a heading made from its module's docstring."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before any of them imports NumPy
    chosen = sys.argv[1:] or NAMES
    unknown = set(chosen) - set(NAMES)
    if unknown:
        sys.exit(f"No benchmark is named {', '.join(unknown)}; there are: {', '.join(NAMES)}")
    for name in chosen:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n== {name}: {module.__doc__}", flush=True)
        module.main()


if __name__ == "__main__":
    main()
