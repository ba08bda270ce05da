"""The firmware's probes on a radio that drops out."""

import numpy as np
import pytest

from rig.shimmer import probes
from rig.shimmer.setups import Setup
from tests.helpers import serving
from tests.shimmer.helpers import holding

NOISE = Setup.shorted(1)
RATE_HZ = 512


def drop_out(sim, lost_s, every_s):
    """Make the radio lose so many seconds of packets at the end of each period, and no others."""
    sent = 0

    def send_packets(rows):
        nonlocal sent
        times_s = (sent + np.arange(len(rows))) / RATE_HZ
        sent += len(rows)
        kept = rows[times_s % every_s < every_s - lost_s]
        kept = kept[rng.random(len(kept)) >= sim.firmware.dropped_share]
        sim.firmware.send(kept.tobytes())

    rng = np.random.default_rng(0)
    sim.firmware.send_packets = send_packets


def stream(sim, seconds, setup=NOISE):
    with holding(sim) as hardware:
        return probes.stream(hardware.open_unit(), setup, seconds, crc_bytes=None, logging=False)


def test_a_few_drop_outs_are_counted_apart_from_the_loss(sim):
    drop_out(sim, lost_s=0.2, every_s=1.7)  # so that a piece of 2 s holds one, wherever it begins
    found = stream(sim, 2, Setup.square_wave(1).at(RATE_HZ, 125))
    assert found["lost_pct"] == 0
    assert found["dropouts"] in (1, 2)
    assert found["dropout_s"] == pytest.approx(0.2 * found["dropouts"], abs=0.01)
    assert found["repeats_pct"] == pytest.approx(100 * (1 - 125 / RATE_HZ), abs=1)


@pytest.mark.parametrize(
    ("lost_s", "every_s", "excused"), [(0.1, 0.5, 3), (0.02, 0.2, 0), (0.4, 1.2, 0)]
)
def test_gaps_that_are_many_or_short_or_long_are_loss(sim, lost_s, every_s, excused):
    drop_out(sim, lost_s, every_s)
    found = stream(sim, 5)
    assert found["dropouts"] == excused
    assert found["lost_pct"] > 5


def test_a_drop_out_hides_no_steady_loss(tmp_path):
    with serving(tmp_path, faults=["fw-radio-loss=12"]) as sim:
        drop_out(sim, lost_s=0.2, every_s=2.5)
        assert stream(sim, 5)["lost_pct"] == pytest.approx(12, abs=2)


def test_a_capture_that_falls_in_a_gap_is_empty(sim):
    drop_out(sim, lost_s=0.9, every_s=1)
    with holding(sim) as hardware:
        shimmer = hardware.open_unit()
        shimmer.start(NOISE)
        assert shimmer.capture(0.1, settle_s=0.2).counts.shape == (0, 4)


def test_an_empty_capture_hides_no_dead_chip(tmp_path):
    with serving(tmp_path, faults=["fw-no-shared-clock"]) as sim, holding(sim) as hardware:
        shimmer = hardware.open_unit()
        capture = shimmer.capture

        def lose_the_first(seconds, settle_s):
            shimmer.capture = capture
            samples = capture(seconds, settle_s)
            return samples.where(np.zeros(len(samples), bool))

        shimmer.capture = lose_the_first
        assert probes.start_and_stop(shimmer, NOISE)["dead_chips"] == 1
