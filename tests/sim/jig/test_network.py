"""The nodal solver, against circuits that can be worked out by hand."""

import numpy as np
import pytest

from rig.sim.jig.network import GROUND, Emf, Excitation, Network
from rig.sim.jig.transient import Clamp, Transient


def dc_v(network, node):
    return network.dc_volts()[network.index[node], Excitation.DC]


def low_pass():
    """1 kΩ and 1 µF, driven by the generator."""
    network = Network(["out"])
    network.resistor("out", GROUND, 1e3, Emf(generator=1))
    network.capacitor("out", GROUND, 1e-6)
    return network


def test_a_divider_divides():
    network = Network(["tap"])
    network.resistor("tap", GROUND, 900, Emf(dc=10))
    network.resistor("tap", GROUND, 100)
    assert dc_v(network, "tap") == pytest.approx(1)


def test_a_current_source_lifts_its_node():
    network = Network(["pin"])
    network.resistor("pin", GROUND, 1e6)
    network.current("pin", 22e-9)
    assert dc_v(network, "pin") == pytest.approx(0.022)


def test_a_controlled_current_follows_the_node_that_it_senses():
    network = Network(["in", "out"])
    network.resistor("in", GROUND, 1, Emf(dc=0.02))
    network.resistor("out", GROUND, 1e6)
    network.controlled_current("out", "in", -1 / 400e3)
    assert dc_v(network, "out") == pytest.approx(-0.05)


@pytest.mark.parametrize("frequencies", [10, 5000], ids=["solved", "interpolated"])
def test_a_low_pass_has_the_textbook_response(frequencies):
    hz = np.linspace(0, 2000, frequencies)
    (gain,) = low_pass().ac_gain(Excitation.GENERATOR, hz)
    assert gain == pytest.approx(1 / (1 + 2j * np.pi * hz * 1e-3), rel=1e-3)


def test_a_capacitor_discharges_with_its_time_constant():
    network = Network(["out"])
    network.resistor("out", GROUND, 1e4)
    network.capacitor("out", GROUND, 1e-6)
    t_s = np.array([0.01, 0.03])
    (volts,) = Transient(network, [], start_v=np.ones(1)).volts(t_s)
    assert volts == pytest.approx(np.exp(-t_s / 0.01), rel=0.03)


def test_a_diode_stops_a_rising_node():
    network = Network(["pin"])
    network.capacitor("pin", GROUND, 1e-9)
    network.current("pin", 1e-8)
    transient = Transient(network, [Clamp("pin", 1.5, 1e3)], start_v=np.zeros(1))
    assert transient.volts(np.array([0.1, 1]))[0] == pytest.approx([1, 1.5], rel=0.01)
