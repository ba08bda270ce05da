"""Lead-off detection (user guide, section 3.3): comparators, currents and status bits."""

import numpy as np
import pytest

from rig.analysis.level import fit_level
from rig.analysis.threshold import Trip, find_trips
from rig.analysis.trace import Capture
from rig.fixtures import (
    ELECTRODES,
    SHORTED,
    Bench,
    Dc,
    Feed,
    Need,
    Recorder,
    Route,
    Settings,
    Setup,
    Uncertain,
    Unit,
    figures,
    value_of,
    within,
)

pytestmark = pytest.mark.needs(Need.LEAD_OFF)

#: The lead that shows each electrode, and the way its current pulls it: RA is the negative input.
SEEN_ON = {"RA": ("LL-RA", -1), "LA": ("LA-RA", 1), "LL": ("LL-RA", 1), "V": ("Vx-RL", 1)}
SEARCH_V = 0.09
MOST_V = 1.5
ARRIVES_WITHIN = 0.1
MOST_BIAS_MV = 150  # across 1 Mohm; more is taken for an input that floats
CHANNEL_GAIN_TOLERANCE = 0.01
SUPPLY_READING = 0.015  # the chip's divider and reference together; unconfirmed
TYPICAL_BIAS_NA = 0.2
CHARGE_S = 0.08  # 22 nA takes 55 ms to pull 1 nF to the threshold


@pytest.mark.measures("supply", "trip_voltage", "trip_error")
def test_trip_points(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, threshold_pct: float
) -> None:
    """Swept with a DC voltage, each electrode's comparator trips at its share of the supply."""
    unit.configure(Setup.lead_off(threshold_pct, settings.sweep_current_na))
    supply_v = 2 * fit_level(unit.capture(0.05)["RESP"]).mv / 1000
    record("supply", supply_v)
    record.raise_failures()
    expected = within(supply_v, SUPPLY_READING * supply_v, "supply") * (threshold_pct / 100 - 0.5)
    expected_v = value_of(expected)

    trips: dict[str, Trip] = {}
    for electrodes, sign in ((("LA", "LL", "V"), 1), (("RA",), -1)):
        sweep = _Sweep(bench, unit, record, electrodes)
        start_v = sign * (expected_v - SEARCH_V)
        end_v = sign * min(expected_v + SEARCH_V, MOST_V)
        found = find_trips(sweep, electrodes, start_v, end_v, settings.sweep_resolution_mv / 1000)
        for electrode, trip in found.items():
            volts = within(trip.level, trip.half_width, "sweep step") + sweep.generator_error_v
            cause = ""
            if not trip.found:
                cause = "its comparator is stuck, as its bit never changed"
            record("trip_voltage", volts, electrode)
            record("trip_error", 1000 * (sign * volts - expected), electrode, cause=cause)
        trips |= found
    record.show(figures.trip_points(trips, expected_v))


class _Sweep:
    """Applies one level and reads the bits. The first level is also measured and proved."""

    def __init__(
        self, bench: Bench, unit: Unit, record: Recorder, electrodes: tuple[str, ...]
    ) -> None:
        self._bench = bench
        self._unit = unit
        self._record = record
        self._electrodes = electrodes
        self._is_first = True
        self.generator_error_v: Uncertain = 0.0

    def __call__(self, volts: float) -> dict[str, bool]:
        with self._bench.apply(Dc(volts), to=self._electrodes, measured=self._is_first) as applied:
            capture = self._unit.capture(0.02)
        if self._is_first:
            self._is_first = False
            self.generator_error_v = applied.volts - volts
            self._prove_arrival(capture, volts)
        return {electrode: capture.off(electrode).mean() > 0.5 for electrode in self._electrodes}

    def _prove_arrival(self, capture: Capture, volts: float) -> None:
        route = Route(self._electrodes, Feed.DIRECT)
        suspects = {*route.relays(), Feed.DIVIDED, Feed.LOAD_10K}
        for lead in ("LL-RA", "LA-RA"):
            found_v = abs(capture[lead].mv.mean()) / 1000
            if abs(found_v - abs(volts)) > ARRIVES_WITHIN * abs(volts):
                self._record.raise_path_error(f"{volts:.2f} V does not arrive on {lead}", suspects)


@pytest.mark.measures("input_current")
def test_input_current(bench: Bench, unit: Unit, record: Recorder, settings: Settings) -> None:
    """With lead-off detection off, next to no current flows out of any input."""
    unit.configure(Setup.ecg(settings.gains[-1]))  # the setup already running
    for electrode, na in _currents_na(bench, unit, record, Feed.LOAD_1M, MOST_BIAS_MV).items():
        record("input_current", na, electrode)


@pytest.mark.measures("lead_off_current", "current_error")
def test_lead_off_current(bench: Bench, unit: Unit, record: Recorder, current_na: int) -> None:
    """Each input's lead-off current, from the voltage that it drops across a known resistor."""
    unit.configure(Setup.lead_off(90.0, current_na))
    load = Feed.LOAD_1M
    if current_na >= 1000:
        load = Feed.LOAD_10K  # microamps through 1 Mohm would need more than the supply
    most_mv = 3 * current_na * load.part.ohm / 1e6
    for electrode, total_na in _currents_na(bench, unit, record, load, most_mv).items():
        bias_na = record.earlier("input_current", electrode, within(0, TYPICAL_BIAS_NA, "bias"))
        na = (total_na - bias_na) * SEEN_ON[electrode][1]
        record("lead_off_current", na, electrode)
        record("current_error", 100 * (na / current_na - 1), electrode)


def _currents_na(
    bench: Bench, unit: Unit, record: Recorder, load: Feed, most_mv: float
) -> dict[str, Uncertain]:
    """The current out of each electrode, from how far it moves when `load` is put in its wire."""
    with bench.connect(SHORTED):
        shorted = unit.capture(0.06)
    resistor = bench.metrology.resistor(load.part.ohm, "resistor")
    scale = within(1, CHANNEL_GAIN_TOLERANCE, "channel gain")
    currents = {}
    for electrode, (lead, sign) in SEEN_ON.items():
        route = Route((electrode,), load)
        with bench.connect(route):
            loaded = unit.capture(0.06)
        before = fit_level(shorted[lead])
        after = fit_level(loaded[lead])
        if abs(after.mv - before.mv) > most_mv:
            record.raise_path_error(f"{electrode} floats with a resistor on it", route.relays())
        mv = bench.metrology.drop_mv(before, after)
        currents[electrode] = sign * 1e6 * mv * scale / resistor
    return currents


@pytest.mark.measures("off_when_connected", "off_when_open", "rl_off_when_open", "ra_status_bits")
def test_open_and_connected(bench: Bench, unit: Unit, record: Recorder) -> None:
    """At the guide's 22 nA and 90 %, an open wire sets its own status bit and no other."""
    unit.configure(Setup.lead_off(90.0, 22))
    captures = {}
    for wire in (*ELECTRODES, "RL"):
        with bench.connect(Route(open=(wire,))):
            captures[wire] = unit.capture(0.08, settle_s=CHARGE_S)

    for electrode in ELECTRODES:
        others = [captures[wire].off(electrode) for wire in ELECTRODES if wire != electrode]
        record("off_when_connected", 100 * np.concatenate(others).mean(), electrode)
        record("off_when_open", 100 * captures[electrode].off(electrode).mean(), electrode)
    record("rl_off_when_open", 100 * captures["RL"].off("RL").mean(), "RL")
    record("ra_status_bits", captures["RA"].status[-1, 0] & 0x0F, "RA")
    record.raise_failures()

    if bench.metrology.wired_by_hand:
        return
    # A resistor that has stuck to the driven node would have loaded every measurement.
    with bench.connect(Route(driven=("LL",))):
        if not unit.capture(0.02, settle_s=CHARGE_S).off("LL").all():
            record.raise_path_error(
                "LL does not float on the open driven node", [Feed.LOAD_1M, Feed.LOAD_10K]
            )
