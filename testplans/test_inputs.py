"""Performance: input impedance and current, noise, and common-mode rejection."""

import math

import numpy as np
import pytest

from rig.analysis.level import fit_level
from rig.analysis.periodic import without_hum
from rig.analysis.sine import fit_streamed_sine
from rig.analysis.trace import Capture
from rig.fixtures import (
    ELECTRODES,
    SHORTED,
    Bench,
    CommonMode,
    Feed,
    Need,
    Recorder,
    Route,
    Settings,
    Setup,
    Sine,
    Unit,
    figures,
)
from rig.fixtures.paths import (
    prove_load,
    prove_sine,
    prove_skin_networks,
    require_no_welded_load,
    require_not_floating,
)

NETWORK = Feed.IMPEDANCE.part
#: A sine that keeps less or more than this through the network has not come through it.
LEAST_KEPT = 0.05
MOST_KEPT = 1.1
MOST_MOHM = 1000  # beyond this, the loss is too small to measure
FLOATING_HUM_UV = 500
COMMON_MODE_VPP = 19.9
PINNED_PCT = 90
#: The common-mode signal has arrived if it is above both of these.
LEAST_COMMON_MODE_MV = 0.01
LEAST_SIGNAL_TO_NOISE = 10


@pytest.mark.needs(Need.IMPEDANCE_NETWORK)
@pytest.mark.measures("impedance_loss", "input_impedance")
def test_input_impedance(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, lead: str
) -> None:
    """620 kohm and 4.7 nF in parallel, put in the electrode's wire, take little off a sine."""
    unit.configure(Setup.ecg(settings.gains[-1]))
    prove_sine(bench, unit, record, lead)
    for hz in (0.67, 10, 40):
        tones = []
        for feed in (Feed.DIVIDED, Feed.IMPEDANCE):
            with bench.apply(Sine(hz, 2), to=Route((unit.leads[lead],), feed), measured=False):
                trace = unit.capture(max(2, 3 / hz))[lead]
            tones.append(fit_streamed_sine(trace, hz))
        plain, through_network = tones
        kept = through_network.peak_mv / plain.peak_mv
        if not (through_network.is_clean and LEAST_KEPT < kept < MOST_KEPT):
            record.raise_path_error(
                "No clean sine gets through the impedance network", [Feed.IMPEDANCE]
            )
        network_ohm = NETWORK.ohm / math.hypot(1, 2 * math.pi * hz * NETWORK.ohm * NETWORK.farad)
        input_ohm = network_ohm * kept / max(1 - kept, 1e-9)
        if hz < 1:  # where capacitance plays no part
            require_no_welded_load(record, unit.leads[lead], input_ohm)
        if hz == 10:
            record("input_impedance", min(MOST_MOHM, input_ohm / 1e6), lead)
        else:
            record("impedance_loss", 100 * (1 - kept), lead, condition=f"{hz:g} Hz")


@pytest.mark.needs(Need.DC)
@pytest.mark.measures("leakage")
def test_leakage(bench: Bench, unit: Unit, record: Recorder, settings: Settings) -> None:
    """The DC current out of each input, from the voltage that it drops across 10 kohm."""
    unit.configure(Setup.ecg(settings.gains[-1]))
    with bench.connect(SHORTED):
        shorted = unit.capture(0.5)
    for wire, (lead, sign) in _leads_by_electrode(unit).items():
        route = Route((wire,), Feed.LOAD_10K)
        prove_load(bench, unit, record, route, lead)
        with bench.connect(route):
            loaded = unit.capture(0.5)
        before = fit_level(shorted[lead])
        after = fit_level(loaded[lead])
        clipped = loaded.clipped_pct(lead) or shorted.clipped_pct(lead)
        if clipped or max(before.hum_uv_peak, after.hum_uv_peak) > FLOATING_HUM_UV:
            record.raise_path_error(
                f"{wire} floats, or leaks past the unit's range", route.relays()
            )
        ohm = bench.metrology.resistor(Feed.LOAD_10K.part.ohm, "resistor")
        record("leakage", sign * 1e6 * bench.metrology.drop_mv(before, after) / ohm, wire)


@pytest.mark.needs(Need.SKIN_NETWORKS)
@pytest.mark.measures("skin_hum", "noise_peak_to_peak")
def test_skin_noise(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, rate_sps: int
) -> None:
    """Noise over 10 s with 51 kohm and 47 nF in each wire. Hum is the bench's, and is taken out."""
    unit.configure(Setup.ecg(settings.gains[-1]).at(settings.stream_hz, rate_sps))
    prove_skin_networks(bench, unit, record)
    captures: dict[Route, Capture] = {}
    for lead, wires in unit.traits.wires.items():
        # A lead against RL would show all the hum that RL's network carries back.
        if "RL" in wires:
            route = Route(skin=ELECTRODES)
        else:
            route = Route(skin=(*ELECTRODES, "RL"))
        if route not in captures:
            with bench.connect(route):
                captures[route] = unit.capture(10)
        require_not_floating(
            record, captures[route], lead, route
        )  # a contact may open after its proof
        trace = captures[route][lead]
        quiet = without_hum(trace)
        record("skin_hum", 1000 * math.sqrt(2) * float(np.std(trace.mv - quiet.mv)), lead)
        record("noise_peak_to_peak", 1000 * float(np.ptp(quiet.mv)), lead)
        record.show(figures.traces(f"Noise on {lead}, with hum", captures[route], [lead]))


@pytest.mark.needs(Need.COMMON_MODE_NETWORK, Need.SKIN_NETWORKS)
@pytest.mark.parametrize(
    "drive", ["as used", pytest.param("off", marks=pytest.mark.needs(Need.DRIVE_SWITCH))]
)
def test_common_mode(
    bench: Bench, unit: Unit, record: Recorder, settings: Settings, drive: str
) -> None:
    """Rejection of a mains-frequency voltage on all wires, with a skin network in each in turn."""
    unit.configure(Setup.ecg(settings.gains[-1], right_leg_drive=drive != "off"))
    prove_skin_networks(bench, unit, record)
    _prove_common_mode(bench, unit, record)
    signal = CommonMode(settings.common_mode_hz, COMMON_MODE_VPP)
    worst_mv = dict.fromkeys(unit.leads, 1e-6)
    for wire in _leads_by_electrode(unit):
        route = Route(skin=(wire, "RL"), common_mode=True)
        with bench.apply(signal, to=route):
            capture = unit.capture(1)
        for lead in unit.leads:
            if capture.clipped_pct(lead) > PINNED_PCT:  # or a pinned output would reject everything
                record.raise_path_error(f"{lead} is pinned at full scale", route.relays())
            peak_mv = fit_streamed_sine(capture[lead], signal.hz).peak_mv
            worst_mv[lead] = max(worst_mv[lead], peak_mv)
    for lead, peak_mv in worst_mv.items():
        rejection_db = 20 * math.log10(1000 * COMMON_MODE_VPP / 4 / peak_mv)
        if "RL" in unit.traits.wires[lead]:
            # Such a lead also shows the drop in RL's own network, so it is only recorded.
            record("rejection_against_rl", rejection_db, lead, condition=f"drive {drive}")
        else:
            record("common_mode_rejection", rejection_db, lead, condition=f"drive {drive}")


def _leads_by_electrode(unit: Unit) -> dict[str, tuple[str, int]]:
    """For each electrode that the unit has, a lead that shows it, and with which sign."""
    seen_on = {}
    for lead, (plus, minus) in unit.traits.wires.items():
        seen_on[plus] = lead, 1
        seen_on[minus] = lead, -1
    return {wire: seen_on[wire] for wire in ELECTRODES if wire in seen_on}


def _prove_common_mode(bench: Bench, unit: Unit, record: Recorder) -> None:
    """Let some of the signal through, since no signal at all would look like perfect rejection."""
    lead, electrode = next(iter(unit.leads.items()))
    route = Route((electrode,), Feed.LOAD_1M, open=("RL",), common_mode=True)
    with bench.apply(CommonMode(35, 2), to=route):
        tone = fit_streamed_sine(unit.capture(1)[lead], 35)
    if tone.peak_mv < max(LEAST_COMMON_MODE_MV, LEAST_SIGNAL_TO_NOISE * tone.uncertainty_mv):
        record.raise_path_error(
            "The common-mode signal does not arrive", ["common_mode", Feed.LOAD_1M]
        )
