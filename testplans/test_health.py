"""What a unit can show of itself with nothing connected."""

import pytest

from rig.analysis.level import fit_level
from rig.fixtures import (
    CHANNELS,
    CHIPS,
    Conformance,
    Need,
    Recorder,
    Settings,
    Setup,
    Unit,
    figures,
    normal,
)
from rig.fixtures.temperature import celsius

pytestmark = pytest.mark.needs(Need.SHIMMER)


@pytest.mark.measures("internal_offset", "noise", "spikes")
def test_internal_short(unit: Unit, record: Recorder, settings: Settings, pga: int) -> None:
    """Offset and noise of the chips alone, without the board or the wires."""
    unit.configure(Setup.shorted(pga))
    capture = unit.capture(settings.capture_s)

    levels = {channel: fit_level(capture[channel]) for channel in CHANNELS}
    for channel, level in levels.items():
        record("internal_offset", 1000 * level.mv, channel)
        record("noise", normal(level.noise_uv_rms, level.noise_uncertainty_uv, "fit"), channel)
        record("spikes", level.spike_uv, channel)
    record.show(figures.noise("Noise with the internal short", capture, levels))


@pytest.mark.measures("packet_loss")
def test_packet_loss(unit: Unit, record: Recorder, settings: Settings) -> None:
    """The link carries both chips at 512 Hz."""
    unit.configure(Setup.shorted(settings.gains[-1]))  # the setup already running
    record("packet_loss", unit.capture(settings.stream_s).lost_pct)


@pytest.mark.measures("supply", "temperature")
def test_supply_and_temperature(unit: Unit, record: Recorder) -> None:
    """Each chip's analogue supply and die temperature are plausible."""
    unit.configure(Setup.vitals())
    capture = unit.capture(0.2)

    for chip, (supply, sensor) in CHIPS.items():
        record("supply", 2 * fit_level(capture[supply]).mv / 1000, chip)
        record("temperature", celsius(capture[sensor]), chip)


@pytest.mark.measures("battery")
def test_battery(firmware: Conformance, record: Recorder) -> None:
    """The battery holds enough charge for the other results to be trusted."""
    record("battery", firmware.battery_mv() / 1000)
