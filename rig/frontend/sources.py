"""Where a front end's samples come from."""

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rig.errors import BenchError, InputError
from rig.frontend.framing import Lines, Packets, Piece
from rig.frontend.profile import METER_SAMPLES, Profile
from rig.instruments.addresses import is_rs232
from rig.instruments.scpi import RESET_TIMEOUT_S, Scpi
from rig.system.config import did_you_mean
from rig.system.plugins import plugins
from rig.system.serialport import SerialPort
from rig.system.wirelog import Direction, WireLog

_POLL_S = 0.05  # waits are brief, so that Ctrl-C gets through
_CATCH_UP_DEADLINE_S = 60.0
_CLOSE_DEADLINE_S = 1.0
# A stream has stopped once it is silent for so many seconds and blocks together.
_SILENCE_S = 5.0
_SILENCE_BLOCKS = 3
# A read is given up after so many times its length, and the grace on top.
_STREAM_SLOWDOWN = 3
_METER_SLOWDOWN = 2
_GRACE_S = 10.0
_GRACE_BLOCKS = 8
_CAUGHT_UP_BYTES = 2048  # a read of less has emptied the computer's buffers
#: For a 34465A, from memory of its manual: unconfirmed. A profile can give its own.
_METER_COMMANDS = (
    "*RST",
    "CONF:VOLT:DC 10",
    "VOLT:DC:NPLC 0.02",
    "VOLT:DC:ZERO:AUTO OFF",
    "SAMP:SOUR TIM",
    "SAMP:TIM {period_s}",
)


@dataclass(frozen=True)
class Readings:
    """The samples of one capture, in the converter's counts."""

    numbers: NDArray[np.int64]  # of the samples; lost ones leave gaps
    counts: NDArray[np.int32]  # (samples, channels)


class Digitizer(ABC):
    """The base class of a sample source, which is made from an address, a Profile and a WireLog."""

    @abstractmethod
    def read(self, samples: int, skip: int) -> Readings:
        """An unbroken run of samples, all taken at least `skip` sample periods after this call."""

    @abstractmethod
    def close(self) -> None:
        """Release the port."""


class _Collector:
    """Gathers the pieces of a stream until they hold `samples` in one block, after `skip` more."""

    def __init__(self, samples: int, skip: int, block_samples: int | None) -> None:
        self._samples = samples
        self._skip = skip
        self._block_samples = block_samples
        self._first_block: int | None = None  # None until a piece has come
        self._start = 0  # the number of the first sample that is new enough
        self._pieces: list[Piece] = []

    @property
    def complete(self) -> bool:
        return bool(self._pieces) and self._pieces[-1].end >= self._start + self._samples

    def add(self, piece: Piece) -> None:
        if self._first_block is None:
            self._first_block = piece.block
            self._start = piece.first + self._skip
        if self._block_samples:
            if piece.block == self._first_block:
                return  # it was converted earlier, maybe before the bench changed
            if not self._pieces or piece.block != self._pieces[-1].block:
                # No capture spans two blocks, but those that have passed count as skipped.
                blocks_passed = piece.block - self._first_block - 1
                self._start = max(self._skip - blocks_passed * self._block_samples, 0)
                self._pieces = []
        self._pieces.append(piece)

    def readings(self) -> Readings:
        """The last `samples` sample periods, numbered from 0."""
        numbers = np.concatenate([np.arange(piece.first, piece.end) for piece in self._pieces])
        counts = np.concatenate([piece.counts for piece in self._pieces])
        keep = numbers > numbers[-1] - self._samples
        numbers = numbers[keep]
        return Readings(numbers - numbers[0], counts[keep])


class Stream(Digitizer):
    """A front end that sends all the time, on a serial port or on TCP as socket://host:port.

    A thread keeps reading the port, so that nothing piles up. It drops the samples unless a
    `read` is waiting for them.
    """

    def __init__(self, address: str, profile: Profile, log: WireLog) -> None:
        self._profile = profile
        self._log = log
        self._framing = _framing_for(profile)
        self._port = SerialPort(
            "unit", address, profile.source.baud, "Check that it is on and sending."
        )
        self._port.open()
        start_command = bytes.fromhex(profile.source.start)
        if start_command:
            log.note("unit", Direction.SENT, start_command)
            self._port.write(start_command)
        self._inbox: queue.Queue[list[Piece]] | None = None  # of the `read` that is waiting
        self._error: BenchError | None = None  # what ended the thread
        self._heard_anything = False
        self._closing = False
        self._caught_up = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        """Read the port until it closes. A new inbox gets nothing until the backlog is gone."""
        served_inbox = None
        try:
            while not self._closing:
                inbox = self._inbox  # taken first, so that the data is no older than the request
                data = self._port.read()
                if data and not self._heard_anything:
                    self._log.note("unit", Direction.RECEIVED, data[:100])
                    self._heard_anything = True
                pieces = self._framing.feed(data)
                if inbox is None:
                    continue
                if inbox is served_inbox:
                    if pieces:
                        inbox.put(pieces)
                elif len(data) < _CAUGHT_UP_BYTES:
                    served_inbox = inbox
                    self._caught_up.set()
        except BenchError as error:
            self._error = error

    def read(self, samples: int, skip: int) -> Readings:
        latency_samples = round(self._profile.source.latency_s * self._profile.rate_hz)
        inbox: queue.Queue[list[Piece]] = queue.Queue()
        self._caught_up.clear()
        self._inbox = inbox
        try:
            self._wait_until_caught_up()
            readings = self._collect(inbox, samples, skip + latency_samples)
        finally:
            self._inbox = None
        self._log.note("unit", Direction.RECEIVED, f"{len(readings.numbers)} samples")
        return readings

    def _wait_until_caught_up(self) -> None:
        """Wait until the thread has read the backlog, or has failed.

        A busy computer is no fault of the unit's, so this has a deadline of its own.
        """
        deadline_s = time.monotonic() + _CATCH_UP_DEADLINE_S
        while not self._error and not self._caught_up.wait(_POLL_S):
            if time.monotonic() > deadline_s:
                raise BenchError(
                    f"unit: {self._port.address} sends faster than this computer can read.",
                    headline="Close other programs, or lower the sample rate",
                )

    def _collect(self, inbox: queue.Queue[list[Piece]], samples: int, skip: int) -> Readings:
        rate_hz = self._profile.rate_hz
        block_samples = self._profile.source.block_samples
        block_s = (block_samples or 0) / rate_hz
        grace_s = _GRACE_BLOCKS * block_s + _GRACE_S
        longest_silence_s = _SILENCE_BLOCKS * block_s + _SILENCE_S
        last_heard_s = time.monotonic()
        deadline_s = last_heard_s + _STREAM_SLOWDOWN * (samples + skip) / rate_hz + grace_s

        collector = _Collector(samples, skip, block_samples)
        while not self._error:
            if time.monotonic() >= min(deadline_s, last_heard_s + longest_silence_s):
                break
            try:
                pieces = inbox.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            last_heard_s = time.monotonic()
            for piece in pieces:
                collector.add(piece)
                if collector.complete:
                    return collector.readings()
        if self._error:
            raise self._error
        raise self._why_no_samples()

    def _why_no_samples(self) -> BenchError:
        address = self._port.address
        if self._framing.unreadable:
            return BenchError(
                f"unit: {address} sends {self._framing.unreadable!r}, which does not fit the "
                "profile.",
                headline="Check the profile's baud, format and counts",
            )
        if self._heard_anything:
            return BenchError(
                f"unit: {address} stopped, or is slower than its profile's rate_hz, or sends no "
                "whole sample.",
                headline="Check the unit and its profile",
            )
        return BenchError(
            f"unit: {address} sends nothing.", headline="Check that the unit is on and sending"
        )

    def close(self) -> None:
        self._closing = True
        self._thread.join(_CLOSE_DEADLINE_S)
        self._port.close()


def _framing_for(profile: Profile) -> Lines | Packets:
    if profile.source.kind == "lines":
        return Lines(profile)
    return Packets(profile)


class MeterDigitizer(Digitizer):
    """A second meter, on the front end's output. It samples only when asked, so nothing is old."""

    def __init__(self, address: str, profile: Profile, log: WireLog, backend: str) -> None:
        self._scpi = Scpi("digitizer", address, log, backend)
        self._profile = profile
        period_s = f"{1 / profile.rate_hz:.9g}"
        try:
            if is_rs232(address):  # where a stopped run's readings may still be on their way
                self._scpi.identify(RESET_TIMEOUT_S)
            self._scpi.write("*CLS")
            for command in profile.source.commands or _METER_COMMANDS:
                self._scpi.write(command.replace("{period_s}", period_s))
            self._scpi.query("*OPC?", timeout_s=RESET_TIMEOUT_S)
            self._scpi.expect_no_error()
        except BaseException:
            self.close()
            raise

    def read(self, samples: int, skip: int) -> Readings:
        for skipped in range(0, skip, METER_SAMPLES):
            self._read_counts(min(METER_SAMPLES, skip - skipped))
        counts = self._read_counts(samples)
        return Readings(np.arange(samples), counts[:, np.newaxis])

    def _read_counts(self, samples: int) -> NDArray[np.int32]:
        """Take readings, and give them as the converter in the profile would have."""
        self._scpi.write(f"SAMP:COUN {samples}")
        timeout_s = _METER_SLOWDOWN * samples / self._profile.rate_hz + _GRACE_S
        reply = self._scpi.query("READ?", timeout_s)
        try:
            volts = np.array(reply.split(","), float).reshape(samples)
        except ValueError:
            raise self._scpi.error(
                f"asked for {samples} readings, and got {reply[:60]!r}"
            ) from None
        lowest, highest = self._profile.counts
        unclipped = np.rint(1000 * volts / self._profile.mv_per_count)
        counts: NDArray[np.int32] = np.clip(unclipped, lowest, highest).astype(np.int32)
        return counts

    def close(self) -> None:
        self._scpi.close()


def open_digitizer(address: str, profile: Profile, log: WireLog, backend: str) -> Digitizer:
    """Open the source that the profile's source.kind names. A plug-in wins over a built-in one."""
    sources: dict[str, Callable[[str, Profile, WireLog], Digitizer]] = {
        "lines": Stream,
        "binary": Stream,
        "meter": partial(MeterDigitizer, backend=backend),
        **plugins("sources"),
    }
    kind = profile.source.kind
    if kind not in sources:
        raise InputError(
            f"Profile '{profile.name}': source.kind: no source is named "
            f"'{kind}'{did_you_mean(kind, list(sources))}"
        )
    return sources[kind](address, profile, log)
