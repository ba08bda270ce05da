"""A USB bus with one USBTMC instrument on it, in place of libusb.

The descriptors and the transfers follow the USBTMC specification; the rest is PyUSB's and
pyvisa-py's own code.
"""

import array
import errno
import struct
from types import SimpleNamespace

import usb.backend
import usb.core

VENDOR = 0x0957
PRODUCT = 0x2807
SERIAL = "MY0001"
ADDRESS = f"USB0::0x{VENDOR:04X}::0x{PRODUCT:04X}::{SERIAL}::INSTR"
_HEADER = struct.Struct("<BBBxIB3x")  # message id, tag, inverse tag, size, end of message
_COMMAND, _REPLY = 1, 2
_GET_DESCRIPTOR = 6
_BULK_OUT, _BULK_IN = 0x02, 0x81


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class UsbBus(usb.backend.IBackend):
    """Passes the instrument's messages to `link`, which is a link to a simulated instrument."""

    def __init__(self, link, *, plugged_in=True, permitted=True):
        self._link = link
        self._plugged_in = plugged_in
        self._permitted = permitted
        self._message = b""
        self._asking_tag = 0
        self.is_being_read = False

    def enumerate_devices(self):
        return ["device"] if self._plugged_in else []

    def get_device_descriptor(self, device):
        return Descriptor(idVendor=VENDOR, idProduct=PRODUCT, iSerialNumber=3, bNumConfigurations=1)

    def get_configuration_descriptor(self, device, configuration):
        return Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternative, configuration):
        if alternative:
            raise IndexError
        return Descriptor(bNumEndpoints=2, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def get_endpoint_descriptor(self, device, endpoint, *_):
        address = (_BULK_OUT, _BULK_IN)[endpoint]
        return Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=512)

    def open_device(self, device):
        if not self._permitted:
            raise usb.core.USBError("Access denied", errno=errno.EACCES)
        return "handle"

    def get_configuration(self, handle):
        return 1

    def _do_nothing(self, *_):
        pass

    close_device = claim_interface = release_interface = _do_nothing

    def ctrl_transfer(self, handle, request_type, request, value, index, data, timeout):
        reply = b"\x01" + bytes(23)  # success, and no special capability
        if request == _GET_DESCRIPTOR:
            text = SERIAL.encode("utf-16-le") if value & 0xFF else b"\x09\x04"  # or its language
            reply = bytes([len(text) + 2, 3]) + text
        return _fill(data, reply)

    def bulk_write(self, handle, endpoint, interface, data, timeout):
        kind, tag, _, size, ends = _HEADER.unpack_from(data)
        if kind == _COMMAND:
            self._message += bytes(data[_HEADER.size : _HEADER.size + size])
            if ends:
                self._link.send(self._message, 10)
                self._message = b""
        else:
            self._asking_tag = tag
        return len(data)

    def bulk_read(self, handle, endpoint, interface, buffer, timeout):
        self.is_being_read = True
        text = self._link.receive(timeout / 1000).encode() + b"\n"
        self.is_being_read = False
        tag = self._asking_tag
        return _fill(buffer, _HEADER.pack(_REPLY, tag, ~tag & 0xFF, len(text), 1) + text)


def _fill(buffer, data):
    buffer[: len(data)] = array.array("B", data)
    return len(data)
