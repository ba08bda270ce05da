"""Instruments on RS-232."""

from contextlib import closing

import pytest
import serial

from rig.errors import BenchError
from rig.instruments.addresses import serial_port_of
from rig.instruments.scpi import Scpi
from rig.system.wirelog import WireLog
from tests.helpers import serving


def test_the_port_is_set_up_once_with_the_bench_files_framing(tmp_path, monkeypatch):
    opened = []
    serial_for_url = serial.serial_for_url

    def open_and_watch(*arguments, **options):
        port = serial_for_url(*arguments, **options)
        port._reconfigure_port = lambda: pytest.fail("the port was reprogrammed")
        opened.append(port)
        return port

    monkeypatch.setattr(serial, "serial_for_url", open_and_watch)
    with serving(tmp_path, models=["34401a"], use_pty=False) as sim:
        address = serial_port_of(sim.meter_address)
        with closing(Scpi("meter", address, WireLog(), framing="4800 7E2")) as scpi:
            assert scpi.identify().model == "34401A"
            scpi.write("SYST:REM")
            assert abs(scpi.number("READ?", timeout_s=20)) < 1
    (port,) = opened
    assert (port.baudrate, port.bytesize, port.parity, port.stopbits) == (4800, 7, "E", 2)


@pytest.mark.parametrize("same_program", [True, False])
def test_a_reading_that_was_given_up_answers_no_later_query(tmp_path, same_program):
    with serving(tmp_path, models=["34401a"], speed=1) as sim:
        scpi = Scpi("meter", sim.meter_address, WireLog())
        scpi.identify()
        scpi.write("SYST:REM")
        scpi.write("CONF:VOLT:AC 1")  # a reading then takes 1 s
        with pytest.raises(BenchError, match=r"no reply to READ\?.*null-modem"):
            scpi.query("READ?", timeout_s=0.05)
        if not same_program:
            scpi.close()
            scpi = Scpi("meter", sim.meter_address, WireLog())
            assert scpi.identify(10).model == "34401A"
        assert scpi.number("DET:BAND?") == 20
        scpi.close()


def test_nor_does_an_identity_that_was_given_up_behind_it(tmp_path):
    with serving(tmp_path, models=["34401a"], speed=1) as sim:
        with closing(Scpi("meter", sim.meter_address, WireLog())) as stopped:
            for command in ("SYST:REM", "CONF:VOLT:AC 1", "READ?", "*IDN?"):
                stopped.write(command)
        with closing(Scpi("meter", sim.meter_address, WireLog())) as scpi:
            assert scpi.identify(10).model == "34401A"
            assert scpi.number("DET:BAND?") == 20


def test_a_thread_that_is_still_at_work_cannot_take_the_port_again(tmp_path):
    with serving(tmp_path, models=["34401a"]) as sim:
        scpi = Scpi("meter", sim.meter_address, WireLog())
        scpi.close_for_good()
        with pytest.raises(BenchError, match="has been closed"):
            scpi.write("*RST")
