"""LogAndStream on the Bluetooth link: commands, stored settings, start and stop."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.sim.faults import Faults
from rig.sim.loop import Loop
from rig.sim.unit import wire
from rig.sim.unit.sampler import Sampler

ACK, NACK = b"\xff", b"\xfe"
_FLASH_WRITE_S = 0.03
_DEFAULT_REGISTERS = bytes.fromhex("02801000000000000002")
_DEFAULT_SETTINGS = bytes.fromhex("800201e02000509b1908") + 2 * _DEFAULT_REGISTERS

#: Opcode: fixed argument bytes, and which of them counts the data that follow.
_SHAPES: dict[int, tuple[int, int | None]] = {
    **dict.fromkeys((0x8B, 0xA3, 0x5E, 0xFF), (1, None)),
    **dict.fromkeys((0x05, 0x66), (2, None)),
    **dict.fromkeys((0x08, 0x63, 0x69, 0x8E, 0x9A), (3, None)),
    **dict.fromkeys((0x67, 0x8C), (3, 0)),
    0x61: (3, 2),
    0x79: (1, 0),
    0x8F: (8, None),
}
_SAVED = (0x05, 0x08, 0x61, 0x67, 0x79, 0x8C, 0x5E, 0x5A)


@dataclass(frozen=True)
class Build:
    """What a unit says about itself."""

    mac: bytes
    name: bytes
    version: tuple[int, int, int] = (1, 1, 3)
    board: tuple[int, int, int] = (47, 4, 0)
    battery_counts: int = 2800
    is_3r: bool = False

    def since(self, *version: int) -> bool:
        return self.is_3r or self.version >= version

    @property
    def start_s(self) -> float:
        """Less what the sampler withholds."""
        return (0.4 if self.is_3r else 1.3 if self.since(1) and self.shared_clock else 1.2) - 0.065

    @property
    def shared_clock(self) -> bool:
        return self.board[0] == 47 and self.board[1] >= 4


class Firmware:
    def __init__(self, loop: Loop, build: Build, sampler: Sampler, faults: Faults) -> None:
        self._loop, self.build, self._sampler, self._faults = loop, build, sampler, faults
        self.send: Callable[[bytes], None] = lambda message: None
        self.send_packets: Callable[[wire.Rows], None] = lambda rows: None
        self.infomem = bytearray(512)
        self.infomem[224:230] = build.mac
        self.eeprom = bytearray(b"\xff" * 2032)
        self._name = build.name
        self._clock_offset: int | None = None
        self.crc_bytes, self._prefix = 0, True
        self.streaming = self._logging = self._sampling = self._docked = self._red_led = False
        self._heard = b""
        self._blocked = False
        self._pending: bytes | None = None
        self._reset(b"")
        self._docked = "docked" in faults
        self.unknown: list[int] = []  # opcodes that it was sent and does not have
        self._handlers = self._command_table()
        if not build.since(0, 15, 4):
            del self._handlers[0xA3]
        if not build.since(0, 16, 13):
            del self._handlers[0xFF]

    def _command_table(self) -> dict[int, Callable[[bytes], bytes]]:
        return {
            0x96: lambda _: ACK,
            0xFF: lambda _: NACK,
            0x3F: lambda _: b"\xff\x25" + bytes([10 if self.build.is_3r else 3]),
            0x2E: lambda _: b"\xff\x2f" + self._version(),
            0x3E: lambda _: b"\xff\x3d" + bytes(range(1, 9)),
            0x7B: lambda _: bytes([0xFF, 0x7A, len(self._name)]) + self._name,
            0x79: self._set_name,
            0x72: lambda _: ACK + self._status(),
            0x95: lambda _: b"\xff\x8a\x94" + _le(self._battery_counts(), 2) + b"\xc0",
            0x01: self._inquiry,
            0x03: lambda _: b"\xff\x04" + self.infomem[0:2],
            0x05: lambda args: self._store(0, args),
            0x08: lambda args: self._store(3, args),
            0x5E: lambda args: self._store(9, bytes([self.infomem[9] & 0xFE | args[0] & 1])),
            0x60: lambda _: bytes([0xFF, 0x5F, self.infomem[9] & 1]),
            0x5A: self._reset,
            0x61: self._set_registers,
            0x63: self._get_registers,
            0x66: lambda args: _read(0x65, bytes(self.build.board).ljust(16, b"\xff"), args),
            0x69: lambda args: _read(0x68, self.eeprom, args),
            0x67: self._write_eeprom,
            0x8E: lambda args: _read(0x8D, self.infomem, args),
            0x8C: self._write_infomem,
            0x9A: self._calibration_dump,
            0x8F: self._set_clock,
            0x91: lambda _: b"\xff\x90" + _le(self._ticks() + (self._clock_offset or 0), 8),
            0x8B: self._set_crc,
            0xA3: self._set_prefix,
            0x06: self._toggle_led,
            0x07: lambda _: self.sense(streaming=True),
            0x20: lambda _: self.sense(streaming=False),
            0x92: lambda _: self.sense(logging=not self._docked),
            0x93: lambda _: self.sense(logging=False),
            0x70: lambda _: self.sense(streaming=True, logging=not self._docked),
            0x97: lambda _: self.sense(streaming=False, logging=False),
        }

    def receive(self, data: bytes) -> None:
        """An unknown opcode is dropped alone, so that its arguments run as commands."""
        self._heard += data
        while self._heard:
            shapes = _SHAPES if self._heard[0] in self._handlers else {}
            fixed, count_at = shapes.get(self._heard[0], (0, None))
            size = 1 + fixed
            if count_at is not None and len(self._heard) >= size:
                size += self._heard[1 + count_at]
            if len(self._heard) < size:
                return
            command, self._heard = self._heard[:size], self._heard[size:]
            if self._blocked:
                self._pending = command  # there is room for one
            else:
                self._execute(command)

    def disconnected(self) -> None:
        self.sense(streaming=False)
        self._prefix, self._pending = True, None
        if self.build.since(0, 15):
            self.crc_bytes, self._heard = 0, b""

    def dock(self, docked: bool) -> None:
        self._docked = docked
        self._push_status()

    def catch_up(self) -> None:
        if self._sampling:
            rows = self._sampler.packets_until(self._loop.now_s)
            sending = self.streaming or "fw-logging-sends" in self._faults
            if rows is not None and sending and "no-stream" not in self._faults:
                covered = rows if self.build.since(0, 15) else np.roll(rows, -1, axis=1)
                crcs = wire.with_crc(covered, self.crc_bytes)[:, rows.shape[1] :]
                self.send_packets(np.hstack([rows, crcs]))

    @property
    def dropped_share(self) -> float:
        """Of the packets, before they reach the radio."""
        rate_hz = 32768 / max(1, int.from_bytes(self.infomem[:2], "little"))
        percent = self._faults.get("fw-radio-loss", 0) + self._logging * self._faults.get(
            "fw-logging-loss", 0
        )
        return percent / 100 + max(0, 1 - self._faults.get("fw-throughput", np.inf) / rate_hz)

    def sense(self, streaming: bool | None = None, logging: bool | None = None) -> bytes:
        was_sensing = self.sensing
        self.streaming = self.streaming if streaming is None else streaming
        self._logging = self._logging if logging is None else logging
        if self.sensing and not was_sensing:
            self._block(self.build.start_s, self._begin_sampling)
        elif was_sensing and not self.sensing:
            self._sampling = False
            self._sampler.stop()
        return ACK

    @property
    def sensing(self) -> bool:
        return self.streaming or self._logging

    def _execute(self, command: bytes) -> None:
        if not (handler := self._handlers.get(command[0])):
            self.unknown.append(command[0])
            return
        if "status-push" in self._faults:
            self._push_status()
        if command[0] == 0x20 and self._blind_to_stop():
            self._say(ACK)
        elif command[0] not in _SAVED:
            self._say(handler(command[1:]))
            if command[0] in (0x07, 0x20) and "fw-extra-status" in self._faults:
                self._push_status()
            if command[0] == 0x63 and self.streaming and "fw-false-ack" in self._faults:
                self._loop.after(0.2, lambda: self._say(ACK * self.streaming))
        elif self.sensing and self.build.since(1):
            self._say(NACK)
        else:
            if command[0] in (0x05, 0x08, 0x5E):
                self.sense(streaming=False, logging=False)
            self._block(_FLASH_WRITE_S, lambda: self._say(handler(command[1:])))

    def _blind_to_stop(self) -> bool:
        """Before 1.0, a stop that comes ahead of the first sample is acknowledged and ignored."""
        return self.streaming and not self.build.since(1) and not self._sampler.has_ticked

    def _block(self, seconds: float, then: Callable[[], None]) -> None:
        def resume() -> None:
            self._blocked = False
            then()
            pending, self._pending = self._pending, None
            if pending:
                self._execute(pending)

        self._blocked = True
        self._loop.after(seconds, resume)

    def _begin_sampling(self) -> None:
        divider, sensors = int.from_bytes(self.infomem[:2], "little"), bytes(self.infomem[3:6])
        if self.sensing and divider >= 8 and any(sensors):
            registers = [bytes(self.infomem[at : at + 10]) for at in (10, 20)]
            self._sampler.start(self._loop.now_s, divider, sensors, registers)
            self._sampling = True

    def _say(self, message: bytes) -> None:
        # Before 0.15 it holds one message, and loses what comes while a packet is being sent.
        if message and not (
            self._sampling and not self.build.since(0, 15) and self._sampler.is_sending()
        ):
            row = np.frombuffer(message, np.uint8)[None, :]
            self.send(wire.with_crc(row, self.crc_bytes).tobytes())

    def _status(self) -> bytes:
        flags = [self._docked, self.sensing, self._clock_offset is not None, self._logging]
        flags += [
            self.streaming or "fw-stuck-streaming" in self._faults,
            True,
            False,
            self._red_led,
        ]
        status = sum(flag << bit for bit, flag in enumerate(flags))
        return bytes([0x8A, 0x71, status]) + bytes(self.build.is_3r)

    def _push_status(self) -> None:
        self._say(ACK * self._prefix + self._status())

    def _battery_counts(self) -> int:
        return self.build.battery_counts & (0xFF if "fw-battery" in self._faults else 0xFFF)

    def _version(self) -> bytes:
        major, minor, patch = self.build.version
        return _le(3, 2) + _le(major, 2) + bytes([minor, patch])

    def _ticks(self) -> int:
        return self._sampler.ticks_at(self._loop.now_s)

    def _store(self, offset: int, data: bytes) -> bytes:
        self.infomem[offset : offset + len(data)] = data
        self.infomem[5] &= ~(self.infomem[3] & 0x18)  # 24-bit wins over 16-bit
        if self.build.shared_clock:
            self.infomem[11] |= 0x08
        return ACK

    def _reset(self, _: bytes) -> bytes:
        return self._store(0, _DEFAULT_SETTINGS)

    def _inquiry(self, _: bytes) -> bytes:
        ids = wire.channel_ids(bytes(self.infomem[3:6]))
        setup = self.infomem[6:10] + bytes(3 * self.build.is_3r)
        return b"\xff\x02" + self.infomem[0:2] + setup + bytes([len(ids), 1]) + ids

    def _set_registers(self, args: bytes) -> bytes:
        chip, start, count = args[:3]
        ignored = chip == 1 and "ignored-write" in self._faults
        if chip < 2 and start < 10 and count <= 10 and not ignored:
            self._store(10 + 10 * chip + start, args[3:])
        return ACK

    def _get_registers(self, args: bytes) -> bytes:
        chip, start, count = args
        if chip > 1 or start > 9 or count > 10:
            count = 0
        return bytes([0xFF, 0x62, count]) + self.infomem[10 + 10 * chip + start :][:count]

    def _write_infomem(self, args: bytes) -> bytes:
        offset = int.from_bytes(args[1:3], "little")
        return self._store(offset, args[3:]) if args[0] <= 128 and offset + args[0] <= 512 else b""

    def _write_eeprom(self, args: bytes) -> bytes:
        offset = int.from_bytes(args[1:3], "little")
        if args[0] > 128 or offset + args[0] > len(self.eeprom):
            return NACK
        self.eeprom[offset : offset + args[0]] = args[3:]
        return ACK

    def _calibration_dump(self, args: bytes) -> bytes:
        dump = (_le(536, 2) + _le(3, 2) + self._version()).ljust(2**16 + 256, b"\0")
        return b"\xff\x99" + args + dump[int.from_bytes(args[1:], "little") :][: args[0]]

    def _set_name(self, args: bytes) -> bytes:
        self._name = args[1:13]
        return ACK

    def _set_clock(self, args: bytes) -> bytes:
        self._clock_offset = int.from_bytes(args, "little") - self._ticks()
        return ACK

    def _set_crc(self, args: bytes) -> bytes:
        self.crc_bytes = args[0] if args[0] <= 2 else 0
        if args[0] and not self.build.since(0, 15):
            self.crc_bytes = 2
        return ACK

    def _set_prefix(self, args: bytes) -> bytes:
        self._prefix = bool(args[0])
        return ACK

    def _toggle_led(self, _: bytes) -> bytes:
        self._red_led = not self._red_led
        return ACK


def _le(value: int, size: int) -> bytes:
    return value.to_bytes(size, "little")


def _read(opcode: int, memory: bytes | bytearray, args: bytes) -> bytes:
    count, offset = args[0], int.from_bytes(args[1:], "little")
    if count > 128 or offset + count > len(memory):
        return ACK
    return bytes([0xFF, opcode, count]) + memory[offset : offset + count]
