"""The unit's driver: identity, settings that are read back, and fresh samples."""

import time
from collections.abc import Callable
from dataclasses import replace

from rig.errors import BenchError, UnitFault
from rig.shimmer import protocol
from rig.shimmer.identity import Board, Firmware, Identity
from rig.shimmer.link import Link, Refused
from rig.shimmer.packets import Layout, Samples
from rig.shimmer.protocol import Status
from rig.shimmer.receiver import Enough, Receiver, Watch
from rig.shimmer.settings import (
    DERIVED_CHANNELS,
    READ_REGISTERS,
    READ_SETTINGS,
    Settings,
    first_difference,
    for_setup,
    writes,
)
from rig.shimmer.setups import TICKS_PER_S, Setup
from rig.system.wirelog import WireLog

#: By sample width: the channels of both chips.
_CHANNEL_IDS = {24: bytes.fromhex("1d1e1f202122"), 16: bytes.fromhex("1d2324202526")}

_READ_MAC = protocol.read_infomem(offset=224, size=6)

# The unit measures half of its battery's voltage.
_BATTERY_DIVIDER = 2
_BATTERY_ADC_MV = 3000
_BATTERY_ADC_COUNTS = 4096

_OPEN_ATTEMPTS = 3
_START_DEADLINE_S = 5.0
_USUAL_START_S = 1.6

RELOAD_FIRMWARE = "Reload the unit's firmware"
_RESET_SETTINGS = "Reset the unit's settings"


class Shimmer:
    """A Shimmer3 or Shimmer3R ECG unit on its Bluetooth serial port."""

    # These two are set by `connect`.
    identity: Identity
    settings: Settings  # as last read from the unit, or written to it

    def __init__(self, address: str, log: WireLog) -> None:
        self.link = Link(address, log)
        self.setup: Setup | None = None  # while streaming
        self.bad_stamps = 0  # in the last capture
        self.unchecked_damage = False  # the stream was seen damaged, with no CRC to sort it
        self.logging = False  # to its card, whoever began that
        self.was_docked = False  # at any time since connecting
        self.logged_unasked = False  # it has begun to log since connecting, and not by command
        #: Called before each start and throughout each capture. It raises to end them.
        self.guard: Callable[[], None] = lambda: None
        self._receiver = Receiver(self.link, self._consult_guard)
        self._starting_since_s: float | None = None  # between a start and its first packet
        self._packets_before_start = 0
        self._registers_unchecked = False  # they have been written, and not yet read back
        self._pushes_noted = 0

    def connect(self) -> None:
        """Open the port, stop any stream, and read the identity and settings. Logging goes on."""
        self.link.port.open(attempts=_OPEN_ATTEMPTS)
        hardware = self.link.settle(likely_idle=True)
        firmware = Firmware.from_reply(hardware, self.link.ask(protocol.FIRMWARE))
        if not firmware.supported:
            raise BenchError(
                f"unit: it runs {firmware} on hardware {firmware.hardware}; the rig needs "
                "LogAndStream 0.8 or later on a Shimmer3 or Shimmer3R.",
                headline="Update the unit's firmware",
            )
        self._agree_on_framing(firmware)
        self._confirm_stopped(firmware)
        self.logged_unasked = False  # a recording that it came with is no surprise
        self.identity = self._read_identity(firmware)
        self.read_settings()

    def _confirm_stopped(self, firmware: Firmware) -> None:
        """Stop the stream again if it goes on: a drop-out can pass for the silence of a stop."""
        status = self._read_status(firmware)
        if Status.STREAMING in status and Status.SENSING in status:
            self.link.settle()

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
        self.finish_start()
        return self._read_status(self.identity.firmware)

    def _read_status(self, firmware: Firmware) -> Status:
        payload = self.link.ask(protocol.get_status(firmware.status_bytes))
        status = Status(payload[0])
        self._note_pushes()
        self._note(status)
        return status

    def _note_pushes(self) -> None:
        for pushed in self.link.pushes[self._pushes_noted :]:
            self._note(Status(pushed))
        self._pushes_noted = len(self.link.pushes)

    def _note(self, status: Status) -> None:
        """Remember what a status shows of things that a person has done to the unit."""
        if Status.DOCKED in status:
            self.was_docked = True
        if Status.LOGGING in status and not self.logging:
            self.logging = True
            self.logged_unasked = True

    def _consult_guard(self) -> None:
        self._note_pushes()
        self.guard()

    def battery_mv(self) -> int:
        payload = self.link.ask(protocol.BATTERY)
        counts = int.from_bytes(payload[:2], "little")
        return _BATTERY_DIVIDER * (counts * _BATTERY_ADC_MV // _BATTERY_ADC_COUNTS)

    def read_settings(self) -> Settings:
        """Read the unit's settings afresh, and remember them as `settings`."""
        self.settings = Settings.from_infomem(self.link.ask(READ_SETTINGS))
        return self.settings

    def store(self, wanted: Settings) -> None:
        """Write what differs, since each write wears the flash, and read it all back."""
        if self._write(wanted):
            self._check_stored(wanted, self.read_settings())

    def _write(self, wanted: Settings) -> bool:
        """Returns whether there was anything to write."""
        requests = writes(self.settings, wanted, self.identity)
        try:
            for request in requests:
                self.link.ask(request)
        except Refused:
            self.status()  # it may show the reason, such as a recording
            self.guard()
            raise
        self.settings = wanted
        return bool(requests)

    def _check_stored(self, wanted: Settings, read: Settings) -> None:
        difference = first_difference(wanted, read, self.identity)
        if difference:  # with no CRC, the link may have damaged the reply
            difference = first_difference(wanted, self.read_settings(), self.identity)
        if difference is None:
            return
        if difference.part == DERIVED_CHANNELS:
            raise BenchError(
                f"unit: its derived channels cannot be changed: {difference}.",
                headline=_RESET_SETTINGS,
            )
        raise UnitFault(
            f"The unit acknowledged its {difference.part} but reports other values: {difference}. "
            "Likely cause: its firmware. The answer comes from a copy in RAM, so it shows nothing "
            "about the flash or the chips.",
            headline=RELOAD_FIRMWARE,
        )

    def settings_for(self, setup: Setup) -> Settings:
        """What this unit's flash must hold for it to stream with `setup`."""
        return for_setup(setup, self.settings, self.identity)

    def start(self, setup: Setup, *, logging: bool = False) -> float:
        """Stream with `setup`. Returns the seconds from the request to the first packet."""
        self.stop()
        self._consult_guard()
        self.store(self.settings_for(setup))
        self._ask_to_start(setup, logging)
        return self.finish_start()

    def begin_start(self, setup: Setup) -> None:
        """Ask for a stream with `setup`, and leave the wait of over a second to `finish_start`."""
        self.stop()
        self._consult_guard()
        wanted = self.settings_for(setup)
        only_registers = replace(self.settings, registers=wanted.registers) == wanted
        # Firmware with no CRC can also lose an answer amid a stream, so it is asked beforehand.
        if only_registers and self.identity.firmware.has_crc:
            self._registers_unchecked = self._write(wanted)
        else:
            self.store(wanted)
        self._ask_to_start(setup, logging=False)

    def _ask_to_start(self, setup: Setup, logging: bool) -> None:
        layout = _layout_of(setup)
        if layout != self.link.parser.layout:
            self._check_channels(setup)
            self.link.parser.layout = layout
        self.setup = setup
        self._starting_since_s = time.monotonic()
        self._packets_before_start = self.link.packets_heard
        self.logging = logging
        request = protocol.START_BOTH if logging else protocol.START
        self.link.ask(request, repeatable=False)

    @property
    def is_starting(self) -> bool:
        """Whether `finish_start` is still to be called."""
        return self._starting_since_s is not None

    def has_sent_samples(self) -> bool:
        """Whether any packet of the latest start has come by now."""
        self.link.listen()
        return self.link.packets_heard > self._packets_before_start

    def finish_start(self) -> float:
        """Wait for a start's first packet. Returns the seconds since its request, or 0 if none."""
        began_s = self._starting_since_s
        if began_s is None:
            return 0.0
        if not self._wait_for_first_packet(time.monotonic() + _START_DEADLINE_S):
            raise BenchError(
                f"unit: it acknowledged the start but sent no data in {_START_DEADLINE_S:g} s.",
                headline="Charge and restart the unit",
            )
        start_s = time.monotonic() - began_s
        if self._registers_unchecked:
            self._check_registers()
        return start_s

    def _check_registers(self) -> None:
        """Read them back while the first samples come in, which costs no time."""
        self._registers_unchecked = False
        wanted = self.settings
        self.settings = wanted.with_registers(self.link.ask(READ_REGISTERS, keep_packets=True))
        self._check_stored(wanted, self.settings)

    def _check_channels(self, setup: Setup) -> None:
        setup_bytes = self.identity.firmware.setup_bytes
        payload = self.link.ask(protocol.inquiry(setup_bytes))
        offered = protocol.channel_ids(payload, setup_bytes)
        wanted = _CHANNEL_IDS[setup.bits]
        added = bytes(channel for channel in offered if channel not in wanted)
        if added and set(wanted) <= set(offered):
            raise BenchError(
                f"unit: it adds channels to those that were set ({added.hex(' ')}), as it does "
                "when one of its own settings needs them.",
                headline=_RESET_SETTINGS,
            )
        if offered != wanted:
            raise UnitFault(
                f"The unit offers other channels than were set: {payload.hex(' ')}",
                headline=RELOAD_FIRMWARE,
            )

    def _wait_for_first_packet(self, deadline_s: float) -> bool:
        """Returns whether it has come."""
        link = self.link
        while link.packets_heard == self._packets_before_start and time.monotonic() < deadline_s:
            link.listen()
        self._starting_since_s = None
        return link.packets_heard > self._packets_before_start

    def stop(self) -> None:
        """Stop this driver's stream, and any logging that it knows of."""
        self.finish_start()
        if self.setup:
            self.link.ask(protocol.STOP)
            self.setup = None
        if self.logging:
            self.link.ask(protocol.STOP_LOGGING)
            self._note_pushes()  # while they may still tell of this recording
            self.logging = False

    def start_logging(self) -> None:
        """Log to the SD card. Returns once the unit has set its chips up, and so answers again."""
        self.logging = True
        self.link.ask(protocol.START_LOGGING, repeatable=False)
        self.link.ask(protocol.PING, repeatable=False)

    def drain(self) -> None:
        """Keep the stream moving while nobody wants it, so that the unit's queue has room."""
        if self.setup:
            self.link.listen()
            self.link.packets.clear()

    def capture(
        self, seconds: float, settle_s: float, watch: Watch | None = None, *, fresh: bool = True
    ) -> Samples:
        """Return samples that were all taken at least `settle_s` after this call.

        Both times are by the unit's own clock. `watch` is shown the samples as they come. If the
        radio drops out for the whole of `seconds`, there are none. If they need not be `fresh`,
        `settle_s` counts from the next sample that has not been read, which saves a question.
        """
        layout, step_ticks = self._stream_format()
        settle_ticks = round(settle_s * TICKS_PER_S)
        if fresh:
            self._receiver.skip_buffered()
            settle_ticks += self.identity.firmware.overtaken_packets * step_ticks
        debris_before = self.link.debris_bytes
        span_ticks = round(seconds * TICKS_PER_S)
        timeline = self._receiver.collect(layout, step_ticks, settle_ticks + span_ticks, watch)

        damaged = timeline.garbled > 0 or self.link.debris_bytes > debris_before
        if damaged and not self.identity.firmware.has_crc:
            self.unchecked_damage = True
        self.bad_stamps = timeline.offered - len(timeline.ticks)

        samples = timeline.samples(layout)
        settled_ticks = samples.ticks - samples.ticks[0] - settle_ticks
        return samples.where((settled_ticks >= 0) & (settled_ticks < span_ticks))

    def capture_across(
        self, change: Callable[[], None], until: Enough, most_s: float, *, fresh: bool = True
    ) -> Samples:
        """Return samples from before `change` is made, until they are enough or span `most_s`."""
        layout, step_ticks = self._stream_format()
        if fresh:
            self._receiver.skip_buffered()
        change()
        span_ticks = round(most_s * TICKS_PER_S)
        return self._receiver.collect(layout, step_ticks, span_ticks, until=until).samples(layout)

    def _stream_format(self) -> tuple[Layout, int]:
        """The layout of the running stream's packets, and the ticks from one to the next."""
        if self.setup is None:
            raise RuntimeError("start the stream before capturing")
        return _layout_of(self.setup), self.identity.firmware.step_ticks(self.setup.divider)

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
        self._starting_since_s = None
        self._registers_unchecked = False
        self.setup = None
        self.link.settle()
        self._confirm_stopped(self.identity.firmware)
        self.stop()
        self.read_settings()

    def close(self) -> None:
        self.link.port.close()


def _layout_of(setup: Setup) -> Layout:
    return Layout((setup.bits, setup.bits))
