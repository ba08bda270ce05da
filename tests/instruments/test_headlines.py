"""An instrument's error begins with what to do, and a warning that quotes it leaves that out."""

import pytest

from rig.bench.safety import SafetyStep, take_steps
from rig.errors import BenchError
from rig.instruments import scpi
from rig.instruments.relays import BoardAddress, Numato
from rig.system.wirelog import WireLog


def test_a_setting_that_did_not_take(sim):
    generator = scpi.Scpi("generator", sim.generator_address, WireLog())

    def expect_a_square():
        generator.expect("SOUR1:FUNC?", "SQU")

    with pytest.raises(BenchError, match=r"^Check the generator\. generator: set SQU"):
        expect_a_square()
    warnings = take_steps([SafetyStep(expect_a_square, "Not safe")])
    assert warnings == ["Not safe (generator: set SQU, but SOUR1:FUNC? reads SIN)."]
    generator.close()


def test_a_port_that_is_not_there(tmp_path):
    with pytest.raises(BenchError, match=r"^Check the jig's connection\. jig: cannot open"):
        Numato(BoardAddress(str(tmp_path / "missing")), WireLog())
