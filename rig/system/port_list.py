"""This computer's serial ports, and what each seems to be. They are only listed, never opened."""

import re
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import BenchError
from rig.system.threads import in_background, outcome

if TYPE_CHECKING:
    from serial.tools.list_ports_common import ListPortInfo

_LISTING_DEADLINE_S = 15.0  # with Bluetooth on Windows, listing can stall
_ON_WINDOWS = re.compile(r"BTHENUM.*&([0-9A-F]{12})_")
_ON_MACOS = re.compile(r"(?:SHIMMER\w*|RN42|RNBT)[-_]([0-9A-F]{4})\b")
#: How the addresses of a Shimmer3's two makes of radio begin. The second is unconfirmed, and
#: other products have both.
_SHIMMER_RADIOS = ("000666", "E8EB1B")
_RADIO_ID_DIGITS = 4
_DOCK_USB_IDS = ("0403:6010", "0403:6011", "0483:52A4")  # unconfirmed; the first two are FTDI's
_NUMATO_USB_ID = "VID:PID=2A19:"


class PortKind(StrEnum):
    """What a port seems to lead to."""

    SHIMMER = "shimmer"
    BLUETOOTH = "bluetooth"
    INCOMING = "incoming"
    DOCK = "dock"
    NUMATO = "numato"
    OTHER = "other"


_IN_WORDS = {
    PortKind.BLUETOOTH: "A paired Bluetooth device, which may be a Shimmer",
    PortKind.INCOMING: "An incoming Bluetooth port, which the rig cannot use",
    PortKind.DOCK: "May be a Shimmer's dock or USB socket; the rig needs its Bluetooth port",
    PortKind.NUMATO: "Looks like a Numato relay board",
}


@dataclass(frozen=True)
class ListedPort:
    """One serial port."""

    port: str
    kind: PortKind
    mac: str  # upper-case digits: all 12, as many of the last as are known, or none
    description: str  # the system's own

    def summary(self) -> str:
        text = _IN_WORDS.get(self.kind, self.description)
        if self.kind is PortKind.SHIMMER:
            text = f"Looks like Shimmer {self.mac[-_RADIO_ID_DIGITS:]}"
        if len(self.mac) > _RADIO_ID_DIGITS:
            text += f" ({':'.join(re.findall('..', self.mac))})"
        return text


def list_ports(deadline_s: float = _LISTING_DEADLINE_S) -> list[ListedPort]:
    """Every serial port, with COM2 before COM10."""
    late = f"The serial ports were not listed in {deadline_s:g} s. Restart Bluetooth."
    listed = []
    for port in outcome(in_background(_system_ports), deadline_s, late):
        mac = mac_of(port.device, port.hwid)
        description = port.description or ""
        if description == "n/a":
            description = ""
        listed.append(ListedPort(port.device, _kind(port.hwid.upper(), mac), mac, description))
    return listed


def _system_ports() -> "list[ListPortInfo]":
    try:
        from serial.tools.list_ports import comports

        return sorted(comports())
    except Exception as error:  # even the import fails, on a Windows that lacks a function
        raise BenchError(f"The serial ports cannot be listed: {error}") from None


def mac_of(device: str, hardware_id: str) -> str:
    """The digits of the MAC that the system gives for a Bluetooth port, or "" if it gives none."""
    if on_windows := _ON_WINDOWS.search(hardware_id.upper()):
        if int(on_windows[1], 16) == 0:  # an incoming port
            return ""
        return on_windows[1]
    if on_macos := _ON_MACOS.search(device.upper()):
        return on_macos[1]
    if "rfcomm" in device:  # on Linux
        with suppress(OSError):
            address = Path("/sys/class/tty", Path(device).name, "address").read_text()
            return address.strip().replace(":", "").upper()
    return ""


def _kind(hardware_id: str, mac: str) -> PortKind:
    known_by_its_name = len(mac) == _RADIO_ID_DIGITS
    if known_by_its_name or mac.startswith(_SHIMMER_RADIOS):
        return PortKind.SHIMMER
    if mac:
        return PortKind.BLUETOOTH
    if _ON_WINDOWS.search(hardware_id):
        return PortKind.INCOMING
    if any(f"VID:PID={usb_id}" in hardware_id for usb_id in _DOCK_USB_IDS):
        return PortKind.DOCK
    if _NUMATO_USB_ID in hardware_id:
        return PortKind.NUMATO
    return PortKind.OTHER
