"""The unit's driver: identity, settings that are read back, and fresh samples."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Self

from rig.errors import BenchError, UnitFault
from rig.shimmer import protocol
from rig.shimmer.identity import Board, Firmware, Identity
from rig.shimmer.link import ADVICE, Link
from rig.shimmer.packets import Layout, Samples, Timeline
from rig.shimmer.setups import TICKS_PER_S, Setup
from rig.system.wirelog import WireLog

DOCKED, SENSING, LOGGING, STREAMING, SD_CARD = 0x01, 0x02, 0x08, 0x10, 0x20

_SENSORS = {24: b"\x18\x00\x00", 16: b"\x00\x00\x18"}
_CHANNEL_IDS = {24: bytes.fromhex("1d1e1f202122"), 16: bytes.fromhex("1d2324202526")}
_START_DEADLINE_S = 5.0
_USUAL_START_S = 1.6
_SILENCE_DEADLINE_S = 4.0


@dataclass(frozen=True)
class Settings:
    """What the rig changes in the unit's flash."""

    divider: int
    sensors: bytes
    registers: tuple[bytes, bytes]

    @classmethod
    def from_infomem(cls, data: bytes) -> Self:
        return cls(int.from_bytes(data[:2], "little"), data[3:6], (data[10:20], data[20:30]))

    def parts(self) -> dict[str, bytes]:
        return {
            "divider": self.divider.to_bytes(2, "little"),
            "sensors": self.sensors,
            "chip 1 registers": self.registers[0],
            "chip 2 registers": self.registers[1],
        }


class Shimmer:
    identity: Identity
    settings: Settings
    docked: bool

    def __init__(self, address: str, log: WireLog) -> None:
        self.link = Link(address, log)
        self.setup: Setup | None = None  # while streaming
        self._starting_since_s: float | None = None
        self.bad_stamps = 0  # in the last capture
        self.unchecked_damage = False  # the stream was seen damaged, with no CRC to sort it
        self._logging = False
        self._markers = cycle(range(1, 11))

    def connect(self) -> None:
        self.link.port.open(attempts=3)
        firmware = Firmware.from_reply(self.link.settle(), self.link.ask(protocol.FIRMWARE))
        if not firmware.supported:
            raise BenchError(
                f"unit: it runs {firmware} on hardware {firmware.hardware}; the rig needs "
                "LogAndStream 0.8 or later on a Shimmer3 or Shimmer3R."
            )
        self._agree_on_framing(firmware)
        status = self.link.ask(protocol.get_status(firmware.status_bytes))[0]
        self.docked = bool(status & DOCKED)
        if status & LOGGING:
            self.link.ask(protocol.STOP_LOGGING)  # no setting can be changed meanwhile
        board = Board(*self.link.ask(protocol.BOARD))
        mac = self.link.ask(protocol.read_infomem(224, 6)).hex(":").upper()
        name = self.link.ask(protocol.NAME)[1:].decode("ascii", "replace")
        self.identity = Identity(mac, name, board, firmware)
        self.read_settings()

    def _agree_on_framing(self, firmware: Firmware) -> None:
        self.link.parser.status_bytes = firmware.status_bytes
        self.set_crc(2 if firmware.has_crc else 0)
        if firmware.can_drop_push_prefix:
            self.link.ask(protocol.NO_PUSH_PREFIX)
            self.link.parser.pushes_prefixed = False

    def set_crc(self, size: int) -> None:
        if size != self.link.parser.crc_bytes:
            self.link.parser.crc_bytes = size  # the ACK already comes in the new mode
            self.link.ask(protocol.set_crc(size))

    def status(self) -> int:
        return self.link.ask(protocol.get_status(self.identity.firmware.status_bytes))[0]

    def battery_mv(self) -> int:
        counts = int.from_bytes(self.link.ask(protocol.BATTERY)[:2], "little")
        return 2 * (counts * 3000 // 4096)

    def read_settings(self) -> Settings:
        self.settings = Settings.from_infomem(self.link.ask(protocol.read_infomem(0, 30)))
        return self.settings

    def store(self, wanted: Settings) -> None:
        """Write what differs, since each write wears the flash, and read it all back."""
        if wanted == self.settings:
            return
        if wanted.divider != self.settings.divider:
            self.link.ask(protocol.set_divider(wanted.divider))
        if wanted.sensors != self.settings.sensors:
            self.link.ask(protocol.set_sensors(wanted.sensors))
        for chip, registers in enumerate(wanted.registers):
            if registers != self.settings.registers[chip]:
                self.link.ask(protocol.set_registers(chip, registers))
        found = self._as_firmware_keeps(self.read_settings()).parts()
        for part, data in self._as_firmware_keeps(wanted).parts().items():
            if found[part] != data:
                raise UnitFault(
                    f"The unit acknowledged its {part} but did not store them: wrote "
                    f"{data.hex(' ')}, read {found[part].hex(' ')}. Likely cause: its flash or "
                    "its firmware."
                )

    def _as_firmware_keeps(self, settings: Settings) -> Settings:
        one, two = settings.registers
        if self.identity.board.shares_clock:
            one = bytes([one[0], one[1] | 0x08]) + one[2:]
        return replace(settings, registers=(one, two))

    def settings_for(self, setup: Setup) -> Settings:
        one, two = (chip.to_bytes() for chip in setup.chips)
        return self._as_firmware_keeps(Settings(setup.divider, _SENSORS[setup.bits], (one, two)))

    def start(self, setup: Setup, *, logging: bool = False) -> float:
        """Stream with `setup`. Returns the seconds from the request to the first packet."""
        self.stop()
        self.store(self.settings_for(setup))
        layout = Layout((setup.bits, setup.bits))
        if layout != self.link.parser.layout:
            ids = self.link.ask(protocol.inquiry(self.identity.firmware.setup_bytes))
            if ids[self.identity.firmware.setup_bytes + 4 :] != _CHANNEL_IDS[setup.bits]:
                raise UnitFault(f"The unit offers other channels than were set: {ids.hex(' ')}")
            self.link.parser.layout = layout
        self.setup = setup
        began_s = self._starting_since_s = time.monotonic()
        self._logging = logging
        self.link.ask(protocol.START_BOTH if logging else protocol.START, repeatable=False)
        if not self._first_packet(began_s + _START_DEADLINE_S):
            raise BenchError(
                f"unit: it acknowledged the start but sent no data in {_START_DEADLINE_S:g} s. "
                "Charge it, restart it and try again."
            )
        return time.monotonic() - began_s

    def _first_packet(self, deadline_s: float) -> bool:
        while not self.link.packets and time.monotonic() < deadline_s:
            self.link.listen()
        self._starting_since_s = None
        return bool(self.link.packets)

    def stop(self) -> None:
        if self.setup:
            self.link.ask(protocol.STOP)
            self.setup = None
        if self._logging:
            self.link.ask(protocol.STOP_LOGGING)
            self._logging = False

    def start_logging(self) -> None:
        """Returns once the unit has set its chips up, and so answers again."""
        self._logging = True
        self.link.ask(protocol.START_LOGGING, repeatable=False)
        self.link.ask(protocol.PING, repeatable=False)

    def drain(self) -> None:
        """Keep the stream moving while nobody wants it, so that the unit's queue has room."""
        if self.setup:
            self.link.listen()
            self.link.packets.clear()

    def capture(
        self, seconds: float, settle_s: float, watch: Callable[[Samples], None] | None = None
    ) -> Samples:
        """Samples all taken at least `settle_s` after this call, by the unit's own clock."""
        assert self.setup
        assert self.link.parser.layout
        layout = self.link.parser.layout
        self._skip_buffered()
        timeline, debris_bytes = Timeline(self.setup.divider), self.link.debris_bytes
        settle_ticks, span_ticks = round(settle_s * TICKS_PER_S), round(seconds * TICKS_PER_S)
        heard_s = time.monotonic()
        deadline_s = heard_s + 3 * (seconds + settle_s) + 10
        shown = 0
        while True:
            before = len(timeline.ticks)
            while self.link.packets:
                timeline.add(self.link.packets.popleft())
            now_s = time.monotonic()
            if len(timeline.ticks) > before:
                heard_s = now_s
                if watch and len(timeline.ticks) - shown >= self.setup.rate_hz / 10:
                    watch(timeline.samples(layout, shown))
                    shown = len(timeline.ticks)
                if timeline.ticks[-1] - timeline.ticks[0] >= settle_ticks + span_ticks:
                    break
            if now_s - heard_s > _SILENCE_DEADLINE_S or now_s > deadline_s:
                raise BenchError(f"unit: its stream stopped in mid-capture. {ADVICE}")
            self.link.listen()
        if not self.identity.firmware.has_crc:
            self.unchecked_damage |= bool(timeline.garbled) or self.link.debris_bytes > debris_bytes
        self.bad_stamps = timeline.offered - len(timeline.ticks)
        samples = timeline.samples(layout)
        age_ticks = samples.ticks - samples.ticks[0] - settle_ticks
        return samples.where((age_ticks >= 0) & (age_ticks < span_ticks))

    def _skip_buffered(self) -> None:
        """Drop every sample taken before now, wherever on the way it is waiting.

        The unit answers in line with its packets, so whatever follows an answer is newer than the
        question. Each question asks for another length, so a late answer cannot pass for this one.
        """
        for timeout_s in (0.25,) * 8 + (1.0,) * 3:  # old firmware loses an answer in five
            question = protocol.get_registers(0, next(self._markers))
            if self.link.try_once(question, timeout_s) is not None:
                return
        raise BenchError(f"unit: it stopped answering. {ADVICE}")

    def restore(self, settings: Settings, *, interrupted: bool = True) -> None:
        """Put `settings` back, if need be from wherever an error or Ctrl-C left things."""
        if interrupted:
            self._start_over()
        self.stop()
        self.store(settings)
        self.set_crc(0)

    def _start_over(self) -> None:
        if not self.link.port.is_open:
            self.link.port.open()
        elif self._starting_since_s is not None:
            # While it starts the unit is deaf, and a second command would overwrite the first.
            self._first_packet(self._starting_since_s + _USUAL_START_S)
        self.setup = None
        self.link.settle()
        self.stop()
        self.read_settings()

    def close(self) -> None:
        self.link.port.close()
