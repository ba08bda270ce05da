"""one slot against four in real time, and the server over 200 units (simulated)"""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil

from benchmarks.common import scratch
from rig.station.slot_state import Phase
from tests.helpers import plan_file
from tests.stations import station

ROUNDS = 8  # units for each slot, for the throughput
UNITS = 200  # for the endurance
UNITS_PER_READING = 40
WARM_UP_S = 8  # for the spare workers to finish their imports
SETTLE_S = 4  # for the last worker to exit


def feed(client, slot, count, prefix="U"):
    """Scan `count` units, each as soon as the last has its verdict."""
    for number in range(count):
        client.act("start", slot, serial=f"{prefix}{slot}-{number}").raise_for_status()
        time.sleep(0.2)
        state = client.slot(slot)
        while Phase(state["state"]).busy:
            time.sleep(0.25)
            state = client.slot(slot)
        if state["state"] != Phase.PASS:
            print(state["serial"], state["causes"])


def units_an_hour(slots):
    with scratch() as folder, station(folder, "--sim", "--slots", slots) as client:
        time.sleep(WARM_UP_S)
        began = time.perf_counter()
        with ThreadPoolExecutor(slots) as pool:
            list(pool.map(partial(feed, client, count=ROUNDS), range(slots)))
        return 3600 * slots * ROUNDS / (time.perf_counter() - began)


def throughput():
    one = units_an_hour(1)
    four = units_an_hour(4)
    print(f"units an hour: one slot {one:.0f}, four {four:.0f}: {four / one:.2f} times")


def endurance():
    """Print what the server holds as units go by, which must not grow."""
    with scratch() as folder:
        plan = plan_file(folder, 'procedures = ["square_wave"]', "selftest")
        with station(folder, "--sim", "--speed", "inf", "--no-report", "--plan", plan) as client:
            server = psutil.Process(client.process.pid)
            for done in range(UNITS_PER_READING, UNITS + 1, UNITS_PER_READING):
                feed(client, 0, UNITS_PER_READING, f"U{done}-")
                client.get("/api/shift").raise_for_status()
                time.sleep(SETTLE_S)
                print(
                    f"after {done} units: {server.memory_info().rss / 1e6:.1f} MB, "
                    f"{server.num_fds()} open files, {server.num_threads()} threads",
                    flush=True,
                )


def main():
    throughput()
    endurance()
