"""Calibration dates, on a computer whose clock cannot be trusted."""

from datetime import date

import pytest

from rig.bench import hardware
from rig.bench.file import BenchFile, Role
from rig.bench.hardware import Hardware
from rig.errors import BenchError
from tests.helpers import run_on

MEASURED = date(2027, 6, 10)


def bench(meter_due):
    return BenchFile.model_validate(
        {
            "meter": {"address": "unused", "calibration_due": meter_due},
            "divider": {"ratio": 1e-3, "uncertainty": 5e-7, "measured": MEASURED},
        }
    )


@pytest.fixture
def set_clock(monkeypatch):
    return lambda today: monkeypatch.setattr(hardware, "_clock_date", lambda: today)


def test_a_clock_before_the_dividers_date_is_refused_unless_overridden(set_clock):
    set_clock(date(2027, 6, 8))
    held = Hardware(bench(meter_due=date(2028, 1, 1)))
    with pytest.raises(BenchError, match=r"^Set the computer's clock.*2027-06-08.*2027-06-10"):
        held.require_in_date(allow_overdue=False)
    assert held.overdue()[0].startswith("Set the computer's clock")
    (override,) = held.require_in_date(allow_overdue=True)
    assert "--allow-overdue: The clock reads 2027-06-08" in override


def test_a_day_is_allowed_for_time_zones(set_clock):
    set_clock(date(2027, 6, 9))
    assert Hardware(bench(meter_due=MEASURED)).overdue() == []


def test_a_meter_that_was_overdue_on_the_dividers_date_stays_so(set_clock):
    set_clock(date(2027, 6, 9))
    overdue = Hardware(bench(meter_due=date(2027, 6, 9))).overdue()
    assert overdue == ["The meter was due for calibration on 2027-06-09."]


def test_the_date_of_a_divider_that_is_measured_again_still_counts(set_clock):
    set_clock(date(2027, 1, 1))
    file = bench(meter_due=date(2027, 3, 1))
    held = Hardware(file.without(Role.DIVIDER))
    with pytest.raises(BenchError, match=r"^Set the computer's clock.*meter was due"):
        held.require_in_date(allow_overdue=False, divider=file.divider)


def test_a_clock_before_the_release_matters_only_with_instruments(set_clock):
    set_clock(date(1970, 1, 1))
    file = bench(meter_due=date(2028, 1, 1)).without(Role.DIVIDER)
    assert "before this version of the rig was released" in Hardware(file).overdue()[0]
    assert Hardware(file.without(Role.METER)).overdue() == []


def test_a_run_is_refused_before_it_touches_the_bench(sim, set_clock):
    set_clock(date(2020, 1, 1))
    run = run_on(sim).run
    assert run.verdict == "error"
    assert run.causes[0].startswith("Set the computer's clock")
    assert sim.generator.replies == 0
