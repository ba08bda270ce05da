"""Telling from a label which port its unit is on."""

from rig.station.ports import Port, find_port


def test_a_port_is_found_by_the_earlier_mac_or_by_the_labels_digits():
    paired = [Port("COM5", mac="020000000000"), Port("other", mac="000666AABBCC")]
    assert find_port("SN1", "020000000000", paired) == paired[0]
    assert find_port("Shimmer_0000", "", paired) == paired[0]
