"""Protocol conformance, for regression of firmware builds. None of it needs the bench."""

from dataclasses import replace
from statistics import median, median_low

import pytest

from rig.analysis.level import fit_level
from rig.analysis.square import fit_square
from rig.fixtures import CHANNELS, Conformance, Need, Recorder, Settings, Setup, Unit

pytestmark = pytest.mark.needs(Need.SHIMMER)

NOISE = Setup.shorted(1)  # the most counts of noise, so that no sample repeats by chance
ONE_EDGE_S = 0.7


@pytest.mark.measures("wrong_read_backs", "battery_reading")
def test_round_trips(firmware: Conformance, record: Recorder) -> None:
    """Settings read back as written, by every command that reads them."""
    record("wrong_read_backs", firmware.round_trips()["wrong"])
    record("battery_reading", firmware.battery_mv() / 1000)


@pytest.mark.measures("first_packet", "dead_starts", "stuck_stops", "unasked_status")
def test_start_and_stop(firmware: Conformance, record: Recorder, settings: Settings) -> None:
    """Every start brings data from both chips soon, and every stop leaves the unit idle."""
    rounds = [firmware.start_and_stop(NOISE) for _ in range(settings.restarts)]
    # A drop-out of the radio can only make a first packet late.
    record("first_packet", median_low(one["first_packet_s"] for one in rounds))
    record("dead_starts", sum(one["dead_chips"] > 0 for one in rounds))
    record("stuck_stops", sum(one["still_sensing"] for one in rounds))
    record("unasked_status", median(one["pushes"] for one in rounds))


@pytest.mark.measures("square_amplitude")
@pytest.mark.parametrize("gain", [1, 2, 3, 4, 6, 8, 12])
def test_every_gain(unit: Unit, record: Recorder, gain: int) -> None:
    """The gain that was set reaches all four amplifiers."""
    unit.configure(Setup.square_wave(gain))
    capture = unit.capture(ONE_EDGE_S)
    for channel in CHANNELS:
        square = fit_square(capture[channel])
        record("square_amplitude", square.amplitude_mv, channel, condition=f"gain {gain}")


@pytest.mark.measures("repeats_error", "rate_level")
@pytest.mark.parametrize("sps", [125, 250, 500, 1000, 2000, 4000, 8000])
def test_every_data_rate(unit: Unit, firmware: Conformance, record: Recorder, sps: int) -> None:
    """A converter slower than the stream repeats just so many samples, and a faster one none."""
    setup = Setup.square_wave(1).at(512, sps)
    condition = f"{sps} SPS"
    expected_pct = 100 * max(0, 1 - sps / 512)
    repeats_pct = firmware.stream(setup, 2)["repeats_pct"]
    record("repeats_error", repeats_pct - expected_pct, condition=condition)

    unit.configure(setup)
    capture = unit.capture(2 * ONE_EDGE_S)
    smallest_mv = min(fit_square(capture[channel]).amplitude_mv for channel in CHANNELS)
    record("rate_level", smallest_mv, condition=condition)


@pytest.mark.measures("width_difference")
def test_16_bits(unit: Unit, record: Recorder) -> None:
    """16-bit samples read the same level as 24-bit ones, less half of their coarser step."""
    setup = Setup.dc_level(12)
    unit.configure(setup)
    wide = unit.capture(0.3)
    unit.configure(replace(setup, name=f"{setup.name}, 16 bits", bits=16))
    narrow = unit.capture(0.3)

    for channel in CHANNELS:
        wide_mv = fit_level(wide[channel]).mv
        narrow_mv = fit_level(narrow[channel]).mv
        half_step_mv = 0.5 / narrow.counts_per_mv(channel)
        record("width_difference", 1000 * (narrow_mv + half_step_mv - wide_mv), channel)


@pytest.mark.measures("garbled")
def test_crc_modes(firmware: Conformance, record: Recorder) -> None:
    """Packets and replies are framed rightly in each CRC mode that this firmware has."""
    for size in (0, 1, 2):
        if found := firmware.stream(NOISE, 1, crc_bytes=size):
            record("garbled", found["garbled_pct"], condition=f"{size} CRC bytes")


@pytest.mark.measures("can_log")
def test_logging(firmware: Conformance, record: Recorder, settings: Settings) -> None:
    """Logging to the card sends nothing by itself, and costs a stream no packets."""
    alone = firmware.logging_alone(NOISE)
    record("can_log", bool(alone))
    if alone:
        record("logging_started", alone["logging"])
        record("packets_while_logging", alone["packets"])
        plain = firmware.stream(NOISE, settings.stream_s)
        both = firmware.stream(NOISE, settings.stream_s, logging=True)
        if both:  # or else the unit has been docked meanwhile
            record("loss_from_logging", both["lost_pct"] - plain["lost_pct"])


@pytest.mark.measures("stream_loss", "bad_timestamps")
@pytest.mark.parametrize("rate_hz", [512, 1024])
def test_throughput(
    firmware: Conformance, record: Recorder, settings: Settings, rate_hz: int
) -> None:
    """Both chips stream at 24 bits with few losses, and timestamps step evenly."""
    found = firmware.stream(NOISE.at(rate_hz), settings.stream_s)
    record("bad_timestamps", found["bad_stamps_pct"], condition=f"{rate_hz} Hz")
    record("stream_loss", found["lost_pct"], condition=f"{rate_hz} Hz")


@pytest.mark.measures("stream_loss", "bad_timestamps", "frozen", "stray_acks")
def test_soak(firmware: Conformance, record: Recorder, settings: Settings) -> None:
    """A long stream, with a question every two seconds, neither stops nor degrades."""
    found = firmware.stream(NOISE, settings.soak_s)
    record("frozen", found["repeats_pct"])
    record("stray_acks", found["stray_acks"])
    record("bad_timestamps", found["bad_stamps_pct"], condition="soak")
    record("stream_loss", found["lost_pct"], condition="soak")
