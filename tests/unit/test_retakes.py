"""Which captures are taken again, on made-up samples."""

from dataclasses import replace

import numpy as np
import pytest

from rig.analysis.trace import Capture
from rig.bench.jig import SHORTED, Feed, Route
from rig.bench.stimulus import Inputs, Sine
from rig.errors import BenchError, PathError, UnitFault
from rig.results.tape import Tape
from rig.shimmer.setups import CHANNELS, Setup
from rig.unit.retakes import ATTEMPTS, WATCH_S, Order, Retaker, RetakeRules
from rig.unit.traits import Traits

RATE_HZ = 512
UV_PER_COUNT = 0.1
SHORT = Order("short", Setup.ecg(), Inputs(SHORTED), seconds=0.7, settle_s=0)
SQUARE = Order("square", Setup.square_wave(), None, seconds=1.65, settle_s=0, whole=True)
SINE = replace(SHORT, inputs=Inputs(Route(("LL",), Feed.DIVIDED), Sine(10, 2)))
BRIEF = replace(SHORT, seconds=0.06)
CLEAN = {}


def samples(
    order,
    seconds,
    number,
    clicks_s=(),
    click_uv=3000,
    gap_s=None,
    level_uv=0,
    column=0,
    status=0x80,
):
    """What the unit sends for an order, with clicks and a gap wherever they are put."""
    t_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    uv = np.random.default_rng(number).normal(level_uv, 1.5, (len(t_s), len(CHANNELS)))
    if order.inputs and order.inputs.stimulus:
        uv[:, 0] += 1000 * np.sin(2 * np.pi * 10 * t_s)
    for at_s in clicks_s:
        uv[round(at_s * RATE_HZ), column] += click_uv
    kept = np.ones(len(t_s), bool)
    if gap_s:
        kept = (t_s < gap_s[0]) | (t_s >= gap_s[1])
    return Capture(
        t_s=t_s[kept],
        counts=np.rint(uv[kept] / UV_PER_COUNT).astype(np.int32),
        status=np.full((kept.sum(), 2), status, np.uint8),
        channels=CHANNELS,
        mv_per_count=(UV_PER_COUNT / 1000,) * len(CHANNELS),
        rate_hz=RATE_HZ,
        converter_sps=1000,
    )


class Scripted:
    """A unit whose captures have the troubles that are listed, and then none."""

    def __init__(self, order, *troubles, has_failed=False):
        self.order = order
        self.troubles = list(troubles)
        self.taken_s = []
        self.tape = Tape()
        rules = RetakeRules(lambda pga: 0.015, lambda: has_failed)
        self.retaker = Retaker(self.take, Traits.of(None), self.tape, rules, "Move it.")

    def take(self, setup, seconds, settle_s):
        self.taken_s.append(seconds)
        trouble = self.troubles.pop(0) if self.troubles else CLEAN
        return samples(self.order, seconds, len(self.taken_s), **trouble)

    def capture(self):
        return self.retaker.capture(self.order)


@pytest.mark.parametrize("trouble", [CLEAN, {"level_uv": 900}, {"clicks_s": [0.3], "click_uv": 9}])
def test_a_clean_capture_is_taken_once_whatever_its_values(trouble):
    unit = Scripted(SHORT, trouble)
    unit.capture()
    assert unit.taken_s == [0.7]
    assert unit.retaker.notes() == []


@pytest.mark.parametrize(
    ("order", "gap_s"),
    [(SQUARE, (0.95, 1.05)), (SQUARE, (0.5, 0.52)), (SQUARE, (1.5, 2)), (SHORT, (0, 0.2))],
)
def test_a_drop_out_is_set_aside_and_noted(order, gap_s):
    unit = Scripted(order, {"gap_s": gap_s})
    assert len(unit.capture()) == round(order.seconds * RATE_HZ)
    ((label, _),) = unit.tape.captures
    assert label == f"set aside: {order.label}"
    assert "in 1 drop-out" in unit.retaker.notes()[0]


def test_a_capture_that_a_drop_out_swallows_whole_is_taken_again():
    assert len(Scripted(BRIEF, {"gap_s": (0, 1)}).capture()) == 31


def test_a_link_that_keeps_dropping_out_is_an_error_only_where_gaps_matter():
    gaps = [{"gap_s": (0.3, 0.4)}] * ATTEMPTS
    assert Scripted(SHORT, *gaps).capture().lost == 51
    unit = Scripted(SQUARE, *gaps)
    with pytest.raises(BenchError, match=r"^Check the link"):
        unit.capture()
    assert len(unit.taken_s) == ATTEMPTS


@pytest.mark.parametrize("order", [SHORT, SINE, BRIEF], ids=["level", "sine", "brief"])
@pytest.mark.parametrize("click_uv", [3000, -200_000])
def test_one_click_is_watched_and_then_taken_again(order, click_uv):
    unit = Scripted(order, {"clicks_s": [0.03], "click_uv": click_uv})
    assert np.abs(unit.capture()["LL-RA"].mv).max() < 1.1
    assert unit.taken_s == [order.seconds, WATCH_S, order.seconds]
    assert unit.retaker.retakes == ["short: a click on LL-RA"]


@pytest.mark.parametrize(
    "troubles",
    [
        [{"clicks_s": [0.2, 0.5]}],
        [{"clicks_s": [0.2]}, {"clicks_s": [9.5]}],
        [{"clicks_s": [0.2], "gap_s": (0.4, 0.6)}, {"clicks_s": [5]}],
        [{"clicks_s": [0.2]}, CLEAN] * 2 + [{"clicks_s": [0.2]}],
    ],
    ids=["twice in one capture", "while watched", "behind a drop-out", "never while watched"],
)
def test_a_click_that_comes_back_is_never_taken_until_it_passes(troubles):
    with pytest.raises(PathError, match=r"^Check the leads.*either the jig"):
        Scripted(SHORT, *troubles).capture()


def test_clicks_that_are_also_inside_the_chip_fail_the_unit():
    with pytest.raises(UnitFault, match=r"LL-RA has spikes.*SPI"):
        Scripted(SHORT, *[{"clicks_s": [0.2], "click_uv": 40}] * 3).capture()


def test_a_spike_inside_the_chip_is_not_thrown_away_with_a_drop_out():
    with pytest.raises(UnitFault, match="LL-RA has spikes"):
        Scripted(SQUARE, {"clicks_s": [0.2], "click_uv": 40, "gap_s": (1, 1.1)}).capture()


def test_the_clicks_of_a_unit_that_has_failed_are_left_to_be_judged():
    unit = Scripted(SHORT, {"clicks_s": [0.2]}, has_failed=True)
    assert unit.capture()["LL-RA"].mv.max() > 2


def test_another_lead_that_keeps_clicking_while_one_is_watched_never_passes():
    unit = Scripted(SHORT, {"clicks_s": [0.2]}, {"clicks_s": [2, 4], "column": 1})
    with pytest.raises(PathError, match="Clicks keep coming on LA-RA"):
        unit.capture()


def test_a_short_capture_that_begins_astray_is_taken_again_at_once():
    unit = Scripted(BRIEF, {"clicks_s": [0], "click_uv": -40_000})
    assert np.abs(unit.capture()["LL-RA"].mv).max() < 0.01
    assert unit.taken_s == [BRIEF.seconds] * 2


def test_a_dead_chip_is_not_thrown_away_with_a_drop_out():
    with pytest.raises(UnitFault, match="delivers no conversions"):
        Scripted(SQUARE, {"gap_s": (1, 1.1), "status": 0}).capture()
