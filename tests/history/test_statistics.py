"""Yield, control charts and drift warnings."""

import csv

import numpy as np
import pytest

from rig.analysis.control import Chart, beyond_chance, capability, least_capability, recent_shift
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


def line_of(template, count, **values_by_name):
    """So many units, an hour apart, with these values in every channel."""
    runs = [variant(template, str(n), n, day=n / 24 - 30) for n in range(count)]
    for n, run in enumerate(runs):
        for m in run.measurements:
            if m.name in values_by_name:
                m.value = values_by_name[m.name][n]
    return runs


@pytest.mark.parametrize("name", ["hum", "chest_hum"])
@pytest.mark.parametrize("quiet_uv", [0, 0.3])
def test_hum_that_appears_on_a_quiet_bench_is_warned_of_at_its_size(
    tmp_path, passed, name, quiet_uv
):
    hum_uv = quiet_uv * np.random.default_rng(0).random(40)
    hum_uv[30:] += 12
    runs = line_of(passed.run, 40, **{name: hum_uv})
    (warning,) = statistics(indexed(tmp_path, runs), Selection()).warnings
    assert f"{name} has moved by +12 µV over the last 10 units. Check the shield" in warning


def test_hum_that_stops_runs_is_warned_of(tmp_path, passed):
    runs = line_of(passed.run, 5, hum=[1, 1, 1, 300, 300])
    runs[3].verdict = runs[4].verdict = Verdict.ERROR
    (warning,) = statistics(indexed(tmp_path, runs), Selection()).warnings
    assert "hum was beyond its limit in 2 of the last 5 runs" in warning


def test_a_value_that_is_now_and_then_not_zero_seldom_looks_like_drift():
    lines = np.random.default_rng(0).random((300, 100)) < 0.1
    assert sum(recent_shift(values * 5.0, 0.01) is not None for values in lines) <= 3


def test_a_steady_process_seldom_has_a_value_beyond_chance():
    lines = np.random.default_rng(0).normal(size=(1000, 200))
    assert sum(len(beyond_chance(values, 200, 0.01)) > 0 for values in lines) <= 15
    lines[0, 50] = 6
    assert list(beyond_chance(lines[0], 200, 0.01)) == [6]


def test_a_cpks_lower_bound_holds_at_least_nineteen_times_in_twenty():
    charts = [Chart.of(values) for values in np.random.default_rng(0).normal(size=(2000, 10))]
    bounds = [least_capability(capability(c.mean, c.sigma, None, 4), 10) for c in charts]
    assert 0.95 < np.mean(np.array(bounds) < 4 / 3) < 0.99


def test_the_page_opens_on_the_yield_and_what_is_out_of_control(tmp_path, passed):
    offsets_uv = np.random.default_rng(0).normal(0, 10, 30)
    offsets_uv[20] = 400
    indexed(tmp_path, line_of(passed.run, 30, offset=offsets_uv, spikes=[4.0, 4.1] * 14 + [7, 4]))
    done = rig("history", "stats", "--out", tmp_path, "--html", tmp_path / "a.html")
    assert "Out of control. offset (LL-RA, gain 4): 1 of the last 30 far beyond" in done.stdout
    assert "Out of control. spikes" not in done.stdout  # a long tail, far from its limit
    assert "Few units: a Cpk from 30 or fewer" in done.stdout
    opening, _ = (tmp_path / "a.html").read_text("utf-8").split("<img", 1)
    assert "<b>100.0 %</b> passed at the first attempt: 30 of 30 units" in opening
    assert "<details open><summary>offset (LL-RA, gain 4): 1 of" in opening
