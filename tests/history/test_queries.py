"""Questions put to the index, directly and through `rig history`."""

import time

from rig.history.location import HistoryLocation
from rig.history.queries import History, Selection
from rig.history.rows import DAY_S
from rig.history.store import Store
from rig.results.verdicts import Verdict
from tests.histories import add_run, history_command


def serials(runs):
    return [run.serial for run in runs]


def days_ago_s(days):
    return time.time() - days * DAY_S


def test_show_due_and_recall_keep_simulated_runs_apart(location, passed):
    odd = "A'; DROP TABLE rig_runs; --[b]"
    add_run(location.out, passed.run, odd, 1, day=-800)
    add_run(location.out, passed.run, odd, 1, day=-400, gain=1.003)
    add_run(location.out, passed.run, "B", 2, day=-500)
    add_run(location.out, passed.run, "B", 2, day=-10)
    add_run(location.out, passed.run, "B", 3, day=-5, verdict=Verdict.FAIL)
    add_run(location.out, passed.run, "PRETEND", 4, day=-900, simulated=True)
    assert "Indexed 6" in history_command(location, "sync").stdout

    plot = location.out / "drift.png"
    shown = history_command(location, "show", odd, "--plot", plot).stdout
    assert odd in shown
    assert "0.30 ± 0.19" in shown
    assert plot.stat().st_size > 10_000
    assert "2 different units" in history_command(location, "show", "B").stderr
    assert "overdue" in history_command(location, "due").stdout
    assert "known: SIM00001" in history_command(location, "recall", "typo").stderr

    real = History(Store(location))
    assert serials(real.due(days_ago_s(365))) == [odd]
    assert serials(real.measured_with("sim00002", days_ago_s(450))) == [odd, "B", "B"]
    assert len(real.of_unit("000666000001")) == 2
    simulated = History(Store(location), simulated=True)
    assert serials(simulated.latest(9, Selection())) == ["PRETEND"]


def test_recall_finds_a_run_that_the_index_lacks_and_warns_of_a_share(
    tmp_path, passed, monkeypatch
):
    location = HistoryLocation(tmp_path)
    Store(location).index([add_run(tmp_path, passed.run, "KNOWN", 1)])
    add_run(tmp_path, passed.run, "LOST", 2)
    monkeypatch.setattr("rig.history.location.is_on_a_share", lambda path: True)
    done = history_command(location, "recall", "SIM00002")
    assert "2 runs of 2 units" in done.stdout
    assert "SQLite file on a network share" in done.stderr
    assert HistoryLocation(tmp_path, "postgresql://127.0.0.1/rig").share_warning() is None
