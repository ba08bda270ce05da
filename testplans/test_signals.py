"""The chips' internal test signals. A function check only: they scale with the reference."""

import pytest

from rig.analysis.level import fit_level
from rig.analysis.square import fit_square
from rig.analysis.trace import Floats
from rig.fixtures import CHANNELS, CHIPS, Need, Recorder, Setup, Unit, figures, value_of

pytestmark = pytest.mark.needs(Need.TEST_SIGNALS)

THREE_EDGES_S = 1.6  # the longest period that may pass, its longer half, and a few samples
NEAR_FULL_SCALE_MV = 600  # at gain 4, full scale is 605 mV


@pytest.mark.measures(
    "square_amplitude", "square_frequency", "square_duty", "internal_offset", "internal_spikes"
)
def test_square_wave(unit: Unit, record: Recorder) -> None:
    """The internal 1 Hz square wave appears on all four channels."""
    unit.configure(Setup.square_wave())
    capture = unit.capture(THREE_EDGES_S, whole=True)  # a drop-out could hide an edge

    for channel in CHANNELS:
        square = fit_square(capture[channel])
        cause = _why_flat(capture[channel].mv)
        record("square_amplitude", square.amplitude_mv, channel, cause=cause)
        record("internal_offset", 1000 * square.middle_mv, channel)
        record("internal_spikes", square.spike_uv, channel)
        record("square_frequency", square.hz, channel)
        record("square_duty", square.duty_pct, channel)
    for chip, channels in CHIPS.items():
        record("repeated_samples", capture.repeated_pct(channels), chip)
    record.show(figures.traces("Internal square wave", capture, CHANNELS))


@pytest.mark.measures("dc_level", "dc_sign")
def test_dc_level(unit: Unit, record: Recorder) -> None:
    """The internal DC level has the right size. Its sign is unconfirmed, and only recorded."""
    unit.configure(Setup.dc_level())
    capture = unit.capture(0.1)

    for channel in CHANNELS:
        offset_mv = value_of(record.earlier("internal_offset", channel)) / 1000
        level = fit_level(capture[channel])
        mv = level.mv - offset_mv
        record("dc_level", abs(mv), channel)
        record("dc_sign", 1 if mv > 0 else -1, channel)
        record("internal_spikes", level.spike_uv, channel, condition="DC level")


def _why_flat(mv: Floats) -> str:
    """The likely cause if a channel never changes, or else nothing."""
    if mv.min() < mv.max():
        return ""
    if abs(mv[0]) > NEAR_FULL_SCALE_MV:
        return "the channel is pinned at full scale, so its amplifier or its reference is dead"
    return "one sample repeats, so the chip has stopped converting"
