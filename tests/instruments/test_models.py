"""Finding the driver for an instrument's model."""

import pytest

from rig.errors import BenchError
from rig.instruments.keysight import Keysight33500
from rig.instruments.models import GENERATORS, recognize
from rig.instruments.siglent import SiglentSDG1000X
from tests.instruments.helpers import Scripted


def test_an_unknown_model_is_refused_with_the_known_ones():
    scpi = Scripted("*IDN? -> RIGOL TECHNOLOGIES,DG1022 ,X1,,00.03.00.09.00.02.11")
    with pytest.raises(BenchError, match=r"DG1022, which.*Known models: 335"):
        recognize(scpi, GENERATORS)


@pytest.mark.parametrize(
    ("reply", "driver"),
    [
        ("Agilent Technologies,33521A,MY1,2.03-1.19-2.00-52-00", Keysight33500),
        ("Agilent Technologies,33522A,MY1,2.03-1.19-2.00-52-00", Keysight33500),
        ("Siglent Technologies,SDG1062X Plus,SDG1X1,V1P.1.1.1.40", SiglentSDG1000X),
    ],
)
def test_a_model_gets_its_driver(reply, driver):
    assert type(recognize(Scripted(f"*IDN? -> {reply}"), GENERATORS)) is driver
