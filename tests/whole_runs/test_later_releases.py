"""Runs from a station that has been upgraded already, read on one that has not."""

import json
import shutil

import jsonschema
import pytest

from rig.cli.schemas import schema_text
from rig.errors import InputError
from rig.fixtures.runner import replay
from rig.history.location import HistoryLocation
from rig.history.store import Store
from rig.results.calibration import load_calibration
from rig.results.folder import load_figures, load_run
from rig.results.verdicts import CauseKind
from tests.helpers import RELEASED, rig, run_once
from tests.records import editing, values_of

RECORDS = ["run.json", "calibration.json", "raw/observations.json", "raw/figures.json"]
#: Tables whose keys are names, so that a new key is a new entry and not a new field.
BY_NAME = (
    *("limits", "low", "high", "budget", "spent_s", "relay_numbers"),
    *("by_test", "captures", "waveforms", "lead_off_bits"),
)


def add_keys(data, name=""):
    """Add a key to every table in a record."""
    if isinstance(data, list):
        for entry in data:
            add_keys(entry)
    elif isinstance(data, dict):
        for key, value in data.items():
            add_keys(value, key)
        if name not in BY_NAME:
            data["added_later"] = {"any": [1]}


def add_keys_everywhere(folder):
    for name in RECORDS:
        with editing(folder, name) as data:
            add_keys(data)
        jsonschema.validate(data, json.loads(schema_text(name.removeprefix("raw/")[:-5])))


def test_keys_that_were_added_to_records_are_passed_over(stored, tmp_path):
    add_keys_everywhere(stored)
    assert load_run(stored) == load_run(RELEASED / "run")
    assert load_figures(stored) == load_figures(RELEASED / "run")
    calibration = load_calibration(stored / "calibration.json")
    assert calibration == load_calibration(RELEASED / "run/calibration.json")
    assert Store(HistoryLocation(tmp_path)).sync() == (1, [])
    again = replay(stored, "production").run
    assert again.verdict == "pass"
    assert again.notes == replay(RELEASED / "run", "production").run.notes


def test_keys_that_were_added_to_a_stored_profile_are_passed_over(tmp_path):
    session, _ = run_once(tmp_path, models=["wireless"])
    add_keys_everywhere(session.folder)
    assert values_of(replay(session.folder, "production").run) == values_of(session.run)


def test_a_kind_of_cause_that_was_added_is_read_as_what_its_verdict_shows(tmp_path):
    folder = shutil.copytree(RELEASED / "run-swapped-leads", tmp_path / "run")
    with editing(folder, "run.json") as record:
        record["cause_kind"] = "added-later"
    assert load_run(folder).cause_kind == CauseKind.LIMIT


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("run.json", load_run),
        ("calibration.json", lambda folder: load_calibration(folder / "calibration.json")),
        ("raw/observations.json", replay),
        ("raw/figures.json", load_figures),
    ],
)
def test_a_higher_format_says_to_upgrade(stored, name, read):
    with editing(stored, name) as data:
        data.clear()
        data["format"] = 2
    with pytest.raises(InputError, match=r"json: format 2 needs a newer release.*upgrade ecg-rig"):
        read(stored)


def test_a_higher_format_of_the_plan_in_a_run_says_to_upgrade(stored):
    with editing(stored, "run.json") as record:
        record["plan"]["format"] = 2
    done = rig("report", stored)
    assert done.returncode == 2
    assert "run.json: plan: format 2" in done.stderr
    assert "upgrade ecg-rig" in done.stderr
