"""Which port a scanned unit is on. Ports are only listed here, never opened."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rig.errors import BenchError
from rig.system.port_list import list_ports

_LISTING_DEADLINE_S = 3.0  # with Bluetooth on Windows, listing can stall
_WHOLE_MAC_DIGITS = 12


@dataclass(frozen=True)
class Port:
    """A serial port that a unit may be on."""

    port: str
    label: str = ""  # its key under [unit.ports] in the bench file
    mac: str = ""  # upper-case digits: all 12, or as many of the last as are known


def paired_ports() -> list[Port]:
    """This computer's Bluetooth ports, or none if they cannot be listed in time."""
    try:
        listed = list_ports(_LISTING_DEADLINE_S)
    except BenchError:
        return []
    return [Port(port.port, mac=port.mac) for port in listed if port.mac]


def named_ports(table: Mapping[str, str]) -> list[Port]:
    """The ports of a bench file's [unit.ports]. A label counts as a MAC only if it is whole."""
    named = []
    for label, port in table.items():
        mac = mac_digits(label)
        if len(mac) != _WHOLE_MAC_DIGITS:
            mac = ""
        named.append(Port(port, label, mac))
    return named


def mac_digits(label: str) -> str:
    """The MAC that a label gives, whole or as the radio's four-digit id, or "" if it gives none."""
    text = label.strip().upper()
    if re.fullmatch(r"(?:[0-9A-F]{2}[:-]?){6}", text):
        return re.sub("[:-]", "", text)
    if radio_id := re.fullmatch(r"(?:SHIMMER\w*[-_ ])?([0-9A-F]{4})", text):
        return radio_id[1]
    return ""


def same_unit(mac: str, other_mac: str) -> bool:
    """Whether two MACs, either of which may be only its last digits, are known and agree."""
    if not mac or not other_mac:
        return False
    return mac.endswith(other_mac) or other_mac.endswith(mac)


def find_port(label: str, earlier_mac: str, ports: list[Port]) -> Port | None:
    """The one port that fits the bench file's table, the label's digits, or last time's MAC."""
    by_table = [port for port in ports if port.label == label]
    by_digits = [port for port in ports if same_unit(port.mac, mac_digits(label))]
    by_earlier_mac = [port for port in ports if same_unit(port.mac, earlier_mac)]
    for matches in (by_table, by_digits, by_earlier_mac):
        if len({port.port for port in matches}) == 1:
            return matches[0]
    return None
