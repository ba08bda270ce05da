"""Yield, control charts and drift warnings."""

import csv

import numpy as np
import pytest

from rig.analysis.control import Chart, capability, recent_shift
from rig.history.entries import entry_of
from rig.history.location import HistoryLocation
from rig.history.queries import History, Selection
from rig.history.statistics import ALL, Yield, statistics
from rig.history.store import Store
from rig.results.verdicts import Verdict
from tests.helpers import rig
from tests.histories import variant


def test_control_limits_match_the_nist_handbook():
    """NIST/SEMATECH e-Handbook of Statistical Methods, 6.3.2.2."""
    chart = Chart.of(np.array([49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1]))
    assert chart.mean == pytest.approx(50.81, abs=5e-5)
    assert chart.mean_range == pytest.approx(1.8778, abs=5e-5)
    assert chart.limits == pytest.approx((45.8159, 55.8041), abs=5e-5)


def test_cpk_matches_the_nist_handbook():
    """NIST/SEMATECH e-Handbook of Statistical Methods, 6.1.6."""
    assert capability(16, 2, 8, 20) == pytest.approx(0.6667, abs=5e-5)
    assert capability(16, 2, 8, None) == pytest.approx(1.3333, abs=5e-5)


def test_a_steady_line_with_a_few_bad_units_seldom_looks_like_drift():
    rng = np.random.default_rng(0)
    lines = rng.uniform(-0.6, 0.6, (300, 200))
    bad_units = rng.random(lines.shape) < 0.02
    lines[bad_units] += 30
    alarms = [values for values in lines if recent_shift(values, 0.01) is not None]
    assert len(alarms) <= 6


def indexed(out, runs):
    store = Store(HistoryLocation(out))
    store.put([entry_of(run, root="", folder="", stamp="", finished=True) for run in runs])
    return History(store)


def test_a_drifting_bench_is_warned_of_before_a_unit_fails(tmp_path, passed):
    rng = np.random.default_rng(1)
    runs = []
    for n in range(240):
        run = variant(passed.run, str(n), n, day=n / 100 - 9)
        if n % 2:
            run.bench.name = "steady"
            drift_pct = 0
        else:
            run.bench.name = "drifting"
            drift_pct = max(0, n - 120) * 0.0026
        for measurement in run.measurements:
            if measurement.name == "gain_error":
                measurement.value = rng.uniform(-0.55, 0.55) + drift_pct
                assert abs(measurement.value) + measurement.uncertainty < measurement.high
        runs.append(run)
    (warning,) = statistics(indexed(tmp_path, runs), Selection()).warnings
    assert warning.startswith("drifting: gain_error has moved by +0.")


def test_yield_counts_first_attempts_and_never_the_benchs_errors(tmp_path, passed):
    visits = [  # unit, day, verdict
        (1, -100, Verdict.FAIL),
        (1, -9, Verdict.PASS),
        (2, -9, Verdict.ERROR),
        (2, -8, Verdict.PASS),
        (3, -7, Verdict.FAIL),
        (3, -6, Verdict.FAIL),
        (3, -5, Verdict.PASS),
    ]
    runs = [variant(passed.run, "S", n, day, 1 + n / 1000, verdict) for n, day, verdict in visits]
    runs.append(variant(passed.run, "S", 4, verdict=Verdict.FAIL, simulated=True))
    for run in runs:
        run.bench.name = "=<script>"
    past = indexed(tmp_path, runs)
    found = statistics(past, Selection(since_s=runs[1].started.timestamp(), firmware="1.1.3"))
    assert found.yields[0] == Yield(
        group=ALL,
        runs=6,
        units=3,
        first_passes=2,
        retests=2,
        errors=1,
        cycle_s=passed.run.timing.total_s,
    )
    assert found.pareto == [("gain_error LA-RA", 1)]
    only_a_retest = statistics(past, Selection(since_s=runs[-2].started.timestamp()))
    assert only_a_retest.yields[0].units == 0

    done = rig("history", "stats", "--out", ".", "--html", "a.html", "--csv", "a.csv", cwd=tmp_path)
    assert "gain_error LA-RA" in done.stdout
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "=&lt;script&gt;" in page
    assert page.count("src=") > 0
    assert page.count('src="data:image/png') == page.count("src=")
    rows = list(csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    assert ["False", "'=<script>", "yield", "First-pass yield, %", "50.0"] in rows
