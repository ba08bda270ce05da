"""The currents out of the inputs: their bias, and those of lead-off detection."""

import numpy as np
import pytest

from rig.analysis.trace import Capture
from rig.fixtures import (
    ELECTRODES,
    Bench,
    Feed,
    Need,
    Recorder,
    Settings,
    Setup,
    Uncertain,
    Unit,
    value_of,
    within,
)
from rig.fixtures.currents import SEEN_ON, CurrentMeter

pytestmark = pytest.mark.needs(Need.LEAD_OFF)

MOST_BIAS_NA = 150  # more is taken for an input that floats
MOST_OVER_NOMINAL = 3
LEAST_USEFUL_CURRENT = 0.25  # of nominal
TYPICAL_BIAS_NA = 0.2
MICROAMPS_FROM_NA = 1000
#: The data sheet specifies the microamp currents only this far from the rail that they pull to.
SPECIFIED_HEADROOM_V = 0.6
LINEAR_HEADROOM_V = 0.25  # from the other rail, for the amplifier that reads the pin


@pytest.mark.measures("input_current")
def test_input_current(bench: Bench, unit: Unit, record: Recorder, settings: Settings) -> None:
    """With lead-off detection off, next to no current flows out of any input."""
    unit.configure(Setup.ecg_with_temperature(settings.gains[-1]))  # the setup already running
    meter = CurrentMeter(bench, unit, record, Feed.LOAD_1M)
    loaded = meter.measure_all(MOST_BIAS_NA)
    stray_na = meter.stray_na(loaded)
    for electrode in ELECTRODES:
        record("input_current", loaded[electrode].na - stray_na, electrode)


@pytest.mark.measures("lead_off_current", "current_error")
def test_lead_off_current(bench: Bench, unit: Unit, record: Recorder, current_na: int) -> None:
    """Each input's lead-off current, from the voltage that it drops across a known resistor."""
    if current_na < MICROAMPS_FROM_NA:
        currents_na = _nanoamps(bench, unit, record, current_na)
    else:
        currents_na = _microamps(bench, unit, record, current_na)
    for electrode, total_na in currents_na.items():
        bias_na = record.earlier("input_current", electrode, within(0, TYPICAL_BIAS_NA, "bias"))
        na = (total_na - bias_na) * SEEN_ON[electrode][1]
        record("lead_off_current", na, electrode)
        record("current_error", 100 * (na / current_na - 1), electrode)


def _nanoamps(bench: Bench, unit: Unit, record: Recorder, nominal_na: int) -> dict[str, Uncertain]:
    """All four sources at once, through 1 Mohm, beside which the jig's leakage counts."""
    unit.configure(Setup.lead_off(90.0, nominal_na))
    meter = CurrentMeter(bench, unit, record, Feed.LOAD_1M)
    loaded = meter.measure_all(MOST_OVER_NOMINAL * nominal_na)
    stray_na = meter.stray_na(loaded)
    share: Uncertain = 1.0
    if value_of(loaded["LL"].na) > LEAST_USEFUL_CURRENT * nominal_na:
        share = meter.share_through_load(loaded["LL"])

    # More samples in which to catch a status bit that flickers only now and then.
    for electrode in ELECTRODES:
        off = np.concatenate([capture.off(electrode) for capture in meter.captures])
        record("off_when_connected", 100 * off.mean(), electrode)
    return {electrode: loaded[electrode].na / share - stray_na for electrode in ELECTRODES}


def _microamps(bench: Bench, unit: Unit, record: Recorder, nominal_na: int) -> dict[str, Uncertain]:
    """Each source together with RA's, through 10 kohm, if the board's resistors leave it room."""
    currents_na: dict[str, Uncertain] = {}
    headroom_v: dict[str, float] = {}
    for partner in ("LA", "LL", "V"):
        unit.configure(Setup.lead_off_pair(partner, nominal_na))
        meter = CurrentMeter(bench, unit, record, Feed.LOAD_10K)
        electrodes = [partner]
        if partner == "LA":
            electrodes.insert(0, "RA")
        for electrode in electrodes:
            loaded = meter.measure(electrode, MOST_OVER_NOMINAL * nominal_na)
            captures = (loaded.shorted, loaded.capture)
            headroom_v[electrode] = min(_headroom_v(one, electrode) for one in captures)
            record("lead_off_headroom", headroom_v[electrode], electrode)
            if headroom_v[electrode] >= SPECIFIED_HEADROOM_V:
                currents_na[electrode] = loaded.na

    if cramped := [electrode for electrode in headroom_v if electrode not in currents_na]:
        record.note(
            f"The {nominal_na / 1000:g} µA current is not judged on {', '.join(cramped)}: the "
            f"board's series resistors take the input within {SPECIFIED_HEADROOM_V:g} V of a rail, "
            "where the chip's current is not specified.",
            instead_of=("lead_off_current", "current_error"),
        )
    return currents_na


def _headroom_v(capture: Capture, electrode: str) -> float:
    """How far a source's pin is from the rail that it pulls to. 0 if it is at the other rail."""
    volts = {channel: float(capture[channel].mv.mean()) / 1000 for channel in capture.channels}
    # The chest lead reads V's pin against mid-supply. An idle pin is at the jig's common node.
    pin_v = {
        "V": volts["Vx-RL"],
        "RA": volts["Vx-RL"] - volts["LL-RA"],
        "LA": volts["Vx-RL"] - volts["LL-RA"] + volts["LA-RA"],
        "LL": volts["Vx-RL"] - volts["LA-RA"] + volts["LL-RA"],
    }
    rail_v = volts["RESP"]  # that channel reads half of the supply
    towards_own_rail_v = SEEN_ON[electrode][1] * pin_v[electrode]
    if rail_v + towards_own_rail_v < LINEAR_HEADROOM_V:
        return 0.0
    return rail_v - towards_own_rail_v
