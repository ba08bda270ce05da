"""The terms that a bench file brings to the budget of a stimulus."""

import math
from datetime import UTC, datetime, timedelta

import pytest

from rig.bench.file import BenchFile
from rig.bench.metrology import Applied, Metrology
from rig.bench.stimulus import DividedDc
from rig.instruments.meter import Reading
from rig.results.uncertainty import budget_of, value_of


def bench(age_days=0, divider=None, **tables):
    measured = datetime.now(UTC).date() - timedelta(days=age_days)
    file = BenchFile.model_validate(
        {
            "jig": {"port": "COM7", "direct_grounded": True},
            "divider": {"ratio": 1 / 1001, "uncertainty": 4.6e-7, "measured": measured}
            | (divider or {}),
            **tables,
        }
    )
    return Metrology.of(file, None, meter=object())


def ppm(quantity, label):
    return 1e6 * budget_of(quantity).get(label, 0) / abs(value_of(quantity))


class Steady:
    """A meter that reads one value."""

    def __init__(self, volts):
        self.volts = volts

    def bracket(self):
        return [Reading(self.volts, limit_v=1e-3)]


def level(metrology, sign):
    return Applied(DividedDc(sign * 9.9), metrology, Steady(sign * 9.9)).volts


def test_the_divider_drifts_with_its_age():
    assert ppm(bench().divider, "divider drift") == 0
    assert ppm(bench(731).divider, "divider drift") == pytest.approx(200 / math.sqrt(3), rel=0.01)
    worse = bench(731, {"drift_ppm_per_year": 500})
    assert ppm(worse.divider, "divider drift") == pytest.approx(1000 / math.sqrt(3), rel=0.01)


def test_a_wider_room_costs_the_divider_and_the_meter():
    usual = bench()
    warm = bench(room={"lowest_c": 18, "highest_c": 38})
    assert ppm(usual.divider, "divider temperature") == pytest.approx(33.3, abs=0.1)
    assert ppm(warm.divider, "divider temperature") == pytest.approx(66.7, abs=0.1)
    assert ppm(level(usual, 1), "meter temperature") == 0
    reading = level(warm, 1)
    assert ppm(reading, "meter temperature") == pytest.approx(1.5 * ppm(reading, "meter"))


def test_more_readings_do_not_average_the_meters_limit_away():
    metrology = bench()
    step = sum(sign * level(metrology, sign) for sign in (1, -1, -1, 1))
    assert ppm(step, "meter") == pytest.approx(ppm(level(metrology, 1), "meter"))
