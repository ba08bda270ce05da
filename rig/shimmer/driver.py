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
from rig.shimmer.protocol import Status
from rig.shimmer.registers import REGISTER_COUNT, with_clock_out
from rig.shimmer.setups import TICKS_PER_S, Setup
from rig.system.wirelog import WireLog

# By sample width: the sensor bitmap that enables both chips, and the channels that it should give.
_SENSORS = {24: b"\x18\x00\x00", 16: b"\x00\x00\x18"}
_CHANNEL_IDS = {24: bytes.fromhex("1d1e1f202122"), 16: bytes.fromhex("1d2324202526")}

_READ_SETTINGS = protocol.read_infomem(offset=0, size=30)
_READ_MAC = protocol.read_infomem(offset=224, size=6)

# The unit measures half of its battery's voltage.
_BATTERY_DIVIDER = 2
_BATTERY_ADC_MV = 3000
_BATTERY_ADC_COUNTS = 4096

_OPEN_ATTEMPTS = 3
_START_DEADLINE_S = 5.0
_USUAL_START_S = 1.6
_SILENCE_DEADLINE_S = 4.0
# A capture is given up after so many times its length, and the grace on top.
_CAPTURE_SLOWDOWN = 3
_CAPTURE_GRACE_S = 10
_WATCH_UPDATES_PER_S = 10
#: One for each try. Most are short, because old firmware loses an answer in five.
_MARKER_TIMEOUTS_S = (0.25,) * 8 + (1.0,) * 3

Watch = Callable[[Samples], None]
#: Says whether a capture may end, given its latest samples.
Enough = Callable[[Samples], bool]


@dataclass(frozen=True)
class Settings:
    """What the rig changes in the unit's flash."""

    divider: int
    sensors: bytes
    registers: tuple[bytes, bytes]  # of chip 1 and chip 2

    @classmethod
    def from_infomem(cls, data: bytes) -> Self:
        """Read them from the first 30 bytes of the unit's InfoMem."""
        return cls(
            divider=int.from_bytes(data[0:2], "little"),
            sensors=data[3:6],
            registers=(data[10:20], data[20:30]),
        )

    def parts(self) -> dict[str, bytes]:
        """Each setting's bytes, under the name that a message gives it."""
        return {
            "divider": self.divider.to_bytes(2, "little"),
            "sensors": self.sensors,
            "chip 1 registers": self.registers[0],
            "chip 2 registers": self.registers[1],
        }


class Shimmer:
    """A Shimmer3 or Shimmer3R ECG unit on its Bluetooth serial port."""

    # These three are set by `connect`.
    identity: Identity
    settings: Settings  # as last read from the unit
    docked: bool

    def __init__(self, address: str, log: WireLog) -> None:
        self.link = Link(address, log)
        self.setup: Setup | None = None  # while streaming
        self.bad_stamps = 0  # in the last capture
        self.unchecked_damage = False  # the stream was seen damaged, with no CRC to sort it
        self._starting_since_s: float | None = None  # between a start and its first packet
        self._logging = False
        self._marker_lengths = cycle(range(1, REGISTER_COUNT + 1))

    def connect(self) -> None:
        """Open the port, stop whatever the unit is doing, and read its identity and settings."""
        self.link.port.open(attempts=_OPEN_ATTEMPTS)
        hardware = self.link.settle()
        firmware = Firmware.from_reply(hardware, self.link.ask(protocol.FIRMWARE))
        if not firmware.supported:
            raise BenchError(
                f"unit: it runs {firmware} on hardware {firmware.hardware}; the rig needs "
                "LogAndStream 0.8 or later on a Shimmer3 or Shimmer3R."
            )
        self._agree_on_framing(firmware)
        status = self._read_status(firmware)
        self.docked = Status.DOCKED in status
        if Status.LOGGING in status:
            self.link.ask(protocol.STOP_LOGGING)  # no setting can be changed meanwhile
        self.identity = self._read_identity(firmware)
        self.read_settings()

    def _agree_on_framing(self, firmware: Firmware) -> None:
        """Switch on whatever this firmware has that makes its messages easier to tell apart."""
        self.link.parser.status_bytes = firmware.status_bytes
        if firmware.has_crc:
            self.set_crc(protocol.FULL_CRC_BYTES)
        else:
            self.set_crc(0)
        if firmware.can_drop_push_prefix:
            self.link.ask(protocol.NO_PUSH_PREFIX)
            self.link.parser.pushes_prefixed = False

    def _read_identity(self, firmware: Firmware) -> Identity:
        board = Board(*self.link.ask(protocol.BOARD))
        mac = self.link.ask(_READ_MAC).hex(":").upper()
        name = self.link.ask(protocol.NAME)[1:]  # after its length
        return Identity(mac, name.decode("ascii", "replace"), board, firmware)

    def set_crc(self, size: int) -> None:
        """Have the unit end each message with `size` CRC bytes, unless it does already."""
        if size != self.link.parser.crc_bytes:
            self.link.parser.crc_bytes = size  # the ACK already comes in the new mode
            self.link.ask(protocol.set_crc(size))

    def status(self) -> Status:
        """Ask the unit what it is doing."""
        return self._read_status(self.identity.firmware)

    def _read_status(self, firmware: Firmware) -> Status:
        payload = self.link.ask(protocol.get_status(firmware.status_bytes))
        return Status(payload[0])

    def battery_mv(self) -> int:
        payload = self.link.ask(protocol.BATTERY)
        counts = int.from_bytes(payload[:2], "little")
        return _BATTERY_DIVIDER * (counts * _BATTERY_ADC_MV // _BATTERY_ADC_COUNTS)

    def read_settings(self) -> Settings:
        """Read the unit's settings afresh, and remember them as `settings`."""
        self.settings = Settings.from_infomem(self.link.ask(_READ_SETTINGS))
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
        self._check_stored(wanted)

    def _check_stored(self, wanted: Settings) -> None:
        found = self._as_firmware_keeps(self.read_settings()).parts()
        for part, written in self._as_firmware_keeps(wanted).parts().items():
            if found[part] != written:
                raise UnitFault(
                    f"The unit acknowledged its {part} but did not store them: wrote "
                    f"{written.hex(' ')}, read {found[part].hex(' ')}. Likely cause: its flash or "
                    "its firmware."
                )

    def _as_firmware_keeps(self, settings: Settings) -> Settings:
        """The settings with chip 1's clock output on, if the firmware forces it on this board."""
        if not self.identity.board.shares_clock:
            return settings
        chip1, chip2 = settings.registers
        return replace(settings, registers=(with_clock_out(chip1), chip2))

    def settings_for(self, setup: Setup) -> Settings:
        """What this unit's flash must hold for it to stream with `setup`."""
        chip1, chip2 = setup.chips
        registers = (chip1.to_bytes(), chip2.to_bytes())
        return self._as_firmware_keeps(Settings(setup.divider, _SENSORS[setup.bits], registers))

    def start(self, setup: Setup, *, logging: bool = False) -> float:
        """Stream with `setup`. Returns the seconds from the request to the first packet."""
        self.stop()
        self.store(self.settings_for(setup))
        layout = _layout_of(setup)
        if layout != self.link.parser.layout:
            self._check_channels(setup)
            self.link.parser.layout = layout
        self.setup = setup
        began_s = time.monotonic()
        self._starting_since_s = began_s
        self._logging = logging
        request = protocol.START_BOTH if logging else protocol.START
        self.link.ask(request, repeatable=False)
        self._wait_for_first_packet(began_s + _START_DEADLINE_S)
        if not self.link.packets:
            raise BenchError(
                f"unit: it acknowledged the start but sent no data in {_START_DEADLINE_S:g} s. "
                "Charge it, restart it and try again."
            )
        return time.monotonic() - began_s

    def _check_channels(self, setup: Setup) -> None:
        setup_bytes = self.identity.firmware.setup_bytes
        payload = self.link.ask(protocol.inquiry(setup_bytes))
        if protocol.channel_ids(payload, setup_bytes) != _CHANNEL_IDS[setup.bits]:
            raise UnitFault(f"The unit offers other channels than were set: {payload.hex(' ')}")

    def _wait_for_first_packet(self, deadline_s: float) -> None:
        while not self.link.packets and time.monotonic() < deadline_s:
            self.link.listen()
        self._starting_since_s = None

    def stop(self) -> None:
        """Stop whichever of streaming and logging this driver started."""
        if self.setup:
            self.link.ask(protocol.STOP)
            self.setup = None
        if self._logging:
            self.link.ask(protocol.STOP_LOGGING)
            self._logging = False

    def start_logging(self) -> None:
        """Log to the SD card. Returns once the unit has set its chips up, and so answers again."""
        self._logging = True
        self.link.ask(protocol.START_LOGGING, repeatable=False)
        self.link.ask(protocol.PING, repeatable=False)

    def drain(self) -> None:
        """Keep the stream moving while nobody wants it, so that the unit's queue has room."""
        if self.setup:
            self.link.listen()
            self.link.packets.clear()

    def capture(self, seconds: float, settle_s: float, watch: Watch | None = None) -> Samples:
        """Return samples that were all taken at least `settle_s` after this call.

        Both times are by the unit's own clock. `watch` is shown the samples as they come.
        """
        setup = self.setup
        if setup is None:
            raise RuntimeError("start the stream before capturing")
        self._skip_buffered()
        debris_before = self.link.debris_bytes
        settle_ticks = round(settle_s * TICKS_PER_S)
        span_ticks = round(seconds * TICKS_PER_S)
        timeout_s = _CAPTURE_SLOWDOWN * (seconds + settle_s) + _CAPTURE_GRACE_S
        timeline = self._collect(setup, settle_ticks + span_ticks, timeout_s, watch)

        damaged = timeline.garbled > 0 or self.link.debris_bytes > debris_before
        if damaged and not self.identity.firmware.has_crc:
            self.unchecked_damage = True
        self.bad_stamps = timeline.offered - len(timeline.ticks)

        samples = timeline.samples(_layout_of(setup))
        settled_ticks = samples.ticks - samples.ticks[0] - settle_ticks
        return samples.where((settled_ticks >= 0) & (settled_ticks < span_ticks))

    def capture_across(self, change: Callable[[], None], until: Enough, most_s: float) -> Samples:
        """Return samples from just before `change` is made, until they are enough or `most_s`."""
        setup = self.setup
        if setup is None:
            raise RuntimeError("start the stream before capturing")
        self._skip_buffered()
        change()
        timeout_s = _CAPTURE_SLOWDOWN * most_s + _CAPTURE_GRACE_S
        timeline = self._collect(setup, round(most_s * TICKS_PER_S), timeout_s, None, until)
        return timeline.samples(_layout_of(setup))

    def _collect(
        self,
        setup: Setup,
        span_ticks: int,
        timeout_s: float,
        watch: Watch | None,
        until: Enough | None = None,
    ) -> Timeline:
        """Take packets from the link until their timestamps cover `span_ticks`, or `until`."""
        timeline = Timeline(setup.divider)
        last_heard_s = time.monotonic()
        deadline_s = last_heard_s + timeout_s
        shown = 0
        while True:
            kept_before = len(timeline.ticks)
            while self.link.packets:
                timeline.add(self.link.packets.popleft())
            kept = len(timeline.ticks)
            now_s = time.monotonic()
            if kept > kept_before:
                last_heard_s = now_s
                if watch and kept - shown >= setup.rate_hz / _WATCH_UPDATES_PER_S:
                    watch(timeline.samples(_layout_of(setup), start=shown))
                    shown = kept
                if timeline.ticks[-1] - timeline.ticks[0] >= span_ticks:
                    return timeline
                if until and until(timeline.samples(_layout_of(setup), start=kept_before)):
                    return timeline
            if now_s - last_heard_s > _SILENCE_DEADLINE_S or now_s > deadline_s:
                raise BenchError(f"unit: its stream stopped in mid-capture. {ADVICE}")
            self.link.listen()

    def _skip_buffered(self) -> None:
        """Drop every sample taken before now, wherever on the way it is waiting.

        The unit answers in line with its packets, so whatever follows an answer is newer than the
        question. Each question asks for another length, so a late answer cannot pass for this one.
        """
        for timeout_s in _MARKER_TIMEOUTS_S:
            marker = protocol.get_registers(chip=0, count=next(self._marker_lengths))
            if self.link.try_once(marker, timeout_s) is not None:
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
        """Get back in step with a unit whose last exchange may have been cut short."""
        if not self.link.port.is_open:
            self.link.port.open()
        elif self._starting_since_s is not None:
            # While it starts the unit is deaf, and a second command would overwrite the first.
            self._wait_for_first_packet(self._starting_since_s + _USUAL_START_S)
        self.setup = None
        self.link.settle()
        self.stop()
        self.read_settings()

    def close(self) -> None:
        self.link.port.close()


def _layout_of(setup: Setup) -> Layout:
    return Layout((setup.bits, setup.bits))
