"""Gauge studies found among stored runs, through `rig history rr`."""

import csv
import json

import pytest

from rig.history.entries import entry_of
from rig.history.location import HistoryLocation
from rig.history.store import Store
from rig.results.verdicts import Verdict
from tests.aiag import READINGS
from tests.histories import history_command, variant


def trial(template, part, value, day, station="line", operator=None, verdict=Verdict.PASS):
    """A run of unit number `part`, in which the gain error of LL-RA is `value`."""
    run = variant(template, f"P{part}", part, day=day, verdict=verdict)
    run.bench.name = station
    run.operator = operator
    error = next(m for m in run.measurements if m.name == "gain_error")
    error.value = value
    return run


def index(location, runs):
    entries = [entry_of(run, root="", folder="", stamp="", finished=True) for run in runs]
    Store(location).put(entries)


def aiag_runs(template, appraiser_is):
    return [
        trial(template, part, value, day=repeat - 9, **{appraiser_is: name})
        for name, repeats in READINGS.items()
        for repeat, values in enumerate(repeats)
        for part, value in enumerate(values)
    ]


def rr(location, *options):
    done = history_command(location, "rr", "--json", "--measurement", "gain_error", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_aiag_example_is_found_among_a_lines_other_runs(location, passed):
    others = [
        trial(passed.run, 0, 9, day=-30, station="A"),  # an older run of a unit in the study
        trial(passed.run, 1, 9, day=-1, station="B", verdict=Verdict.ERROR),
        *(trial(passed.run, 50, 9, day, station="D") for day in (-3, -2)),  # a retest
        trial(passed.run, 51, 9, day=-1, station="A"),
    ]
    index(location, aiag_runs(passed.run, "station") + others)
    found = rr(location, "--csv", location.out / "rr.csv")
    assert (found["appraisers"], found["trials"], len(found["units"])) == (["A", "B", "C"], 3, 10)
    worst = found["measurements"][0]
    assert (worst["channel"], round(worst["variation_pct"], 2)) == ("LL-RA", 27.86)
    assert (worst["categories"], worst["rating"]) == (4, "unacceptable")
    assert worst["tolerance_pct"] == pytest.approx(600 * 0.302372 / 2, abs=1e-3)
    assert "Repeated runs left out, since every unit needs as many with each station: 3." in (
        " ".join(found["notes"])
    )
    rows = csv.DictReader((location.out / "rr.csv").read_text("utf-8-sig").splitlines())
    assert float(next(rows)["grr"]) == worst["grr"]

    shown = history_command(location, "rr").stdout.splitlines()
    assert shown[1].split()[:4] == ["Measurement", "%", "of", "tolerance"]
    assert shown[3].split()[-4:] == ["90.71", "unacceptable", "27.86", "4"]


def test_operators_are_appraisers_however_they_type_their_names(tmp_path, passed):
    runs = aiag_runs(passed.run, "operator")
    runs[0].operator = " a"
    index(HistoryLocation(tmp_path), runs)
    found = rr(HistoryLocation(tmp_path), "--by", "operator")
    assert round(found["measurements"][0]["variation_pct"], 2) == 27.86
    assert "one station" in found["notes"][0]

    one_station = rr(HistoryLocation(tmp_path), "--serial", "P1", "--serial", "P2")
    assert (one_station["units"], one_station["trials"]) == (["P1", "P2"], 9)
    assert "repeatability alone" in one_station["notes"][0]


def test_a_unit_that_lacks_a_trial_is_left_out_and_the_others_keep_theirs(tmp_path, passed):
    index(HistoryLocation(tmp_path), aiag_runs(passed.run, "station")[1:])
    found = rr(HistoryLocation(tmp_path))
    assert (len(found["units"]), found["trials"]) == (9, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "operator"], "only those that name one"),
        (["--serial", "P1"], "at least two units"),
        (["--serial", "P9"], "no real run of 'P9'"),
        (["--by", "moon"], "give station, operator, date"),
        (["--pool-above", "nan"], "from 0 to 1"),
        (["--measurement", "gain_eror"], "did you mean 'gain_error'"),
    ],
)
def test_what_makes_no_study_is_refused_with_the_reason(tmp_path, passed, options, message):
    runs = [trial(passed.run, part, part + day, day) for part in (1, 2) for day in (-2, -1)]
    index(HistoryLocation(tmp_path), runs)
    done = history_command(HistoryLocation(tmp_path), "rr", *options)
    assert done.returncode == 2
    assert message in done.stderr
