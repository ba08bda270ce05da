"""Every generator's driver under one contract, and the traps of single makes."""

from contextlib import closing

import numpy as np
import pytest

from rig.errors import BenchError, InputError
from rig.instruments.keysight import Keysight33500
from rig.instruments.models import GENERATORS, recognize
from rig.instruments.rigol import RigolDG1000Z
from rig.instruments.scpi import Idn, Scpi
from rig.instruments.siglent import SiglentSDG2000X
from rig.sim.options import MODELS
from rig.system.wirelog import WireLog
from tests.helpers import serving
from tests.instruments.helpers import Scripted, opened

REMOTE_GENERATORS = [name for name in MODELS["generator"] if "manual" not in name]


def test_generator_conversation():
    scpi = Scripted("""
        OUTP1 OFF
        *RST
        *CLS
        OUTP1:LOAD INF
        SOUR1:VOLT:UNIT VPP
        *OPC? -> 1
        OUTP1? -> 0
        OUTP1:LOAD? -> +9.9000000000000000E+37
        SOUR1:VOLT:UNIT? -> VPP
        SOUR1:FUNC SIN
        SOUR1:FUNC? -> SIN
        SOUR1:FREQ 10
        SOUR1:FREQ? -> +1.0000000000000000E+01
        SOUR1:VOLT:OFFS 0
        SOUR1:VOLT 2
        SOUR1:VOLT:OFFS 0
        SOUR1:VOLT:OFFS? -> +0.0000000000000E+00
        *OPC? -> 1
        SOUR1:VOLT? -> +2.0000000000000E+00
        SYST:ERR? -> +0,"No error"
        OUTP1 ON
        OUTP1? -> 1
        *OPC? -> 1
    """)
    generator = Keysight33500(scpi, Idn("", ""))
    generator.prepare()
    generator.sine(10, 2)
    generator.output(True)
    assert not scpi.left


@pytest.mark.parametrize("model", REMOTE_GENERATORS)
def test_generator_contract(tmp_path, model):
    with serving(tmp_path, models=[model]) as sim, opened(sim) as hardware:
        generator = hardware.generator
        sim.output.load_ohm = 50
        sim.output.inverted = True
        sim.output.on = True
        generator.prepare()
        assert sim.output.on is False
        assert sim.output.inverted is False

        generator.dc(-1.2)
        generator.output(True)
        assert sim.circuit.at_meter() == pytest.approx((-1.2, 0, 0), abs=0.02)

        shape = np.repeat(np.append(np.linspace(-1, 1, 6553), 1), 3)  # line feeds among its bytes
        generator.arbitrary(shape, period_s=4, volts_pp=3, offset_v=0.5)
        played = sim.output.table
        assert played == pytest.approx(np.linspace(-1, 1, len(played)), abs=1e-3)
        assert sim.circuit.at_meter() == pytest.approx((0.5, 1.5 / 3**0.5, 0.25), rel=0.05)

        generator.sine(10, 2)
        assert sim.circuit.at_meter() == pytest.approx((0, 0.707, 10), abs=0.035)
        with pytest.raises(BenchError, match="set 30, but"):
            generator.sine(10, 30)


def test_a_siglent_on_a_raw_socket_plays_sines_and_refuses_waveforms(tmp_path):
    with (
        serving(tmp_path, models=["sdg2042x"]) as sim,
        closing(Scpi("generator", sim.generator_socket, WireLog())) as scpi,
    ):
        generator = recognize(scpi, GENERATORS)
        generator.sine(12, 1)
        assert sim.output.hz == 12
        with pytest.raises(InputError, match="inst0::INSTR"):
            generator.arbitrary(np.linspace(-1, 1, 100), period_s=1, volts_pp=1, offset_v=0)


@pytest.mark.parametrize("reply", ['"SIN,1,1,0.5,0"', '"DC,DEF"', '"DC,DEF,DEF,DEF"'])
def test_a_rigol_that_does_not_read_back_a_dc_level_is_a_bench_error(reply):
    scpi = Scripted(f"""
        :SOUR1:APPL:DC 1,1,0.5
        *OPC? -> 1
        :SOUR1:APPL? -> {reply}
    """)
    with pytest.raises(BenchError, match="set DC, but"):
        RigolDG1000Z(scpi, Idn("", "")).dc(0.5)


def test_a_siglent_is_sent_the_long_upload_header():
    scpi = Scripted("""
        C1:WVDT WVNM,rig,FREQ,0.25,AMPL,0.01,OFST,0,PHASE,0,WAVEDATA,
        *OPC? -> 1
        C1:ARWV NAME,rig
        C1:ARWV? -> C1:ARWV NAME,StairUp.bin
    """)
    with pytest.raises(BenchError, match="did not select the waveform"):
        SiglentSDG2000X(scpi, Idn("", "")).arbitrary(np.linspace(-1, 1, 8), 4, 1, 0)
