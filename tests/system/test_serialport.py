"""Opening a serial port that is busy."""

import pytest
import serial

from rig.errors import BenchError
from rig.system import serialport

DENIED = "could not open port 'COM7': PermissionError(13, 'Zugriff verweigert', None, 5)"


def deny(monkeypatch, times):
    """Have the next opens fail as they do on Windows. Returns the list of those still to fail."""
    left = [serial.SerialException(DENIED)] * times
    serial_for_url = serial.serial_for_url

    def open_port(*arguments, **options):
        if left:
            raise left.pop()
        return serial_for_url(*arguments, **options)

    monkeypatch.setattr(serial, "serial_for_url", open_port)
    monkeypatch.setattr(serialport, "_REOPEN_PAUSE_S", 0.01)
    return left


def test_a_passing_access_denied_is_tried_again(monkeypatch):
    left = deny(monkeypatch, 3)
    port = serialport.SerialPort("jig", "loop://")
    port.open()
    assert port.is_open
    assert left == []
    port.close()


def test_a_lasting_one_says_that_the_port_is_busy(monkeypatch):
    deny(monkeypatch, 1000)
    monkeypatch.setattr(serialport, "_BUSY_PATIENCE_S", 0.1)
    with pytest.raises(BenchError, match="busy; close the program"):
        serialport.SerialPort("jig", "loop://").open()
