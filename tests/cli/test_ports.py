"""`rig ports`."""

import json

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo
from typer.testing import CliRunner

from rig.cli import app
from rig.system import port_list
from tests.helpers import not_under_wine, rig_process

BLUETOOTH = r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}_LOCALMFG"
#: Each port's hardware id, and the kind and MAC that it gives.
PORTS = {
    "COM3": ("USB VID:PID=2A19:0C04", "numato", ""),
    "COM4": ("USB VID:PID=0403:6010 SER=FT1B", "dock", ""),
    "COM5": (BLUETOOTH + r"&0002\7&2A&0&000666AABBCC_C00000000", "shimmer", "000666AABBCC"),
    "COM6": (BLUETOOTH + r"&0000\7&2A&0&000000000000_00000002", "incoming", ""),
    "COM7": (BLUETOOTH + r"&0002\7&2A&0&1122334455EE_C00000000", "bluetooth", "1122334455EE"),
    "COM8": (r"ACPI\PNP0501\1", "other", ""),
    "/dev/cu.Shimmer3-BBCC-RNI-SPP": ("n/a", "shimmer", "BBCC"),
}


@pytest.fixture
def system_ports(monkeypatch):
    listed = []
    for device, (hardware_id, _, _) in PORTS.items():
        port = ListPortInfo(device, skip_link_detection=True)
        port.hwid = hardware_id
        port.description = "[b]Serial port"
        listed.append(port)
    monkeypatch.setattr(port_list, "_system_ports", lambda: listed)
    monkeypatch.setattr(serial.Serial, "open", lambda _: pytest.fail("a port was opened"))
    return listed


def test_each_port_is_given_its_kind(system_ports):
    ports = json.loads(CliRunner().invoke(app, ["ports", "--json"]).stdout)["ports"]
    found = {port["port"]: (port["kind"], port["mac"]) for port in ports}
    assert found == {device: facts[1:] for device, facts in PORTS.items()}


def test_a_shimmer_is_named_as_its_label_names_it(system_ports):
    text = CliRunner().invoke(app, ["ports"]).stdout
    assert "Looks like Shimmer BBCC (00:06:66:AA:BB:CC)" in text
    assert "[b]Serial port" in text
    assert "Pair the unit" not in text
    del system_ports[2:]
    assert "Pair the unit" in CliRunner().invoke(app, ["ports"]).stdout


@not_under_wine("Wine cannot list COM ports")
def test_this_computers_ports_are_listed():
    assert list(json.loads(rig_process("ports", "--json").stdout)) == ["ports"]
