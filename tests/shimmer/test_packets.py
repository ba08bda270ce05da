"""Decoding sample records, and unwrapping their timestamps."""

import pytest

from rig.shimmer.packets import Layout, Timeline
from tests.helpers import VECTORS

PACKETS = [step for step in VECTORS["bluetooth"] if "packet" in step]


@pytest.mark.parametrize("step", PACKETS)
def test_the_firmwares_packets_are_decoded(step):
    layout = Layout((step["bits"], step["bits"]))
    record = bytes.fromhex(step["packet"])[1 : 1 + layout.size]
    samples = layout.decode(record)
    chip1 = step["decoded"]["chip1"]
    chip2 = step["decoded"]["chip2"]
    assert samples.ticks.tolist() == [step["decoded"]["timestamp"]]
    assert samples.status.tolist() == [[chip1["status"], chip2["status"]]]
    assert samples.counts.tolist() == [[chip1["ch1"], chip1["ch2"], chip2["ch1"], chip2["ch2"]]]


@pytest.mark.parametrize(
    ("stamps", "kept"),
    [
        ([-128, -64, 0, 64], [-128, -64, 0, 64]),
        ([-640, -576, 0, -448, -384], [-640, -576, -448, -384]),
        ([-640, -576, -576, -448, -384], [-640, -576, -448, -384]),
        ([-640, -576, -320, -256], [-640, -576, -320, -256]),
        ([0, -6400, -6336], [-6400, -6336]),
        ([-256, -191, -127], [-256, -191, -127]),
    ],
    ids=["wrap", "zeroed", "repeated", "lost", "zeroed first", "late interrupt"],
)
def test_timestamps(stamps, kept):
    timeline = Timeline(divider=64)
    for stamp in stamps:
        timeline.add((stamp % 2**24).to_bytes(3, "little"))
    assert timeline.ticks == [2**24 + tick for tick in kept]
