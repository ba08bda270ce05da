"""The SCPI conversation that the instruments' drivers share."""

import pytest

from rig.errors import BenchError
from rig.instruments.scpi import Idn, Scpi
from rig.system.wirelog import WireLog
from tests.helpers import serving, wait_until


@pytest.mark.parametrize(
    ("reply", "idn"),
    [
        ("Maker", Idn("Maker", "")),
        ("Maker, dg1022 ,X1", Idn("Maker", "DG1022", "X1")),
        ("Maker,DG1022,X1,,00.03,b", Idn("Maker", "DG1022", "X1", "00.03 b")),
    ],
)
def test_an_identity_may_have_any_number_of_fields(reply, idn):
    assert Idn.parse(reply) == idn


def test_answers_do_not_fall_one_behind(tmp_path):
    with serving(tmp_path, faults=["late-reply=1"]) as sim:
        scpi = Scpi("generator", sim.generator_address, WireLog())
        with pytest.raises(BenchError, match="no reply to"):
            scpi.query("*IDN?", timeout_s=0.5)
        wait_until(lambda: sim.generator.replies == 1)
        assert scpi.query("SOUR1:FUNC?") == "SIN"
        scpi.close()
