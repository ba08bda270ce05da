"""The nodal solver, against circuits that can be worked out by hand."""

import numpy as np
import pytest

from rig.sim.jig.network import GROUND, Emf, Excitation, Network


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


def test_an_amplifier_multiplies_the_mean_of_its_inputs():
    network = Network(["a", "b", "out"])
    network.resistor("a", GROUND, 1, Emf(dc=0.01))
    network.resistor("b", GROUND, 1, Emf(dc=0.03))
    network.amplifier("out", ohm=100, gain=-50, inputs=["a", "b"])
    assert dc_v(network, "out") == pytest.approx(-1)


@pytest.mark.parametrize("frequencies", [10, 5000], ids=["solved", "interpolated"])
def test_a_low_pass_has_the_textbook_response(frequencies):
    hz = np.linspace(0, 2000, frequencies)
    (gain,) = low_pass().ac_gain(Excitation.GENERATOR, hz)
    assert gain == pytest.approx(1 / (1 + 2j * np.pi * hz * 1e-3), rel=1e-3)


def test_a_time_constant_is_r_times_c():
    assert low_pass().time_constants_s() == pytest.approx([1e-3])
