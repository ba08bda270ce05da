"""One unit under two serial numbers."""

import shutil
import threading
import time

import pytest

from rig.history import line, recent
from rig.history.location import HistoryLocation
from rig.history.queries import History
from rig.results import folder
from rig.results.verdicts import Verdict
from rig.run.lifecycle import NOT_RUN
from tests.helpers import RELEASED
from tests.histories import add_run, variant

TEMPLATE = folder.load_run(RELEASED / "run")
NOTE = "Check the label. This unit (00:06:66:00:00:01) was tested as SN-1 on 20"


def look_back(location, serial, number=1, simulated=False):
    """What a station would ask about a new run of this unit, and the notes that the run gets."""
    run = variant(TEMPLATE, serial, number, simulated=simulated)
    previous = line.PreviousRuns(location, run)
    doubt = previous.doubt_about_label()
    previous.add_to_run(stopped=False)
    return doubt, run.notes


@pytest.mark.parametrize("verdict", list(Verdict))
def test_a_run_that_is_not_indexed_counts_whatever_its_verdict(tmp_path, verdict):
    add_run(tmp_path, TEMPLATE, "SN-1", 1, verdict=verdict)
    doubt, notes = look_back(HistoryLocation(tmp_path), "SN-2")
    assert doubt.startswith(NOTE)
    assert notes[0] == doubt
    assert len(notes) == 1 + (verdict == Verdict.FAIL)  # a pass after a fail says so


def test_a_run_that_only_the_index_knows_counts(location):
    path = add_run(location.out, TEMPLATE, "SN-1", 1, verdict=Verdict.ERROR)
    line.catch_up(location, path)
    shutil.rmtree(path)
    doubt, notes = look_back(location, "SN-2")
    assert doubt.startswith(NOTE)
    assert notes == [doubt]


def test_a_run_that_has_long_waited_for_a_broken_history_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(recent, "_RECENT_SERIALS", 0)
    (tmp_path / "history.sqlite").write_bytes(b"rubbish" * 1000)
    location = HistoryLocation(tmp_path)
    path = add_run(tmp_path, TEMPLATE, "SN-1", 1, day=-30)
    line.leave_waiting(location, folder.load_run(path), path)
    (tmp_path / line.WAITING / "damaged").write_bytes(b"\xff\0")
    doubt, (note, no_history) = look_back(location, "SN-2")
    assert doubt.startswith(NOTE)
    assert note == doubt
    assert "cannot be used" in no_history


def test_a_history_that_hangs_is_waited_for_once_and_not_by_a_stopped_run(tmp_path, monkeypatch):
    location = HistoryLocation(tmp_path)
    line.catch_up(location, add_run(tmp_path, TEMPLATE, "SN-1", 1))
    over = threading.Event()
    monkeypatch.setattr(History, "of_unit", lambda *_: over.wait(30) and [])
    stopped = variant(TEMPLATE, "SN-2", 1)
    began_s = time.monotonic()
    line.PreviousRuns(location, stopped).add_to_run(stopped=True)
    doubt, notes = look_back(location, "SN-2")
    waited_s = time.monotonic() - began_s
    over.set()
    assert waited_s < 1.9
    assert doubt.startswith(NOTE)
    assert stopped.notes == [doubt]
    assert "did not answer in time" in notes[-1]


@pytest.mark.parametrize(
    ("earlier", "now", "simulated"),
    [
        ("SN-1", "SN-1", False),
        ("SN-1", "sn- 1", False),
        ("000666000001", "SN-1", False),
        ("SN-1", "00:06:66:00:00:01", False),
        ("SN1", "SN1+gain-error", True),
    ],
)
def test_what_is_not_another_serial_number(tmp_path, earlier, now, simulated):
    add_run(tmp_path, TEMPLATE, earlier, 1, simulated=simulated)
    assert look_back(HistoryLocation(tmp_path), now, simulated=simulated) == (None, [])


def test_other_units_and_simulated_runs_do_not_count(tmp_path):
    add_run(tmp_path, TEMPLATE, "SN-1", 2)
    add_run(tmp_path, TEMPLATE, "SN-3", 1, simulated=True)
    assert look_back(HistoryLocation(tmp_path), "SN-2") == (None, [])


def test_a_new_label_is_asked_about_until_it_is_judged_and_noted_for_good(tmp_path):
    location = HistoryLocation(tmp_path)
    add_run(tmp_path, TEMPLATE, "SN-1", 1, day=-3)
    add_run(tmp_path, TEMPLATE, "SN-2", 1, day=-2, verdict=Verdict.ERROR)
    assert look_back(location, "SN-2")[0].startswith(NOTE)
    add_run(tmp_path, TEMPLATE, "SN-2", 1, day=-1, verdict=Verdict.FAIL)
    doubt, (note, _passed_after_a_fail) = look_back(location, "SN-2")
    assert doubt is None
    assert note.startswith(NOTE)
    assert "as SN-2" in look_back(location, "SN-1")[0]


def test_a_scan_that_was_stopped_at_the_question_marks_neither_unit(tmp_path):
    untested = TEMPLATE.model_copy(deep=True)
    for test in untested.tests:
        test.end(NOT_RUN)
    location = HistoryLocation(tmp_path)
    add_run(tmp_path, TEMPLATE, "SN-1", 1, day=-2)
    add_run(tmp_path, untested, "SN-2", 1, day=-1, verdict=Verdict.ABORTED)
    line.catch_up(location)
    assert look_back(location, "SN-1") == (None, [])
    assert look_back(location, "SN-2", number=2) == (None, [])
    assert look_back(location, "SN-2")[0].startswith(NOTE)
