"""Lapsed calibrations, and the lists of units that are due or recalled."""

import csv
import json
import sqlite3
from contextlib import closing

import pytest

from rig.history.lapses import Judgement, note_on_failures
from rig.history.location import FILE, HistoryLocation
from rig.history.store import Store
from rig.results.reference import Control, ReferenceCheck
from rig.results.verdicts import Verdict
from tests.documents import offsets_only
from tests.histories import add_run, history_command


def listed(location, *words):
    done = history_command(location, *words, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_unit_that_has_failed_is_due_until_it_is_calibrated_in_full(location, passed):
    def add(serial, day, template=passed.run, **options):
        add_run(location.out, template, serial, ord(serial), day=day, **options)

    owned = passed.run.model_copy(update={"customer": "=Zoë, Ltd"})
    add("F", -20, owned)
    add("F", -10, verdict=Verdict.FAIL)
    add("F", -5, offsets_only(passed.run))
    add("R", -20)  # repaired
    add("R", -10, verdict=Verdict.FAIL)
    add("R", -5)
    add("E", -20)  # only the bench has erred since
    add("E", -10, verdict=Verdict.ERROR)
    add("O", -400)
    add("O", -1, offsets_only(passed.run))
    add("S", -350)

    path = location.out / "due.csv"
    units = listed(location, "due", "--csv", path)["units"]
    assert [(one["serial"], one["state"], one["customer"]) for one in units] == [
        ("O", "overdue", None),
        ("F", "lapsed", "=Zoë, Ltd"),
        ("S", "due", None),
    ]
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert (rows[1]["customer"], rows[1]["due"]) == ("'=Zoë, Ltd", units[1]["due"])
    assert "=Zoë, Ltd" in history_command(location, "due").stdout
    shown = history_command(location, "show", "F").stdout
    assert "offsets only" in shown
    assert "Its calibration has lapsed" in shown
    assert "lapsed" not in history_command(location, "show", "R").stdout


def test_recall_lists_the_units_between_good_reference_runs(location, passed):
    def add(serial, day, control=None, station="line", verdict=Verdict.PASS):
        template = passed.run.model_copy(deep=True, update={"customer": f"Owner of {serial}"})
        template.bench.name = station
        if control:
            template.reference = ReferenceCheck(control=control)
        add_run(location.out, template, serial, ord(serial[0]), day=day, verdict=verdict)

    add("REF", -20, Control.NEW_BASELINE)
    add("A", -19)
    add("REF", -18, Control.OUT_OF_CONTROL, verdict=Verdict.ERROR)
    add("REF", -17, Control.IN_CONTROL)
    add("B", -16)
    add("REF", -15, Control.IN_CONTROL)
    add("C", -14)
    add("REF", -13, Control.NOT_CHECKED, verdict=Verdict.ERROR)
    add("D", -12, verdict=Verdict.FAIL)
    add("E", -12, station="other")
    add("REF", -11, Control.OUT_OF_CONTROL, verdict=Verdict.ERROR)
    add("F", -10)
    add("C", -9, station="other")

    found = listed(location, "recall")
    assert [(run["serial"], bool(run["recalibrated"])) for run in found["runs"]] == [
        ("C", True),
        ("D", False),
        ("F", False),
    ]
    assert found["runs"][0]["customer"] == "Owner of C"
    assert "has not been proved since" in found["notes"][0]
    assert found["notes"][1].endswith("--since takes in: 1.")
    ever = listed(location, "recall", "--since", "2000-01-01", "--station", "line")
    assert [run["serial"] for run in ever["runs"]] == ["A", "C", "D", "F"]
    by_meter = listed(location, "recall", "SIM00002", "--station", "other")
    assert [run["serial"] for run in by_meter["runs"]] == ["E", "C"]
    assert "known: line, other" in history_command(location, "recall", "--station", "x").stderr
    assert "No reference unit" in history_command(location, "recall", "--station", "other").stderr


def test_recall_finds_the_meter_that_only_measured_the_divider(tmp_path, passed):
    template = passed.run.model_copy(deep=True)
    template.bench.divider_meter.serial = "BORROWED"
    add_run(tmp_path, template, "A", 1)
    assert len(listed(HistoryLocation(tmp_path), "recall", "borrowed")["runs"]) == 1


def test_an_earlier_releases_index_gains_the_customers_and_keeps_its_revision(tmp_path, passed):
    location = HistoryLocation(tmp_path)
    add_run(tmp_path, passed.run.model_copy(update={"customer": "A clinic"}), "A", 1, day=-400)
    Store(location).sync()
    with closing(sqlite3.connect(tmp_path / FILE)) as database:
        database.execute("DROP TABLE rig_run_details")
        assert listed(location, "due")["units"][0]["customer"] == "A clinic"
        assert database.execute("SELECT * FROM rig_version").fetchall() == [("0001",)]
    assert Store(location).sync().indexed == 0


@pytest.mark.parametrize(
    ("past", "words"),
    [
        ("", None),
        ("fail", "This unit failed plan production on 1970-01-01 00:00 UTC: Gain wrong."),
        ("fail fail", "has failed 2 times"),
        ("fail selftest", "This unit failed"),
        ("fail production", None),
        ("fail calibration fail", "This unit failed"),
    ],
)
def test_a_pass_names_the_failures_that_nothing_has_cleared(past, words):
    earlier = []
    for at_s, word in enumerate(past.split()):
        if word == "fail":
            earlier.append(Judgement(at_s, "production", Verdict.FAIL, "Gain wrong. It is", False))
        else:
            earlier.append(Judgement(at_s, word, Verdict.PASS, "", word == "calibration"))
    note = note_on_failures(earlier, "production", ["gain_error"])
    assert note is None if words is None else words in note


def test_a_pass_says_what_failed_that_its_plan_does_not_test():
    failed = ["gain_error", "respiration_noise"]
    earlier = [Judgement(0, "calibration", Verdict.FAIL, "", False, failed)]
    note = note_on_failures(earlier, "production", ["gain_error"])
    assert note.endswith("UTC. This plan does not test again what failed: respiration_noise.")
