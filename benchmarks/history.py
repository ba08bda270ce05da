"""queries on 100,000 stored runs of `production`, spread over a year (made-up runs)"""

import time
from contextlib import closing

import numpy as np

from benchmarks.common import scratch
from rig.history.entries import Entry, entry_of
from rig.history.location import HistoryLocation
from rig.history.queries import History, Selection
from rig.history.rows import DAY_S
from rig.history.statistics import statistics
from rig.history.store import Store
from rig.reporting.line import process_table
from tests.helpers import run_once
from tests.histories import Postgres, postgres_programs

RUNS = 100_000
RUNS_PER_PUT = 5000
RETEST_EVERY = 20
STATIONS = 8
YEAR_S = 365 * DAY_S


def made_up_entry(template, number, rng):
    """The entry `template` as the year's run `number`, with its readings scattered by 5 %."""
    unit = f"U{number}"
    if number % RETEST_EVERY == 1:
        unit = f"U{number - 1}"
    readings = np.frombuffer(template.run["readings"])
    row = template.run | {
        "id": str(number),
        "serial": unit,
        "unit": unit,
        "station": f"line {number % STATIONS}",
        "started_s": YEAR_S * number / RUNS,
        "readings": (readings * rng.normal(1, 0.05, len(readings))).tobytes(),
    }
    return Entry(row, template.quantities, template.instruments, template.details)


def fill(store, run):
    rng = np.random.default_rng(0)
    template = entry_of(run, root="", folder="", stamp="", finished=True)
    for start in range(0, RUNS, RUNS_PER_PUT):
        numbers = range(start, start + RUNS_PER_PUT)
        store.put([made_up_entry(template, number, rng) for number in numbers])


def measure(name, location, run):
    store = Store(location)
    fill(store, run)

    began = time.perf_counter()
    past = History(store)
    assert len(past.of_unit("U50000")) == 2
    unit_s = time.perf_counter() - began

    began = time.perf_counter()
    found = statistics(past, Selection(since_s=YEAR_S / 2, until_s=YEAR_S / 2 + 31 * DAY_S))
    for processes in found.processes.values():
        process_table(processes)
    month_s = time.perf_counter() - began
    print(
        f"{name:<11}one unit {unit_s:.3f} s; a month ({found.yields[0].runs} runs) {month_s:.2f} s"
    )


def main():
    with scratch() as folder:
        run = run_once(folder)[0].run
        measure("SQLite", HistoryLocation(folder), run)
        if postgres_programs():
            with closing(Postgres()) as server:
                measure("PostgreSQL", HistoryLocation(folder, server.new_database()), run)
