"""Other boards for the jig's relays: Waveshare's Modbus board, and a Keysight DAQ mainframe."""

import re
import struct
from functools import partial

from rig.sim.jig.relays import Coils
from rig.sim.links.ports import Channel
from rig.sim.links.scpi import Instrument, ScpiError
from rig.sim.loop import Loop

_FRAME_BYTES = 8
_EXCHANGE_S = 0.02  # both frames at 9600 baud


class Waveshare:
    def __init__(self, loop: Loop, coils: Coils, *, bytes_reversed: bool) -> None:
        self._loop, self._coils, self._reversed = loop, coils, bytes_reversed
        self._heard = b""

    def accept(self, channel: Channel) -> "Waveshare":
        self._channel, self._heard = channel, b""
        return self

    def received(self, data: bytes) -> None:
        self._heard += data
        if len(self._heard) >= _FRAME_BYTES:
            frame, self._heard = self._heard, b""
            if frame[0] == 1 and frame == _with_crc(frame[:6]):  # anything else gets silence
                self._loop.after(_EXCHANGE_S, partial(self._answer, frame))

    def disconnected(self) -> None:
        """The relays hold."""

    def _answer(self, frame: bytes) -> None:
        function, address, value = struct.unpack(">BHH", frame[1:6])
        reply, state = bytes([1, function | 0x80, 3]), self._coils.commanded
        if function == 5 and value in (0, 0xFF00) and (address < 32 or address == 0xFF):
            mask = 2**32 - 1 if address == 0xFF else 1 << address
            self._coils.command(state | mask if value else state & ~mask)
            reply = frame[:6]
        elif (function, address, value) == (1, 0, 32):
            reply = b"\1\1\4" + state.to_bytes(4, "big" if self._reversed else "little")
        elif (function, address, value) == (3, 0x8000, 1):
            reply = b"\1\3\2" + (300).to_bytes(2)
        self._channel.send(_with_crc(reply))


def _with_crc(message: bytes) -> bytes:
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return message + crc.to_bytes(2, "little")


class Daq(Instrument):
    """With a card of 20 latching relays in its first slot."""

    def __init__(self, loop: Loop, coils: Coils, model: str) -> None:
        maker = "HEWLETT-PACKARD" if model == "34970A" else "Keysight Technologies"
        super().__init__(loop, f"{maker},{model},SIM00003,A.02.04-00.16-11.29-00.02-02-01")
        self._coils = coils
        coils.command(0b100_0001_0001)  # as its last user left it
        self.on("ROUTe:CLOSe", lambda text: coils.command(coils.commanded | _mask(text)), 0.015)
        self.on("ROUTe:OPEN", lambda text: coils.command(coils.commanded & ~_mask(text)), 0.015)
        self.on(
            "ROUTe:CLOSe?",
            lambda text: ",".join(str(coils.commanded >> n & 1) for n in _bits(text)),
        )

    def reset(self) -> None:
        self._coils.command(0)


def _bits(text: str) -> list[int]:
    spans = re.findall(r"(\d+)(?::(\d+))?", text)
    bits = [n - 101 for first, last in spans for n in range(int(first), int(last or first) + 1)]
    if not bits or not 0 <= min(bits) <= max(bits) < 20:
        raise ScpiError(112, "Channel list: channel number out of range")
    return bits


def _mask(text: str) -> int:
    return sum(1 << bit for bit in set(_bits(text)))
