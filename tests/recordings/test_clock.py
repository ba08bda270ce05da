"""Finding the sample rate and the gaps behind time stamps of any quality."""

import numpy as np
import pytest

from rig.recordings.text import clock as clock_module
from rig.recordings.text.clock import find_clock
from rig.recordings.text.stamps import ClockError

RATES_HZ = (51.2, 100, 128, 130, 200, 250, 256, 360, 500, 32768 / 65, 512, 32768 / 33, 1000, 1024)
RESOLUTIONS_S = (1e-6, 1e-4, 1e-3, 0.01, 1 / 64, 0.1, 1)


def random_stamps(rng):
    """Return a rate, the true times of the samples kept, their stamps, and the stamps' error."""
    rate_hz = rng.choice(RATES_HZ)
    seconds = rng.uniform(30, 60)
    t_s = np.arange(round(seconds * rate_hz)) / rate_hz
    resolution_s = rng.choice(RESOLUTIONS_S)
    jitter_s = rng.choice([0, 0, 0.05, 0.3, 2]) / rate_hz
    packet = rng.choice([1, 1, 1, 4, 8, 25])
    error_s = resolution_s + 8 * jitter_s + packet / rate_hz

    sent_s = (np.arange(len(t_s)) // packet + 1) * packet / rate_hz
    delays_s = np.repeat(rng.exponential(jitter_s, len(t_s)), packet)[: len(t_s)]
    stamps_s = np.maximum.accumulate(sent_s + delays_s) + 1e-5 * (np.arange(len(t_s)) % packet)
    stamps_s = np.floor((stamps_s + rng.random()) / resolution_s) * resolution_s

    keep = np.ones(len(t_s), bool)
    for start_s in rng.choice([0.2, 0.45, 0.7], rng.integers(4), replace=False) * seconds:
        keep[(t_s > start_s) & (t_s < start_s + 3 * error_s + rng.uniform(0, 2))] = False
    return rate_hz, t_s[keep], stamps_s[keep], error_s


def check_recovery(seed):
    rate_hz, t_s, stamps_s, error_s = random_stamps(np.random.default_rng(seed))
    clock = find_clock([stamps_s])
    assert clock.rate_hz == pytest.approx(rate_hz, rel=0.002), seed
    assert np.sum(clock.lost / rate_hz > error_s) == np.sum(np.diff(t_s) > 1.5 / rate_hz), seed
    # A gap can be placed no better than the stamps allow, so a few samples may be on its far side.
    assert np.percentile(np.abs(clock.seconds(0, len(t_s)) - t_s), 95) < error_s, seed


def test_the_rate_and_the_gaps_are_recovered_from_any_clock():
    for seed in range(300):
        check_recovery(seed)


@pytest.mark.parametrize("rate_hz", [250, 256, 500, 512, 1000])
@pytest.mark.parametrize("lost_share", [0.001, 0.05, 0.3])
def test_single_lost_samples_are_found_in_stamps_of_whole_milliseconds(rate_hz, lost_share):
    slots = np.flatnonzero(np.random.default_rng(0).random(20_000) > lost_share)
    clock = find_clock([np.floor(1000 * slots / rate_hz + 1e-6) / 1000])
    assert clock.rate_hz == rate_hz
    assert clock.seconds(0, len(slots)) * rate_hz == pytest.approx(slots - slots[0])


@pytest.mark.parametrize("rate_hz", [128, 512, 1024])
@pytest.mark.parametrize("start_s", [0, 93, 985])
@pytest.mark.parametrize("digits", [4, 5])
def test_stamps_with_a_fixed_count_of_digits_give_the_rate(rate_hz, start_s, digits):
    t_s = start_s + np.arange(30 * rate_hz) / rate_hz
    clock = find_clock([np.array([f"{s:.{digits}g}" for s in t_s], float)])
    assert (clock.rate_hz, clock.lost.sum()) == (rate_hz, 0)


def test_a_sample_lost_at_even_intervals_is_no_lower_rate():
    slots = np.flatnonzero(np.arange(5000) % 50 != 49)
    assert find_clock([slots / 512]).rate_hz == 512


def test_a_gap_is_found_in_stamps_of_whole_seconds():
    t_s = np.delete(np.arange(20 * 512), np.arange(8 * 512 + 1, 19 * 256)) / 512
    clock = find_clock([np.floor(t_s)])
    assert (clock.rate_hz, clock.lost.sum()) == (512, 767)


def test_a_stall_that_is_caught_up_is_no_gap():
    stamps_s = np.arange(10_000) // 8 / 32
    stamps_s[4000:4800] = stamps_s[4800]
    clock = find_clock([stamps_s])
    assert (clock.rate_hz, len(clock.lost)) == (256, 0)


def test_lost_packets_are_gaps():
    rng = np.random.default_rng(0)
    packets = np.flatnonzero(rng.random(2000) > 0.03)
    clock = find_clock([np.repeat(packets / 32 + rng.exponential(0.002, len(packets)), 8)])
    assert clock.rate_hz == 256
    assert clock.lost.sum() == pytest.approx(8 * (2000 - len(packets)), abs=16)


def test_stamps_that_jitter_past_each_other_keep_their_rows_order():
    stamps_s = (np.arange(5000) + np.random.default_rng(0).normal(0, 1, 5000)) / 500
    clock = find_clock([stamps_s])
    assert (clock.rate_hz, len(clock.lost)) == (500, 0)


def test_a_long_column_gives_the_same_in_windows(monkeypatch):
    monkeypatch.setattr(clock_module, "_WINDOW_ROWS", 4096)
    monkeypatch.setattr(clock_module, "_MARGIN_ROWS", 512)
    slots = np.delete(np.arange(30_000), np.r_[4096:4200, 8296:8400, 20_000:23_000])
    clock = find_clock(np.array_split(np.floor(slots / 1.024) / 1000, 7))
    assert clock.rate_hz == 1024
    assert clock.seconds(4000, 20_000) * 1024 == pytest.approx(slots[4000:24_000])


@pytest.mark.parametrize(
    ("stamps_s", "says"),
    [
        (np.zeros(100), "do not advance"),
        (np.arange(100) // 60, "too seldom"),
        (np.arange(2000) % 1500 / 250, "sample 1501, where they go backwards"),
        (np.cumsum(np.repeat([1 / 250, 1 / 320], 5000)), "do not keep one rate"),
        (np.cumsum(np.repeat([1 / 500, 1 / 250], [5000, 2500])), "do not keep one rate"),
    ],
)
def test_stamps_of_no_sample_clock_are_refused(stamps_s, says):
    with pytest.raises(ClockError, match=says):
        find_clock([stamps_s])
