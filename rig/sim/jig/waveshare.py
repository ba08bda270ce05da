"""A Waveshare Modbus RTU board of 32 relays."""

import struct
from enum import IntEnum
from functools import partial
from typing import Literal, Self

from rig.sim.jig.coils import Coils
from rig.sim.links.ports import Channel
from rig.sim.loop import Loop

_MODBUS_ID = 1
_RELAYS = 32
_REQUEST_BYTES = 8
_CRC_BYTES = 2
_CRC_POLYNOMIAL = 0xA001
_EXCHANGE_S = 0.02  # request and reply at 9600 baud

_COIL_ON = 0xFF00
_COIL_OFF = 0x0000
_ALL_COILS_ADDRESS = 0xFF
_VERSION_ADDRESS = 0x8000
_VERSION = 300
_EXCEPTION_FLAG = 0x80
_ILLEGAL_VALUE = 3


class _Function(IntEnum):
    READ_COILS = 1
    READ_REGISTERS = 3
    WRITE_COIL = 5


class Waveshare:
    """A Modbus slave. `bytes_reversed` makes it report the highest relays first."""

    def __init__(self, loop: Loop, coils: Coils, *, bytes_reversed: bool) -> None:
        self._loop = loop
        self._coils = coils
        self._byte_order: Literal["big", "little"] = "big" if bytes_reversed else "little"
        self._heard = b""

    def accept(self, channel: Channel) -> Self:
        self._channel = channel
        self._heard = b""
        return self

    def received(self, data: bytes) -> None:
        """Take in a request. One that is damaged, too long or for another board gets silence."""
        self._heard += data
        if len(self._heard) < _REQUEST_BYTES:
            return
        frame = self._heard
        self._heard = b""
        request = frame[: _REQUEST_BYTES - _CRC_BYTES]
        if request[0] == _MODBUS_ID and frame == _with_crc(request):
            self._loop.after(_EXCHANGE_S, partial(self._answer, request))

    def disconnected(self) -> None:
        """The relays stay as they are."""

    def _answer(self, request: bytes) -> None:
        self._channel.send(_with_crc(self._obey(request)))

    def _obey(self, request: bytes) -> bytes:
        _, function, address, value = struct.unpack(">BBHH", request)
        if function == _Function.WRITE_COIL and value in (_COIL_ON, _COIL_OFF):
            if address == _ALL_COILS_ADDRESS:
                self._coils.switch(2**_RELAYS - 1, on=value == _COIL_ON)
                return request
            if address < _RELAYS:
                self._coils.switch(1 << address, on=value == _COIL_ON)
                return request
        if function == _Function.READ_COILS and address == 0 and value == _RELAYS:
            states = self._coils.commanded.to_bytes(_RELAYS // 8, self._byte_order)
            return _data_reply(function, states)
        if function == _Function.READ_REGISTERS and address == _VERSION_ADDRESS and value == 1:
            return _data_reply(function, _VERSION.to_bytes(2, "big"))
        return bytes([_MODBUS_ID, function | _EXCEPTION_FLAG, _ILLEGAL_VALUE])


def _data_reply(function: int, data: bytes) -> bytes:
    return bytes([_MODBUS_ID, function, len(data)]) + data


def _with_crc(message: bytes) -> bytes:
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _ in range(8):
            carry = crc & 1
            crc >>= 1
            if carry:
                crc ^= _CRC_POLYNOMIAL
    return message + crc.to_bytes(_CRC_BYTES, "little")
