"""Lead-off detection (user guide, section 3.3): the comparators and the status bits."""

import math
from statistics import median

import numpy as np
import pytest

from rig.analysis.threshold import Trip, find_trips
from rig.analysis.trace import Capture
from rig.errors import BenchError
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
from rig.fixtures.currents import SEEN_ON, floating_ll_mv, require_no_load

pytestmark = pytest.mark.needs(Need.LEAD_OFF)

NOMINAL_SUPPLY_V = 3.0
PROBE_S = 0.02
SEARCH_V = 0.09
MOST_V = 1.5
#: A generator's 1 % over the whole search, and the 4 mV that a level set by hand may be off.
MOST_CHANGE_OF_ERROR_V = 0.006
ARRIVES_WITHIN = 0.1
SUPPLY_READING = 0.015  # the chip's divider and reference together; unconfirmed
#: The sources' currents drop at most this across the board's resistor in RL, and the rest of the
#: way to a pin adds at most the second.
MOST_RL_DROP_V = 0.03
SERIES_DROP_V = 0.003

THRESHOLD_PCT = 90.0
CURRENT_NA = 22
LONGEST_TRIP_S = 1.0  # the respiration network makes it up to 0.27 s, and a leaky jig twice that
WATCH_FOR_TRIP_S = 3.0
RL_CHARGE_S = 0.08
BEGINS_TO_RISE_MV = 50
LEAST_RISE_ON_LEAKY_JIG_MV = 600  # with 100 Mohm across each of a wire's three contacts
CLEARLY_PAST_MV = 50  # a threshold, beyond which any working comparator has tripped


@pytest.mark.measures("supply", "trip_voltage", "trip_error")
def test_trip_points(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, threshold_pct: float
) -> None:
    """Swept with a DC voltage, each electrode's comparator trips at its share of the supply."""
    unit.configure(Setup.lead_off(threshold_pct, settings.sweep_current_na))
    share_of_supply = threshold_pct / 100 - 0.5
    resolution_v = settings.sweep_resolution_mv / 1000

    # The first level is set while the unit starts, before its supply is known.
    positive = _Sweep(bench, unit, record, ("LA", "LL", "V"), sign=1)
    supply_v = 2 * _mean_v(positive.begin(share_of_supply * NOMINAL_SUPPLY_V), "RESP")
    record("supply", supply_v)
    record.raise_failures()
    expected = within(supply_v, SUPPLY_READING * supply_v, "supply") * share_of_supply
    expected_v = value_of(expected)
    likely_v = expected_v - value_of(positive.generator_error_v)
    trips = positive.search(expected_v, likely_v, resolution_v)

    # RA shares the errors of the generator and of the supply's reading with the others.
    likely_v = median(trip.level for trip in trips.values())
    negative = _Sweep(bench, unit, record, ("RA",), sign=-1)
    chest_v = _mean_v(negative.begin(likely_v), "Vx-RL")
    trips |= negative.search(expected_v, likely_v, resolution_v)

    # While RA is swept, the chest lead shows how far RL's resistor lifts the jig's common node.
    lifted_v = within(chest_v, SERIES_DROP_V, "board's resistors")
    if abs(chest_v) > MOST_RL_DROP_V:
        lifted_v = within(0, MOST_RL_DROP_V, "board's resistors")
    for sweep in (positive, negative):
        for electrode in sweep.electrodes:
            trip = trips[electrode]
            volts = within(trip.level, trip.half_width, "sweep step") + sweep.generator_error_v
            volts = volts + lifted_v
            cause = ""
            if not trip.found:
                cause = "its comparator is stuck or far off, as its bit never changed"
            record("trip_voltage", volts, electrode)
            record("trip_error", 1000 * (sweep.sign * volts - expected), electrode, cause=cause)
    record.show(figures.trip_points(trips, expected_v))


class _Sweep:
    """Applies levels of one sign, each measured, and reads the bits. The first is also proved."""

    def __init__(
        self, bench: Bench, unit: Unit, record: Recorder, electrodes: tuple[str, ...], sign: int
    ) -> None:
        self._bench = bench
        self._unit = unit
        self._record = record
        self._first: tuple[float, Capture] | None = None
        self.electrodes = electrodes
        self.sign = sign
        self.generator_error_v: Uncertain = 0.0

    def begin(self, size_v: float) -> Capture:
        """Apply the first level, and find the generator's error from it."""
        volts = self.sign * size_v
        capture, self.generator_error_v = self._probe(volts)
        self._first = volts, capture
        return capture

    def search(self, expected_v: float, likely_v: float, resolution_v: float) -> dict[str, Trip]:
        first = None
        if self._first:
            volts, capture = self._first
            self._prove_arrival(capture, volts)
            first = volts, self._tripped_in(capture)
        start_v = self.sign * (expected_v - SEARCH_V)
        end_v = self.sign * min(expected_v + SEARCH_V, MOST_V)
        likely_v *= self.sign
        return find_trips(
            self._tripped_at, self.electrodes, start_v, end_v, resolution_v, first, likely_v
        )

    def _tripped_at(self, volts: float) -> dict[str, bool]:
        capture, error_v = self._probe(volts)
        change_v = abs(value_of(error_v - self.generator_error_v))
        if change_v > MOST_CHANGE_OF_ERROR_V:
            raise BenchError(
                f"The generator's error changed by {1000 * change_v:.0f} mV during a sweep, so "
                "what the unit was given is not known. A plug may be loose.",
                headline="Check the generator and its plugs",
            )
        return self._tripped_in(capture)

    def _probe(self, volts: float) -> tuple[Capture, Uncertain]:
        """A capture at one level, and the generator's error there."""
        # The inner block lets the capture go on while the meter reads.
        with (
            self._bench.apply(Dc(volts), to=self.electrodes) as applied,
            self._bench.apply(Dc(volts), to=self.electrodes, measured=False),
        ):
            capture = self._unit.capture(PROBE_S)
        return capture, applied.volts - volts

    def _tripped_in(self, capture: Capture) -> dict[str, bool]:
        return {electrode: capture.off(electrode).mean() > 0.5 for electrode in self.electrodes}

    def _prove_arrival(self, capture: Capture, volts: float) -> None:
        route = Route(self.electrodes, Feed.DIRECT)
        suspects = {*route.relays(), Feed.DIVIDED, Feed.LOAD_10K}
        likely: list[str] = [Feed.DIRECT, Feed.DIVIDED, Feed.LOAD_10K]
        if "RA" in self.electrodes:  # the other sweep has proved those
            likely = ["ra_drive", "ra_common"]
        for lead in ("LL-RA", "LA-RA"):
            found_v = abs(_mean_v(capture, lead))
            if abs(found_v - abs(volts)) > ARRIVES_WITHIN * abs(volts):
                what = f"{volts:.2f} V does not arrive on {lead}"
                self._record.raise_path_error(what, suspects, likely)


@pytest.mark.measures("off_when_connected", "off_when_open", "ra_status_bits")
def test_open_and_connected(bench: Bench, unit: Unit, record: Recorder) -> None:
    """At the guide's 22 nA and 90 %, an open wire sets its own status bit and no other."""
    unit.configure(Setup.lead_off(THRESHOLD_PCT, CURRENT_NA))
    if not bench.metrology.wired_by_hand:
        with bench.connect(SHORTED):
            pass  # a wire that was left floating would have begun to rise already
    captures = {}
    for electrode in ("LA", "LL", "V", "RA"):  # so that no lead starts from its rail
        captures[electrode] = _open_until_off(bench, unit, record, electrode)
    # With the drive amplifier on, RL's bit says little; `right_leg_off` is its test.
    if record.is_judged("rl_off_when_open"):
        with bench.connect(Route(open=("RL",))):
            rl_open = unit.capture(0.08, settle_s=RL_CHARGE_S)
        record("rl_off_when_open", 100 * rl_open.off("RL").mean(), "RL")

    for electrode in ELECTRODES:
        others = [captures[wire].off(electrode) for wire in ELECTRODES if wire != electrode]
        record("off_when_connected", 100 * np.concatenate(others).mean(), electrode)
        off_pct = 100 * captures[electrode].off(electrode).mean()
        if off_pct < 100 and _is_held_down(record, captures[electrode], electrode):
            risen_mv = _risen_mv(captures[electrode], electrode)
            off_pct = _off_pct_without_jig(bench, unit, record, electrode, risen_mv)
        record("off_when_open", off_pct, electrode)
    record("ra_status_bits", captures["RA"].status[-1, 0] & 0x0F, "RA")
    record.raise_failures()

    currents_proved_the_jig = not math.isnan(_earlier(record, "current_error", "LL", math.nan))
    if not currents_proved_the_jig and (floating_mv := floating_ll_mv(bench, unit)) is not None:
        require_no_load(record, floating_mv, on_1_mohm_mv=CURRENT_NA)


def _open_until_off(bench: Bench, unit: Unit, record: Recorder, electrode: str) -> Capture:
    """Open a wire, wait for its bit and record how long that took, and then capture."""
    route = Route(open=(electrode,))
    opening = unit.capture_switching(route, lambda new: new.off(electrode)[-1], WATCH_FOR_TRIP_S)
    settle_s = LONGEST_TRIP_S
    if opening and opening.off(electrode)[-1]:
        record("trip_time", 1000 * _rise_s(opening, electrode), electrode)
        settle_s = 0
    with bench.connect(route):
        return unit.capture(0.08, settle_s)


def _rise_s(opening: Capture, electrode: str) -> float:
    """The time from when an opened electrode begins to rise until its bit is set for good."""
    lead, _ = SEEN_ON[electrode]  # whose voltage rises, whichever of its wires is open
    risen_mv = opening[lead].mv
    not_off = np.flatnonzero(~opening.off(electrode))
    at_rest = np.flatnonzero(risen_mv < risen_mv.min() + BEGINS_TO_RISE_MV)
    if not len(not_off):
        return 0.0
    return max(0.0, float(opening.t_s[not_off[-1] + 1] - opening.t_s[at_rest[-1]]))


def _is_held_down(record: Recorder, capture: Capture, electrode: str) -> bool:
    """Whether a leak keeps an open wire below its threshold, and not too weak a current."""
    threshold_mv = 2 * float(capture["RESP"].mv.mean()) * (THRESHOLD_PCT / 100 - 0.5)
    needed_mv = threshold_mv + CLEARLY_PAST_MV
    current_error_pct = _earlier(record, "current_error", electrode, 0.0)
    if record.would_fail("current_error", current_error_pct):
        needed_mv *= min(1, 1 + current_error_pct / 100)
    return _risen_mv(capture, electrode) < needed_mv


def _off_pct_without_jig(
    bench: Bench, unit: Unit, record: Recorder, electrode: str, risen_mv: float
) -> float:
    """Open every wire. The jig's common node then floats, so a leak to it no longer holds."""
    capture = None
    if risen_mv > LEAST_RISE_ON_LEAKY_JIG_MV:
        with bench.connect(Route(open=(*ELECTRODES, "RL"))):
            capture = unit.extra_capture(0.08, LONGEST_TRIP_S)
    if capture is None or not capture.off(electrode).all():
        wire = electrode.lower()
        what = f"{electrode} leaks, as it rises only {risen_mv / 1000:.2f} V when it is open"
        record.raise_path_error(what, [f"{wire}_drive", f"{wire}_common", f"{wire}_skin"])
    record.note(
        f"The jig leaks at {electrode}, so its lead-off bit was proved with all wires open. Clean "
        "the jig, and run `rig bench check`."
    )
    return 100 * float(capture.off(electrode).mean())


def _mean_v(capture: Capture, channel: str) -> float:
    return float(capture[channel].mv.mean()) / 1000


def _risen_mv(capture: Capture, electrode: str) -> float:
    lead, _ = SEEN_ON[electrode]
    return float(capture[lead].mv.mean())


def _earlier(record: Recorder, name: str, electrode: str, default: float) -> float:
    return value_of(record.earlier(name, electrode, default))
