import pytest

from rig.bench.replayed import ReplayedBench
from rig.results.playback import NotOnTape, Playback
from rig.results.tape import Tape
from rig.unit.replayed import ReplayedUnit
from rig.unit.traits import Traits
from tests.records import flat_capture


def unit_with(*seconds):
    tape = Tape()
    tape.add_reading("bench", {})
    for length_s in seconds:
        tape.add_capture("ECG, gain 4; inputs unused", flat_capture(length_s))
    playback = Playback(tape)
    return ReplayedUnit(Traits.of(None), ReplayedBench(playback), playback)


def test_captures_under_one_label_are_told_apart_by_their_length():
    assert len(unit_with(2, 0.5).capture(0.5)) == 256


@pytest.mark.parametrize("seconds", [0.5, 1.2])
def test_a_capture_of_another_length_is_something_else(seconds):
    with pytest.raises(NotOnTape):
        unit_with(1).capture(seconds)
