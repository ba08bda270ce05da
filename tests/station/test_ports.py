"""Telling from a label which port its unit is on."""

import pytest

from rig.station.ports import Port, find_port, mac_of

BLUETOOTH = r"BTHENUM\{00001101-0000-1000-8000-00805F9B34FB}_LOCALMFG"


@pytest.mark.parametrize(
    ("device", "hardware_id", "mac"),
    [
        ("COM5", BLUETOOTH + r"&0002\7&2A&0&000666AABBCC_C00000000", "000666AABBCC"),
        ("COM6", BLUETOOTH + r"&0000\7&2A&0&000000000000_00000002", ""),
        ("/dev/cu.Shimmer3-BBCC-RNI-SPP", "n/a", "BBCC"),
        ("COM3", "USB VID:PID=2A19:0C04", ""),
    ],
)
def test_a_ports_mac(device, hardware_id, mac):
    assert mac_of(device, hardware_id) == mac


def test_a_port_is_found_by_the_earlier_mac_or_by_the_labels_digits():
    paired = [Port("COM5", mac="020000000000"), Port("other", mac="000666AABBCC")]
    assert find_port("SN1", "020000000000", paired) == paired[0]
    assert find_port("Shimmer_0000", "", paired) == paired[0]
