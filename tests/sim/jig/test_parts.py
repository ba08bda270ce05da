"""The table of the jig's parts, and what is made from it."""

import tomllib

import numpy as np
import pytest

from rig.sim.bench import SimulatedBench
from rig.sim.jig.as_built import AsBuilt
from rig.sim.jig.circuit import Source
from rig.sim.jig.parts import BRANCHES, PRECISION, RELAYS, Branch, Node, relay_numbers
from rig.sim.options import SimOptions


def build_jig():
    return AsBuilt(np.random.default_rng(7), faults={})


def test_each_relay_has_its_own_name_and_fits_the_board():
    assert len(relay_numbers()) == len(RELAYS)
    assert len(RELAYS) <= 32


def test_no_two_branches_share_a_socket():
    sockets = [branch.socket for branch in BRANCHES.values() if branch.socket]
    assert len(set(sockets)) == len(sockets)


def test_the_bench_file_maps_every_relay_to_its_place_in_the_table(tmp_path):
    with SimulatedBench(tmp_path, SimOptions()):
        mapped = tomllib.loads((tmp_path / "bench.toml").read_text())["jig"]["relays"]
    assert list(mapped) == [relay.name for relay in RELAYS]
    assert list(mapped.values()) == list(range(len(RELAYS)))


def test_an_added_branch_gets_errors_of_its_own_and_changes_no_others(monkeypatch):
    existing = list(BRANCHES.values())
    before = build_jig()
    added = Branch("added", Node.DRIVEN, Node.COMMON, ohm=100e3, tolerance=PRECISION)
    monkeypatch.setitem(BRANCHES, added.name, added)
    after = build_jig()

    assert after.branches["added"].ohm != 100e3
    assert after.branches["added"].ohm == pytest.approx(100e3, rel=PRECISION)
    assert after.divider_ratio == before.divider_ratio
    for branch in existing:
        assert after.branches[branch.name] == before.branches[branch.name]


def test_the_meter_changeover_moves_the_meter_to_the_tap(tmp_path):
    circuit = SimulatedBench(tmp_path, SimOptions()).circuit
    circuit.set_source(Source(dc_v=10))
    at_source_v = circuit.at_meter().dc_v
    circuit.set_contacts(frozenset({"meter_tap"}))
    assert circuit.at_meter().dc_v / at_source_v == pytest.approx(circuit.divider_ratio, rel=1e-4)
