"""The order in which the bench moves relays and sets the generator."""

import numpy as np
import pytest

from rig.bench.bench import Bench
from rig.bench.jig import SHORTED, Feed, Route
from rig.bench.metrology import Metrology
from rig.bench.stimulus import CommonMode, Dc, Inputs, Sine, Waveform
from rig.instruments.meter import Reading

SINE = Sine(10, 2.0)
DIRECT = Route(("LL",), Feed.DIRECT)


class NotingBench(Bench):
    """Notes what a real bench would do."""

    def __init__(self, **facts):
        super().__init__(Metrology(**facts))
        self.did = []

    def _rewire(self, before, after):
        self.did.append(after)

    def _start(self, stimulus, measured):
        self.did.append(stimulus)
        if measured:
            return lambda: Reading(0.707, 0.001)
        return None

    def _switch_output_off(self):
        self.did.append("off")


def test_connect_sets_the_jig_by_itself():
    bench = NotingBench()
    with bench.connect(DIRECT):
        assert bench.did == [DIRECT]
        assert bench.inputs == Inputs(DIRECT)
    assert bench.inputs is None
    bench.rest()
    assert bench.did == [DIRECT, SHORTED]


@pytest.mark.parametrize(
    "stimulus", [SINE, Waveform("ramp", 1, np.linspace(0, 1, 9)), CommonMode(50, 19.9)], ids=str
)
def test_only_dc_may_be_applied_round_the_divider(stimulus):
    bench = NotingBench()
    with pytest.raises(ValueError, match="only a DC level"), bench.apply(stimulus, to=DIRECT):
        pass
    assert bench.did == []


def test_a_sine_that_is_playing_cannot_be_connected_round_the_divider():
    bench = NotingBench()
    bench.keep_playing(SINE)
    with pytest.raises(ValueError, match="only a DC level"), bench.connect(DIRECT):
        pass
    assert bench.did == [SINE]


def test_a_sine_cannot_be_started_while_a_block_goes_round_the_divider():
    bench = NotingBench()
    with bench.connect(DIRECT), pytest.raises(ValueError, match="only a DC level"):
        bench.true_scale(SINE)
    assert bench.did == [DIRECT]


def test_the_unit_is_taken_off_direct_before_a_sine_starts():
    bench = NotingBench()
    with bench.apply(Dc(1), to="LL"):
        pass
    with bench.apply(SINE, to="LL"):
        pass
    assert bench.did == [Dc(1), DIRECT, SHORTED, SINE, Route(("LL",), Feed.DIVIDED)]


def test_wires_that_may_have_been_left_on_direct_are_moved_before_a_sine_starts():
    bench = NotingBench(wired_by_hand=True)
    bench.keep_playing(SINE)
    assert bench.did == [SHORTED, SINE]


def test_a_kept_sine_plays_on_and_is_started_again_only_to_be_measured():
    bench = NotingBench(has_meter=True)
    with bench.apply(SINE, to=SHORTED, measured=False):
        pass
    bench.keep_playing(SINE)
    bench.rest()
    with bench.apply(SINE, to=SHORTED, measured=False) as applied:
        assert applied.measured
    bench.keep_playing(None)
    bench.rest()
    assert bench.did == [SINE, SHORTED, SINE, "off"]
