import numpy as np
import pytest

from rig.bench.replayed import ReplayedBench
from rig.bench.stimulus import Waveform
from rig.results.playback import NotOnTape, Playback
from rig.results.tape import Tape


def impulse(name="impulse", start_s=0.3, end_s=0.4, period_s=8):
    return Waveform.of(name, lambda t_s: 3.0 * ((t_s >= start_s) & (t_s < end_s)), period_s, 2000)


def replayed_bench(*played):
    tape = Tape()
    tape.add_reading("bench", {})
    for wave in played:
        tape.add_waveform(wave.name, wave.fingerprint())
    return ReplayedBench(Playback(tape))


@pytest.mark.parametrize(
    "change", [{"end_s": 0.41}, {"period_s": 7}, {"start_s": 0.5, "end_s": 0.6}], ids=str
)
@pytest.mark.parametrize("name", ["mine", "impulse"], ids=["taped", "of the first release"])
def test_a_waveform_that_has_changed_under_its_name_is_not_on_the_tape(name, change):
    played = []
    if name == "mine":
        played = [impulse(name)]
    with replayed_bench(*played).apply(impulse(name), to="LL") as applied:
        assert np.ptp(applied.stimulus.mv) == 3
    with pytest.raises(NotOnTape), replayed_bench(*played).apply(impulse(name, **change), to="LL"):
        pass
