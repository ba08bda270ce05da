"""What kind of cable an instrument's address stands for."""

import re
import sys

_COM_PORT = re.compile(r"(?:\\\\\.\\)?(COM\d+):?", re.IGNORECASE)
_VISA_SERIAL = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
_PYSERIAL_URL = re.compile(r"[a-z]\w*://", re.IGNORECASE)


def serial_port_of(address: str) -> str | None:
    """The serial port that an address such as COM3 or ASRL3::INSTR names, as pyserial opens it."""
    name = address
    if visa := _VISA_SERIAL.fullmatch(address):
        name = visa[1]
        if name.isdigit() and sys.platform == "win32":
            return f"COM{name}"
    if com := _COM_PORT.fullmatch(name):
        return com[1].upper()
    if visa or name.startswith("/") or _PYSERIAL_URL.match(name):
        return name
    return None


def is_rs232(address: str) -> bool:
    return serial_port_of(address) is not None


def is_visa_serial(address: str) -> bool:
    """Whether it names a serial port in VISA's way, which a vendor's VISA may map as it likes."""
    return _VISA_SERIAL.fullmatch(address) is not None


def is_lan(address: str) -> bool:
    return address.upper().startswith("TCPIP")


def is_raw_socket(address: str) -> bool:
    """Whether it is that of a plain TCP port, where a line feed ends a message."""
    return address.upper().endswith("SOCKET")


def is_usb(address: str) -> bool:
    return address.upper().startswith("USB") and "::" in address


def is_gpib(address: str) -> bool:
    return address.upper().startswith("GPIB") and "::" in address
