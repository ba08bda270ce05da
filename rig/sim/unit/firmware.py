"""LogAndStream on the Bluetooth link: commands, stored settings, start and stop."""

import math
from collections.abc import Callable

import numpy as np

from rig.sim.faults import Faults
from rig.sim.loop import Loop
from rig.sim.unit import commands, wire
from rig.sim.unit.build import Build
from rig.sim.unit.commands import ACK, NACK, Opcode, Reply, counted_reply, reply
from rig.sim.unit.memory import Memory, count_and_offset, read_block
from rig.sim.unit.sampler import CRYSTAL_HZ, WITHHELD_S, Sampler

_FLASH_WRITE_S = 0.03
_FALSE_ACK_DELAY_S = 0.2
_DOCKED_LATER_S = 0.2  # from the start of sampling, with that fault
_LEAST_DIVIDER = 8  # below it, a start is acknowledged and nothing is sampled
_MOST_CRC_BYTES = 2
_LONGEST_NAME = 12

_SHIMMER3 = 3  # hardware ids
_SHIMMER3R = 10
_LOG_AND_STREAM = 3  # the firmware's id
_MCU_SERIAL = bytes(range(1, 9))
_BOARD_ID_PAGE_BYTES = 16
_CHARGER_SUSPENDED = 0xC0
_CHARGER_UNKNOWN = 0xFF
_CALIBRATION_BYTES = 536
_SAMPLES_PER_PACKET = 1

#: Obeys one command: it gets the bytes after the opcode, and returns the reply.
_Handler = Callable[[bytes], bytes]


class Firmware:
    """A Shimmer's command interpreter, with the quirks of the version in `build`.

    Bytes come in through `receive`. They go out through `send` and `send_packets`, which the radio
    sets.
    """

    def __init__(self, loop: Loop, build: Build, sampler: Sampler, faults: Faults) -> None:
        self._loop = loop
        self.build = build
        self._sampler = sampler
        self._faults = faults
        self.send: Callable[[bytes], None] = lambda message: None
        self.send_packets: Callable[[wire.Rows], None] = lambda rows: None

        self._memory = Memory(build, faults)
        self.infomem = self._memory.infomem
        self.eeprom = self._memory.eeprom
        self._name = build.name
        self._clock_offset_ticks: int | None = None  # until the clock is set
        self.crc_bytes = 0
        self._ack_before_push = True
        self._red_led = False
        self._docked = "docked" in faults

        self.streaming = False
        self.logging = "left-logging" in faults and not self._docked
        self._sampling = False  # true only once the slow start is over
        self._streams = 0

        self._heard = b""
        self._busy = False
        self._waiting_command: bytes | None = None
        self.unknown: list[int] = []  # opcodes that it was sent and does not have
        self._handlers = self._command_table()
        self._begin_sampling()  # if it is logging already

    def _command_table(self) -> dict[int, _Handler]:
        memory = self._memory
        handlers: dict[int, _Handler] = {
            Opcode.PING: lambda _: ACK,
            Opcode.GET_HARDWARE: self._get_hardware,
            Opcode.GET_VERSION: lambda _: reply(Reply.VERSION, self._version()),
            Opcode.GET_MCU_SERIAL: lambda _: reply(Reply.MCU_SERIAL, _MCU_SERIAL),
            Opcode.GET_BOARD_ID: self._get_board_id,
            Opcode.GET_NAME: lambda _: counted_reply(Reply.NAME, self._name),
            Opcode.SET_NAME: self._set_name,
            Opcode.GET_STATUS: lambda _: ACK + self._status(),
            Opcode.GET_BATTERY: self._get_battery,
            Opcode.INQUIRY: self._inquiry,
            Opcode.GET_RATE: memory.get_rate,
            Opcode.SET_RATE: memory.set_rate,
            Opcode.SET_SENSORS: memory.set_sensors,
            Opcode.GET_EXPANSION_POWER: memory.get_expansion_power,
            Opcode.SET_EXPANSION_POWER: memory.set_expansion_power,
            Opcode.RESET_SETTINGS: memory.reset_settings,
            Opcode.GET_REGISTERS: memory.get_registers,
            Opcode.SET_REGISTERS: self._set_registers,
            Opcode.READ_EEPROM: memory.read_eeprom,
            Opcode.WRITE_EEPROM: memory.write_eeprom,
            Opcode.READ_INFOMEM: memory.read_infomem,
            Opcode.WRITE_INFOMEM: self._write_infomem,
            Opcode.READ_CALIBRATION: self._read_calibration,
            Opcode.GET_CLOCK: self._get_clock,
            Opcode.SET_CLOCK: self._set_clock,
            Opcode.SET_CRC: self._set_crc,
            Opcode.TOGGLE_LED: self._toggle_led,
            Opcode.START_STREAMING: lambda _: self.sense(streaming=True, logging=self.logging),
            Opcode.STOP_STREAMING: lambda _: self.sense(streaming=False, logging=self.logging),
            # In the dock, the card belongs to the computer, so nothing is logged.
            Opcode.START_LOGGING: lambda _: self.sense(self.streaming, logging=not self._docked),
            Opcode.STOP_LOGGING: lambda _: self.sense(self.streaming, logging=False),
            Opcode.START_BOTH: lambda _: self.sense(streaming=True, logging=not self._docked),
            Opcode.STOP_BOTH: lambda _: self.sense(streaming=False, logging=False),
        }
        if self.build.since(0, 11):
            handlers[Opcode.SET_DERIVED] = memory.set_derived
        if self.build.since(0, 15, 4):
            handlers[Opcode.SET_PUSH_ACK] = self._set_push_ack
        if self.build.since(0, 16, 13):
            handlers[Opcode.HOST_ACK] = lambda _: NACK
        return handlers

    @property
    def sensing(self) -> bool:
        return self.streaming or self.logging

    @property
    def erases(self) -> int:
        """How often the flash segment that holds the settings has been erased."""
        return self._memory.erases

    @property
    def dropped_share(self) -> float:
        """The share of the packets that firmware bugs lose before they reach the radio."""
        lost_pct = self._faults.get("fw-radio-loss", 0)
        if self.logging:
            lost_pct += self._faults.get("fw-logging-loss", 0)
        rate_hz = CRYSTAL_HZ / max(1, self._memory.divider)
        most_hz = self._faults.get("fw-throughput", math.inf)
        return lost_pct / 100 + max(0, 1 - most_hz / rate_hz)

    def receive(self, data: bytes) -> None:
        """Take in bytes from the host, and obey each command that is now whole."""
        self._heard += data
        while self._heard:
            size = 1  # an unknown opcode is dropped alone, so its arguments run as commands
            if self._heard[0] in self._handlers:
                size = commands.command_bytes(self._heard)
            if len(self._heard) < size:
                return
            command = self._heard[:size]
            self._heard = self._heard[size:]
            if self._busy:
                self._waiting_command = command  # there is room for only one
            else:
                self._execute(command)

    def disconnected(self) -> None:
        """Stop streaming and forget the link's settings. Logging goes on."""
        self.sense(streaming=False, logging=self.logging)
        self._ack_before_push = True
        self._waiting_command = None
        if self.build.since(0, 15):
            self.crc_bytes = 0
            self._heard = b""

    def dock(self, docked: bool) -> None:
        """Put the unit in its dock or take it out, which it tells the host unasked."""
        self._docked = docked
        ends_logging = docked and self.logging  # the card goes to the computer
        if ends_logging and not self.build.since(1):
            self._push_status()  # 0.x tells first, and again only if that ends its sensing
            self.sense(self.streaming, logging=False)
            if self.sensing:
                return
        elif ends_logging:
            self.sense(self.streaming, logging=False)
        self._push_status()

    def sense(self, streaming: bool, logging: bool) -> bytes:
        """Start or stop streaming and logging. The chips run while either is on."""
        was_sensing = self.sensing
        self.streaming = streaming
        self.logging = logging
        if self.sensing and not was_sensing:
            rewrites_file = self._memory.file_is_stale and not self._docked
            if rewrites_file:
                self._memory.rewrite_file()
            self._busy_for(self.build.start_s(rewrites_file) - WITHHELD_S, self._begin_sampling)
        elif was_sensing and not self.sensing:
            self._sampling = False
            self._sampler.stop()
        return ACK

    def catch_up(self) -> None:
        """Take the samples that have fallen due, and send them if streaming."""
        if not self._sampling:
            return
        rows = self._sampler.packets_until(self._loop.now_s)
        if rows is None or "no-stream" in self._faults:
            return
        rows = self._sampler.through_queue(rows, self.build.most_queued_packets)
        if not self.streaming and "fw-logging-sends" not in self._faults:
            return
        if self.build.since(0, 15):
            self.send_packets(wire.with_crc(rows, self.crc_bytes))
        else:
            self.send_packets(wire.with_late_crc(rows, self.crc_bytes))

    def _execute(self, command: bytes) -> None:
        opcode = command[0]
        args = command[1:]
        if opcode not in self._handlers:
            self.unknown.append(opcode)
            return
        if "status-push" in self._faults:
            self._push_status()
        if opcode == Opcode.STOP_STREAMING and self._ignores_stop():
            self._say(ACK)
        elif opcode in commands.SAVED:
            self._save(opcode, args)
        else:
            self._say(self._handlers[opcode](args))
            self._send_spurious_replies(opcode)

    def _save(self, opcode: int, args: bytes) -> None:
        """Obey a command that writes to non-volatile memory, and reply once it is written."""
        if self.sensing and self.build.since(1):
            self._say(NACK)
            return
        if opcode in commands.STOP_SENSING:
            self.sense(streaming=False, logging=False)
        # No packet is under way after so long a halt, so this reply is never lost.
        self._busy_for(_FLASH_WRITE_S, lambda: self._transmit(self._handlers[opcode](args)))

    def _send_spurious_replies(self, opcode: int) -> None:
        """Follow a reply with whatever a firmware bug adds to it."""
        starts_or_stops = opcode in (Opcode.START_STREAMING, Opcode.STOP_STREAMING)
        if starts_or_stops and "fw-extra-status" in self._faults:
            self._push_status()
        if opcode == Opcode.GET_REGISTERS and self.streaming and "fw-false-ack" in self._faults:
            self._loop.after(_FALSE_ACK_DELAY_S, self._send_false_ack)

    def _send_false_ack(self) -> None:
        if self.streaming:
            self._say(ACK)

    def _ignores_stop(self) -> bool:
        """Before 1.0, a stop that comes ahead of the first sample is acknowledged and ignored."""
        return self.streaming and not self.build.since(1) and not self._sampler.has_ticked

    def _busy_for(self, seconds: float, then: Callable[[], None]) -> None:
        """Obey no command for a while. Then do `then`, and the last command that came meanwhile."""

        def resume() -> None:
            self._busy = False
            then()
            command = self._waiting_command
            self._waiting_command = None
            if command:
                self._execute(command)

        self._busy = True
        self._loop.after(seconds, resume)

    def _begin_sampling(self) -> None:
        memory = self._memory
        if self.sensing and memory.divider >= _LEAST_DIVIDER and any(memory.sensors):
            step = self.build.step_ticks(memory.divider)
            self._sampler.start(self._loop.now_s, step, memory.sensors, memory.chip_registers())
            self._sampling = True
        if self.streaming:
            self._streams += 1
            if self._streams == self._faults.get("docked-later"):
                self._loop.after(_DOCKED_LATER_S, lambda: self.dock(True))

    def _say(self, message: bytes) -> None:
        """Send a reply or a status push, unless it is lost."""
        # Before 0.15 it holds one message, and loses what comes while a packet is being sent.
        sends_packets = self.streaming and self._sampling
        if sends_packets and not self.build.since(0, 15) and self._sampler.is_sending():
            return
        self._transmit(message)

    def _transmit(self, message: bytes) -> None:
        if message:
            row = np.frombuffer(message, np.uint8)[None, :]
            self.send(wire.with_crc(row, self.crc_bytes).tobytes())

    def _status(self) -> bytes:
        flags_from_bit_0 = (
            self._docked,
            self.sensing,
            self._clock_offset_ticks is not None,
            self.logging,
            self.streaming or "fw-stuck-streaming" in self._faults,
            True,  # a card is present
            False,  # it has no error
            self._red_led,
        )
        status = sum(1 << bit for bit, is_set in enumerate(flags_from_bit_0) if is_set)
        message = bytes([Reply.IN_STREAM, Reply.STATUS, status])
        if self.build.is_3r:
            message += b"\0"  # USB is not plugged in
        return message

    def _push_status(self) -> None:
        if self._ack_before_push:
            self._say(ACK + self._status())
        else:
            self._say(self._status())

    def _version(self) -> bytes:
        major, minor, patch = self.build.version
        return _uint16(_LOG_AND_STREAM) + _uint16(major) + bytes([minor, patch])

    def _ticks(self) -> int:
        return self._sampler.ticks_at(self._loop.now_s)

    def _get_hardware(self, args: bytes) -> bytes:
        hardware = _SHIMMER3R if self.build.is_3r else _SHIMMER3
        return reply(Reply.HARDWARE, bytes([hardware]))

    def _get_board_id(self, args: bytes) -> bytes:
        page = bytes(self.build.board).ljust(_BOARD_ID_PAGE_BYTES, b"\xff")
        return read_block(Reply.BOARD_ID, page, args)

    def _get_battery(self, args: bytes) -> bytes:
        counts = self.build.battery_counts & 0xFFF  # a 12-bit converter
        if "fw-battery" in self._faults:
            counts &= 0xFF
        charger = _CHARGER_SUSPENDED
        if self.build.since(1) and not self._docked:
            charger = _CHARGER_UNKNOWN
        data = bytes([Reply.BATTERY]) + _uint16(counts) + bytes([charger])
        return reply(Reply.IN_STREAM, data)

    def _inquiry(self, args: bytes) -> bytes:
        data = _uint16(self._memory.divider) + self._memory.setup
        if self.build.is_3r:
            data += bytes(3)  # its setup is longer
        ids = wire.channel_ids(self._memory.sensors)
        return reply(Reply.INQUIRY, data + bytes([len(ids), _SAMPLES_PER_PACKET]) + ids)

    def _set_registers(self, args: bytes) -> bytes:
        is_second_chip = args[0] == 1
        if is_second_chip and "ignored-write" in self._faults:
            return ACK
        return self._memory.set_registers(args)

    def _write_infomem(self, args: bytes) -> bytes:
        before = self._memory.chip_registers()[1]
        answer = self._memory.write_infomem(args)
        if "ignored-write" in self._faults:
            self._memory.set_registers(bytes([1, 0, len(before.values)]) + before.values)
        return answer

    def _read_calibration(self, args: bytes) -> bytes:
        """Reply with part of the calibration dump, which here is a header and then zeros."""
        count, offset = count_and_offset(args)
        header = _uint16(_CALIBRATION_BYTES) + _uint16(_SHIMMER3) + self._version()
        data = header[offset : offset + count].ljust(count, b"\0")
        return reply(Reply.CALIBRATION, args + data)

    def _set_name(self, args: bytes) -> bytes:
        self._name = args[1 : 1 + _LONGEST_NAME]
        return ACK

    def _get_clock(self, args: bytes) -> bytes:
        ticks = self._ticks() + (self._clock_offset_ticks or 0)
        return reply(Reply.CLOCK, ticks.to_bytes(8, "little"))

    def _set_clock(self, args: bytes) -> bytes:
        self._clock_offset_ticks = int.from_bytes(args, "little") - self._ticks()
        return ACK

    def _set_crc(self, args: bytes) -> bytes:
        wanted = args[0]
        if wanted and not self.build.since(0, 15):  # it knows only off and on
            self.crc_bytes = _MOST_CRC_BYTES
        elif wanted <= _MOST_CRC_BYTES:
            self.crc_bytes = wanted
        else:
            self.crc_bytes = 0
        return ACK

    def _set_push_ack(self, args: bytes) -> bytes:
        self._ack_before_push = bool(args[0])
        return ACK

    def _toggle_led(self, args: bytes) -> bytes:
        self._red_led = not self._red_led
        return ACK


def _uint16(value: int) -> bytes:
    return value.to_bytes(2, "little")
