"""The meters' drivers, against the manual's conversation and against the simulator."""

import pytest

from rig.errors import BenchError
from rig.instruments.meter import Meter
from rig.instruments.scpi import Idn
from tests.helpers import serving
from tests.instruments.helpers import Scripted, opened


def test_meter_conversation():
    scpi = Scripted("""
        CONF:VOLT:AC 1
        VOLT:AC:RANG? -> +1.00000000E+00
        VOLT:AC:BAND 3
        VOLT:AC:BAND? -> +3.00000000E+00
        SYST:ERR? -> +0,"No error"
        READ? -> +7.07100000E-01
        READ? -> +7.07100000E-01
        READ? -> -9.90000000E+37
    """)
    meter = Meter(scpi, Idn("", ""))
    assert meter.ac_rms(0.707, 10).limit_v / 0.7071 == pytest.approx(0.0010, abs=5e-5)
    assert meter.ac_rms(0.707, 7).limit_v / 0.7071 == pytest.approx(0.0039, abs=5e-5)
    with pytest.raises(BenchError, match="overload"):
        meter.ac_rms(0.707, 10)


@pytest.mark.parametrize(
    ("model", "percent"), [("34461a", 0.102), ("34465a", 0.078), ("34401a", 0.102)]
)
def test_meter_contract(tmp_path, model, percent):
    with serving(tmp_path, models=[model]) as sim, opened(sim) as hardware:
        hardware.generator.sine(10, 2)
        hardware.generator.output(True)
        reading = hardware.meter.ac_rms(0.707, 10)
        assert reading.volts == pytest.approx(sim.circuit.at_meter()[1], abs=reading.limit_v)
        assert 100 * reading.limit_v / reading.volts == pytest.approx(percent, abs=0.002)
        hardware.generator.dc(5)
        with pytest.raises(BenchError, match="overload"):
            hardware.meter.dc(1)
