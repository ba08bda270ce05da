"""queries on 100,000 stored runs of `production`, spread over a year (made-up runs)"""

import time
from contextlib import closing

import numpy as np

from benchmarks.common import scratch
from rig.history.location import HistoryLocation
from rig.history.queries import History, Selection
from rig.history.statistics import statistics
from rig.history.store import Entry, Store, entry_of
from rig.reporting.line import process_table
from tests.helpers import run_once
from tests.histories import Postgres, postgres_programs

RUNS, YEAR_S = 100_000, 365 * 86400


def fill(store, run):
    rng, first = (
        np.random.default_rng(0),
        entry_of(run, root="", folder="", stamp="", finished=True),
    )
    readings = np.frombuffer(first.run["readings"])
    for start in range(0, RUNS, 5000):
        entries = []
        for n in range(start, start + 5000):
            unit = f"U{n - (n % 20 == 1)}"  # one in twenty is a retest
            row = {
                "id": str(n),
                "serial": unit,
                "unit": unit,
                "station": f"line {n % 8}",
                "started_s": YEAR_S * n / RUNS,
            }
            row["readings"] = (readings * rng.normal(1, 0.05, len(readings))).tobytes()
            entries.append(Entry(first.run | row, first.quantities, first.instruments))
        store.put(entries)


def measure(name, place, run):
    fill(store := Store(place), run)
    began = time.perf_counter()
    past = History(store)
    assert len(past.of_unit("U50000")) == 2
    unit_s, began = time.perf_counter() - began, time.perf_counter()
    found = statistics(past, Selection(YEAR_S / 2, YEAR_S / 2 + 31 * 86400))
    for processes in found.processes.values():
        process_table(processes)
    print(
        f"{name:<11}one unit {unit_s:.3f} s; a month ({found.yields[0].runs} runs) "
        f"{time.perf_counter() - began:.2f} s"
    )


def main():
    with scratch() as folder:
        run = run_once(folder)[0].run
        measure("SQLite", HistoryLocation(folder), run)
        if postgres_programs():
            with closing(Postgres()) as server:
                measure("PostgreSQL", HistoryLocation(folder, server.new_database()), run)
