"""The ways of writing a serial port as an instrument's address."""

import sys

import pytest

from rig.bench.file import InstrumentEntry
from rig.bench.locks import canonical
from rig.instruments.addresses import serial_port_of


@pytest.mark.parametrize(
    ("address", "port"),
    [
        ("COM3", "COM3"),
        ("com12", "COM12"),
        (r"\\.\COM12", "COM12"),
        ("ASRLCOM3::INSTR", "COM3"),
        ("/dev/ttyUSB0", "/dev/ttyUSB0"),
        ("ASRL/dev/ttyUSB0::INSTR", "/dev/ttyUSB0"),
        ("socket://127.0.0.1:4001", "socket://127.0.0.1:4001"),
        ("TCPIP0::127.0.0.1::INSTR", None),
        ("USB0::0x0957::0x2807::MY1::INSTR", None),
        ("GPIB0::22::INSTR", None),
        ("MyMeter", None),
    ],
)
def test_the_port_of_an_address(address, port):
    assert InstrumentEntry(address=address).address == address
    assert serial_port_of(address) == port


def test_on_windows_visas_number_is_the_com_ports_and_shares_its_lock(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert serial_port_of("ASRL3::INSTR") == "COM3"
    assert canonical("ASRL3::INSTR") == canonical("com3")


def test_two_spellings_of_a_usb_address_share_a_lock():
    lock = canonical("USB0::0x0957::0x2807::MY1::INSTR")
    assert canonical("USB0::2391::10247::MY1::0::INSTR") == lock
    assert canonical("USB0::0x0957::0x2807::MY2::INSTR") != lock
