"""Drivers against the conversations in the manuals, and against the simulator's traps."""

import numpy as np
import pytest

from rig.errors import BenchError
from rig.instruments.keysight import Keysight33500
from rig.instruments.meter import Meter
from rig.instruments.models import GENERATORS, recognize
from rig.instruments.relays import BoardAddress, Numato
from rig.instruments.scpi import Idn, Scpi
from rig.shimmer.driver import Shimmer
from rig.shimmer.setups import Setup
from rig.system.wirelog import WireLog
from tests.helpers import serving, wait_until


class Scripted(Scpi):
    """Each line is a command, or "query -> reply"."""

    def __init__(self, script):
        super().__init__("device", "nowhere", WireLog())
        self.left = [line.strip().partition(" -> ") for line in script.strip().splitlines()]

    def _exchange(self, command, data, timeout_s, *, answered=False):
        expected, arrow, reply = self.left.pop(0)
        assert (command, answered) == (expected, bool(arrow))
        return reply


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


def test_an_unknown_model_is_refused_with_the_known_ones():
    scpi = Scripted("*IDN? -> RIGOL TECHNOLOGIES,DG1022 ,X1,,00.03.00.09.00.02.11")
    with pytest.raises(BenchError, match=r"DG1022, which.*Known models: 335"):
        recognize(scpi, GENERATORS)


def test_answers_do_not_fall_one_behind(tmp_path):
    with serving(tmp_path, faults=["late-reply=1"]) as sim:
        scpi = Scpi("generator", sim.generator_address, WireLog())
        with pytest.raises(BenchError, match="no reply to"):
            scpi.query("*IDN?", timeout_s=0.5)
        wait_until(lambda: sim.generator.replies == 1)
        assert scpi.query("SOUR1:FUNC?") == "SIN"
        scpi.close()


@pytest.mark.parametrize("use_pty", [None, False], ids=["default", "socket"])
def test_relays_and_unit_work_on_both_kinds_of_port(tmp_path, use_pty):
    with serving(tmp_path, use_pty=use_pty, faults=["timestamp-wrap=200"]) as sim:
        board = Numato(BoardAddress(sim.jig_port), WireLog())
        board.set_closed(frozenset({1, 11}))
        assert sim.coils.commanded == 0x802
        with pytest.raises(BenchError, match="relays are 0 to 31"):
            board.set_closed(frozenset({32}))
        board.close()

        unit = Shimmer(sim.unit_port, WireLog())
        unit.connect()
        assert (str(unit.identity.board), unit.battery_mv()) == ("SR47-4-0", 4100)
        unit.start(Setup.shorted().at(128))
        ticks = unit.capture(210, 0).ticks
        assert ticks[0] < 2**24 < ticks[-1]
        assert set(np.diff(ticks)) == {256}
        unit.close()


def test_no_sample_from_before_a_change_is_counted(sim):
    board, unit = Numato(BoardAddress(sim.jig_port), WireLog()), Shimmer(sim.unit_port, WireLog())
    unit.connect()
    board.set_closed(frozenset({1, 3, 7, 8}))  # LL open
    unit.start(Setup.lead_off())
    wait_until(lambda: sim.radio.backlog_bytes)  # every buffer on the way is full
    board.set_closed(frozenset({1, 3, 5, 7, 8}))
    assert not (unit.capture(0.05, 0.04).status[:, 0] & 1).any()
    board.close()
    unit.close()
