"""The jig with a unit on it, against figures that can be worked out by hand."""

import json

import numpy as np
import pytest

from rig.sim.bench import SimulatedBench
from rig.sim.jig.circuit import Circuit, Source
from rig.sim.jig.loading import Loading, Pin
from rig.sim.loop import Loop
from rig.sim.options import SimOptions
from rig.sim.waves import Tone

SHORTED = frozenset({"ra_common", "la_common", "ll_common", "v_common", "rl_common"})
LEAD_OFF_A = (-22e-9, 22e-9, 22e-9, 22e-9)


def circuit_with(loading, faults=None, has_relays=False):
    """A circuit that has settled with all wires joined, and its clock."""
    loop = Loop(None)
    rng = np.random.default_rng(0)
    circuit = Circuit(loop, rng, {"clicks": 0, **(faults or {})}, has_relays=has_relays)
    circuit.set_contacts(SHORTED)
    circuit.set_loading(loading)
    loop.advance_to(1)
    return circuit


def pins_v(circuit, t_s):
    return circuit.volts(t_s, "unfiltered", np.ones_like)


@pytest.mark.parametrize(("farad", "trip_s"), [(0, 0.0055), (2.2e-9, 0.12), (4.4e-9, 0.244)])
def test_an_open_lead_takes_as_long_to_trip_as_its_capacitance_says(farad, trip_s):
    loading = Loading(respiration_farad=farad, lead_off_a=LEAD_OFF_A, rl_driven=True)
    circuit = circuit_with(loading)
    circuit.set_contacts(SHORTED - {"la_common"})
    t_s = np.arange(1, 1.5, 1e-4)
    la_v = pins_v(circuit, t_s)[Pin.LA]
    assert t_s[np.argmax(la_v > 1.2)] - 1 == pytest.approx(trip_s, rel=0.08)
    assert la_v[-100:].mean() < 1.5, "the current gives way before the rail"


def test_the_sources_current_returns_through_the_resistor_in_rl():
    circuit = circuit_with(Loading(rl_ohm=330e3, lead_off_a=LEAD_OFF_A, rl_driven=True))
    volts = pins_v(circuit, np.arange(1, 2, 1e-3)).mean(axis=1)
    assert volts[Pin.V] - volts[Pin.RL] == pytest.approx(44e-9 * 330e3 + 22e-9 * 10e3, rel=0.02)


def test_leakage_across_a_plain_direct_relay_adds_to_the_gain_and_a_changeover_cures_it():
    def gain(faults):
        circuit = circuit_with(Loading(rl_driven=True), faults, has_relays=True)
        circuit.set_contacts(SHORTED - {"ll_common"} | {"ll_drive", "divided"})
        circuit.set_source(Source(wave=Tone(10, 1.0)))
        t_s = np.arange(2, 12, 1e-3)
        volts = pins_v(circuit, t_s)
        return 2 * np.mean((volts[Pin.LL] - volts[Pin.RA]) * np.sin(20 * np.pi * t_s))

    sound = gain({"contact-leakage": 1e6})
    assert gain({"contact-leakage": 100}) / sound - 1 == pytest.approx(0, abs=5e-5)
    plain = gain({"contact-leakage": 100, "ungrounded-direct": 1})
    assert plain / sound - 1 == pytest.approx(0.001, rel=0.05)


def test_seeds_spread_the_typical_figures_and_cover_the_unknown_ranges(tmp_path):
    boards = [SimulatedBench(tmp_path, SimOptions(seed)).board for seed in range(150)]
    rows = [row for board in boards for row in board.truth() if row["name"] == "LL-RA"]
    for pga, typical_uv in ((1, 280), (4, 75), (12, 33)):
        counts = [row["offset_counts"] for row in rows if row["pga"] == pga]
        assert 2 * np.std(counts) * 0.28849 / pga == pytest.approx(typical_uv, rel=0.2)
    ranges = {"series_ohm": (10e3, 51e3), "rl_ohm": (10e3, 330e3), "respiration_farad": (0, 4.4e-9)}
    for name, (least, most) in ranges.items():
        drawn = [board.values()[name] for board in boards]
        margin = 0.15 * (most - least)
        assert least <= min(drawn) < least + margin
        assert most - margin < max(drawn) <= most


def test_the_truth_names_the_mains_frequency(tmp_path):
    with SimulatedBench(tmp_path, SimOptions()) as sim:
        truth = json.loads((tmp_path / "truth.json").read_text())
    assert truth["mains_hz"] == sim.circuit.mains.hz
    assert round(truth["mains_hz"]) in (50, 60)
