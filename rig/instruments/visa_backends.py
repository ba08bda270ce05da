"""Choosing the VISA that can reach an address, and saying what to install if none can."""

import sys
import threading
from functools import cache
from typing import Any

from rig.errors import InputError
from rig.instruments.addresses import is_gpib, is_lan, is_usb

AUTOMATIC = ""
BUILT_IN = "@py"
_VENDORS = "@ivi"
_OPEN_TIMEOUT_MS = 5000
_VENDOR_VISA = "Keysight IO Libraries Suite or NI-VISA"

_MAKING_MANAGER = threading.Lock()  # PyVISA shares one, and does not guard its making


class NotConnected(Exception):
    """No VISA could open the address. `advice`, if there is any, says what would help."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(cause)
        self.advice = advice


def open_resource(address: str, backend: str) -> Any:
    """Open a PyVISA resource.

    With no `backend` named, the LAN goes through the built-in one. Anything else goes through a
    vendor's VISA if one is installed, since its driver then owns the device, and else the built-in.
    """
    vendors_failure = None
    if backend == AUTOMATIC and not is_lan(address) and (vendors := _vendors_manager()):
        try:
            return vendors.open_resource(address, open_timeout=_OPEN_TIMEOUT_MS)
        except Exception as error:
            vendors_failure = error
    manager = _manager(backend or BUILT_IN)
    try:
        return manager.open_resource(address, open_timeout=_OPEN_TIMEOUT_MS)
    except Exception as error:  # each backend has failures of its own
        if vendors_failure:
            advice = "Check that the installed VISA's own program lists it at this address."
            raise NotConnected(str(vendors_failure), advice) from None
        if backend in (AUTOMATIC, BUILT_IN):
            raise _explained(address, error) from None
        raise NotConnected(str(error), "") from None


def _manager(backend: str) -> Any:
    import pyvisa

    try:
        with _MAKING_MANAGER:
            return pyvisa.ResourceManager(backend)
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".:")
        raise InputError(
            f"The VISA backend '{backend}' cannot load: {cause}. Install {_VENDOR_VISA}, with as "
            "many bits as this Python has, or take visa_backend out of the bench file."
        ) from None


@cache  # looking for one takes half a second
def _vendors_manager() -> Any | None:
    try:
        return _manager(_VENDORS)
    except InputError:
        return None


def _explained(address: str, error: Exception) -> NotConnected:
    """Why the built-in backend could not open an address, and what to do about it."""
    cause = str(error).split("\n")[0].rstrip(".")
    if is_usb(address):
        return NotConnected(cause, _usb_advice(address))
    if is_gpib(address):
        advice = f"For GPIB, install the adapter's driver with its maker's VISA: {_VENDOR_VISA}."
        if sys.platform == "linux":
            advice += " linux-gpib with `pip install gpib-ctypes` will do too."
        return NotConnected("no GPIB driver reaches it", advice)
    if "::" not in address:
        advice = (
            f"An alias needs the VISA that defines it: {_VENDOR_VISA}. Or give a whole address, "
            "such as TCPIP0::192.0.2.10::INSTR or COM3."
        )
        return NotConnected("it is not an address", advice)
    return NotConnected(cause, "")


def _usb_advice(address: str) -> str:
    import libusb_package

    try:
        vendor, product = (int(field, 0) for field in address.split("::")[1:3])
        is_plugged_in = libusb_package.find(idVendor=vendor, idProduct=product) is not None
    except Exception:  # such as on a computer that offers no USB at all
        return f"USB cannot be searched on this computer. Install {_VENDOR_VISA}."
    if not is_plugged_in:
        return (
            f"No USB device {vendor:04X}:{product:04X} is plugged in. Switch it on, and check its "
            "cable and the address that its own I/O menu shows."
        )
    advice = (
        "Such a device is plugged in, so check the serial number in the address. If it is right, "
    )
    if sys.platform == "win32":
        return advice + f"Windows lacks its driver: install {_VENDOR_VISA}."
    if sys.platform == "linux":
        rule = f'SUBSYSTEM=="usb", ATTR{{idVendor}}=="{vendor:04x}", MODE="0660", GROUP="dialout"'
        return advice + (
            "this user may not open it: join the group dialout, put this line in "
            f"/etc/udev/rules.d/70-ecg-rig.rules, and plug it in again: {rule}"
        )
    return advice + "close any other program that uses it."
