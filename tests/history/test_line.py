"""What runs leave in the history, and get back from it."""

import json
import subprocess
import sys

import pytest

from rig.history import line
from rig.history.location import HistoryLocation
from rig.reporting.allure import write_results
from rig.results import folder
from rig.results.verdicts import Verdict
from tests.helpers import ROOT, allure_results, wait_until
from tests.histories import add_run, stored

STATIONS = 8
#: A station that indexes nine runs, and waits to be told before each three.
STATION_PROGRAM = """
import sys
from pathlib import Path
from rig.history import line
from rig.history.location import HistoryLocation
from rig.results import folder
from tests.histories import add_run

source, out, url, number = sys.argv[1:]
template = folder.load_run(source)
location = HistoryLocation(Path(out), url)
for n in range(9):
    if n % 3 == 0:
        print("ready", flush=True)
        input()
    path = add_run(location.out, template, f"{number}-{n}", int(number) * 100 + n)
    run = folder.load_run(path)
    line.leave_waiting(location, run, path)
    line.index(location, run, path)
"""


def start_station(template, out, url, number):
    return subprocess.Popen(
        [sys.executable, "-c", STATION_PROGRAM, template, out / str(number), url, str(number)],
        cwd=ROOT,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def wait_until_ready(stations):
    for station in stations:
        assert station.stdout.readline() == "ready\n"


def release(stations):
    for station in stations:
        print(file=station.stdin, flush=True)


@pytest.mark.long
def test_eight_stations_write_at_once_through_an_outage(location, passed, request):
    out = location.out
    url = location.url or f"sqlite:///{out / 'shared.sqlite'}"
    server = None
    if location.url:
        server = request.getfixturevalue("postgres")
    stations = [start_station(passed.folder, out, url, number) for number in range(STATIONS)]

    wait_until_ready(stations)
    release(stations)

    wait_until_ready(stations)
    release(stations)
    if server:
        wait_until(lambda: len(list(out.glob("*/*/*/SHA256SUMS"))) > 3 * STATIONS + 2)
        server.stop()  # as in a crash, with writes under way

    wait_until_ready(stations)
    if server:
        assert list(out.glob(f"*/{line.WAITING}/*"))
        server.start()
    release(stations)

    for station in stations:
        station.communicate(timeout=120)
        assert station.returncode == 0
    # On a slow machine a station's last write may have missed its deadline.
    for number in range(STATIONS):
        line.catch_up(HistoryLocation(out / str(number), url))
    expected = [f"{number}-{n}" for number in range(STATIONS) for n in range(9)]
    assert sorted(stored(HistoryLocation(out, url), "serial")) == sorted(expected)


def test_allure_trends_carry_over_and_units_stay_apart(tmp_path, passed):
    paths = [
        add_run(tmp_path, passed.run, "S0", 0, day=-9, verdict=Verdict.FAIL),
        add_run(tmp_path, passed.run, "S1", 1, day=-8),
        add_run(tmp_path, passed.run, "S2", 2, day=-7),
    ]
    for path in paths:
        run = folder.load_run(path)
        earlier, _ = line.index(HistoryLocation(tmp_path), run, path)
        write_results(run, path, plots=False, earlier=earlier)
    trend = json.loads((paths[-1] / "allure-results/history/history-trend.json").read_text())
    assert [point["reportName"] for point in trend] == ["S1", "S0"]
    assert [point["data"].get("failed", 0) for point in trend] == [0, 1]
    ids = [result["historyId"] for path in paths for result in allure_results(path)]
    assert len(set(ids)) == len(ids)
