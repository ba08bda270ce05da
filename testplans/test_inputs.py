"""Performance: the inputs' current, and their noise behind the skin's impedance."""

import numpy as np
import pytest

from rig.analysis.hum import fit_hum
from rig.analysis.level import fit_level
from rig.analysis.trace import Capture
from rig.fixtures import (
    ELECTRODES,
    SHORTED,
    Bench,
    Feed,
    Need,
    Recorder,
    Route,
    Settings,
    Setup,
    Unit,
    figures,
)
from rig.fixtures.paths import (
    leads_by_electrode,
    prove_load,
    prove_skin_networks,
    require_not_floating,
)

FLOATING_HUM_UV = 3000


@pytest.mark.needs(Need.DC)
@pytest.mark.measures("leakage")
def test_leakage(bench: Bench, unit: Unit, record: Recorder, settings: Settings) -> None:
    """The DC current out of each input, from the voltage that it drops across 10 kohm."""
    unit.configure(Setup.ecg(settings.gains[-1]))
    with bench.connect(SHORTED):
        shorted = unit.capture(0.5)
    for wire, (lead, sign) in leads_by_electrode(unit).items():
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
        require_not_floating(record, captures[route], lead, route)  # a contact may have opened
        trace = captures[route][lead]
        hum = fit_hum(trace)
        record(unit.traits.hum_limit_of(lead, "skin_hum"), 1000 * hum.peak_mv, lead)
        record("noise_peak_to_peak", 1000 * float(np.ptp(trace.mv - hum.mv)), lead)
        record.show(figures.traces(f"Noise on {lead}, with hum", captures[route], [lead]))
