"""Finding the driver for an instrument's model."""

import pytest

from rig.errors import BenchError
from rig.instruments.models import GENERATORS, recognize
from tests.instruments.helpers import Scripted


def test_an_unknown_model_is_refused_with_the_known_ones():
    scpi = Scripted("*IDN? -> RIGOL TECHNOLOGIES,DG1022 ,X1,,00.03.00.09.00.02.11")
    with pytest.raises(BenchError, match=r"DG1022, which.*Known models: 335"):
        recognize(scpi, GENERATORS)
