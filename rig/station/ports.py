"""Which port a scanned unit is on. Ports are only listed here, never opened."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rig.errors import BenchError
from rig.system.threads import in_background, outcome

_LISTING_DEADLINE_S = 3.0  # with Bluetooth on Windows, listing can stall


@dataclass(frozen=True)
class Port:
    port: str
    label: str = ""
    mac: str = ""  # upper-case digits: all 12, or as many of the last as are known


def paired_ports() -> list[Port]:
    from serial.tools.list_ports import comports

    try:
        listed = outcome(in_background(comports), _LISTING_DEADLINE_S, "")
    except (BenchError, OSError):
        return []
    return [Port(one.device, mac=mac) for one in listed if (mac := mac_of(one.device, one.hwid))]


def mac_of(device: str, hardware_id: str) -> str:
    """From what Windows, macOS or Linux says of a Bluetooth port. An incoming port has none."""
    if found := re.search(r"BTHENUM.*&([0-9A-F]{12})_", hardware_id.upper()):
        return found[1] if int(found[1], 16) else ""
    if found := re.search(r"(?:SHIMMER\w*|RN42|RNBT)[-_]([0-9A-F]{4})\b", device.upper()):
        return found[1]
    if "rfcomm" in device:
        with suppress(OSError):
            return digits(Path("/sys/class/tty", Path(device).name, "address").read_text())
    return ""


def named_ports(table: Mapping[str, str]) -> list[Port]:
    return [
        Port(port, name, digits(name) if len(digits(name)) == 12 else "")
        for name, port in table.items()
    ]


def digits(label: str) -> str:
    """The MAC that a label gives, whole or as the radio's four-digit id; else nothing."""
    text = label.strip().upper()
    if whole := re.fullmatch(r"(?:[0-9A-F]{2}[:-]?){6}", text):
        return re.sub("[:-]", "", whole[0])
    found = re.fullmatch(r"(?:SHIMMER\w*[-_ ])?([0-9A-F]{4})", text)
    return found[1] if found else ""


def same_unit(one: str, other: str) -> bool:
    return bool(one and other) and (one.endswith(other) or other.endswith(one))


def find_port(label: str, known_mac: str, ports: list[Port]) -> Port | None:
    """By the bench file's table, by the label's digits, or by the MAC that it had last time."""
    for matches in (
        [port for port in ports if port.label == label],
        [port for port in ports if same_unit(port.mac, digits(label))],
        [port for port in ports if same_unit(port.mac, known_mac)],
    ):
        if len({port.port for port in matches}) == 1:
            return matches[0]
    return None
