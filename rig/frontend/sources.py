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
from rig.instruments.scpi import Scpi
from rig.system.config import did_you_mean
from rig.system.plugins import plugins
from rig.system.serialport import SerialPort
from rig.system.wirelog import WireLog

_SILENCE_S = 5.0
_CATCH_UP_S = 60.0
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
    numbers: NDArray[np.int64]  # of the samples; lost ones leave gaps
    counts: NDArray[np.int32]  # (samples, channels)


class Digitizer(ABC):
    """Made from an address, a Profile and a WireLog."""

    @abstractmethod
    def read(self, samples: int, skip: int) -> Readings:
        """An unbroken run of samples, all taken at least `skip` sample periods after this call."""

    @abstractmethod
    def close(self) -> None: ...


class Stream(Digitizer):
    """A serial port, or TCP as socket://host:port. It is read all the time, so nothing piles up."""

    def __init__(self, address: str, profile: Profile, log: WireLog) -> None:
        self._profile, self._log = profile, log
        self._framing = Lines(profile) if profile.source.kind == "lines" else Packets(profile)
        self._port = SerialPort(
            "unit", address, profile.source.baud, "Check that it is on and sending."
        )
        self._port.open()
        if start := bytes.fromhex(profile.source.start):
            log.note("unit", ">", start)
            self._port.write(start)
        self._wanted: queue.Queue[list[Piece]] | None = None
        self._error: BenchError | None = None
        self._bytes, self._closing = 0, False
        self._caught_up = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _listen(self) -> None:
        serving = None
        try:
            while not self._closing:
                wanted = self._wanted
                data = self._port.read()
                if data and not self._bytes:
                    self._log.note("unit", "<", data[:100])
                self._bytes += len(data)
                if (pieces := self._framing.feed(data)) and serving and serving is wanted:
                    serving.put(pieces)
                if wanted and serving is not wanted and len(data) < _CAUGHT_UP_BYTES:
                    serving = wanted
                    self._caught_up.set()
        except BenchError as error:
            self._error = error

    def read(self, samples: int, skip: int) -> Readings:
        arriving: queue.Queue[list[Piece]] = queue.Queue()
        self._caught_up.clear()
        self._wanted = arriving
        try:
            self._wait_until_caught_up()
            pieces = self._collect(
                arriving,
                samples,
                skip + round(self._profile.source.latency_s * self._profile.rate_hz),
            )
        finally:
            self._wanted = None
        numbers = np.concatenate([piece.first + np.arange(len(piece.counts)) for piece in pieces])
        keep = numbers > numbers[-1] - samples
        self._log.note("unit", "<", f"{keep.sum()} samples")
        return Readings(
            numbers[keep] - numbers[keep][0],
            np.concatenate([piece.counts for piece in pieces])[keep],
        )

    def _wait_until_caught_up(self) -> None:
        """A busy computer is no fault of the unit's, so this has a deadline of its own."""
        deadline_s = time.monotonic() + _CATCH_UP_S
        while not (self._error or self._caught_up.wait(0.05)):  # briefly, so Ctrl-C gets through
            if time.monotonic() > deadline_s:
                raise BenchError(
                    f"unit: {self._port.address} sends faster than this computer can read. "
                    "Close other programs, or lower its sample rate."
                )

    def _collect(
        self, arriving: "queue.Queue[list[Piece]]", samples: int, skip: int
    ) -> list[Piece]:
        profile, block_samples = self._profile, self._profile.source.block_samples
        block_s = (block_samples or 0) / profile.rate_hz
        heard_s = time.monotonic()
        deadline_s = heard_s + 3 * (samples + skip) / profile.rate_hz + 8 * block_s + 2 * _SILENCE_S
        pieces: list[Piece] = []
        stale, start = None, 0
        while (
            time.monotonic() < min(deadline_s, heard_s + 3 * block_s + _SILENCE_S)
            and not self._error
        ):
            try:
                batch = arriving.get(timeout=0.05)
            except queue.Empty:
                continue
            heard_s = time.monotonic()
            for piece in batch:
                if stale is None:
                    stale, start = piece.block, piece.first + skip
                # The block on its way was converted earlier, maybe before the bench changed.
                if block_samples and piece.block == stale:
                    continue
                if block_samples and (not pieces or piece.block != pieces[-1].block):
                    start = skip - (piece.block - stale - 1) * block_samples
                    pieces, start = [], max(start, 0)
                pieces.append(piece)
                if piece.first + len(piece.counts) >= start + samples:
                    return pieces
        raise self._error or BenchError(f"unit: {self._why_nothing()}")

    def _why_nothing(self) -> str:
        address = self._port.address
        if self._framing.unreadable:
            return (
                f"{address} sends {self._framing.unreadable!r}, which does not fit the profile. "
                "Check its baud, format and counts."
            )
        if self._bytes:
            return (
                f"{address} stopped, or is slower than its profile's rate_hz, or sends no whole "
                "sample."
            )
        return f"{address} sends nothing. Check that it is on and sending."

    def close(self) -> None:
        self._closing = True
        self._thread.join(1)
        self._port.close()


class MeterDigitizer(Digitizer):
    """A second meter, on the front end's output. It samples only when asked, so nothing is old."""

    def __init__(self, address: str, profile: Profile, log: WireLog, backend: str) -> None:
        self._scpi, self._profile = Scpi("digitizer", address, log, backend), profile
        try:
            for command in ("*CLS", *(profile.source.commands or _METER_COMMANDS)):
                self._scpi.write(command.replace("{period_s}", f"{1 / profile.rate_hz:.9g}"))
            self._scpi.query("*OPC?", timeout_s=10)
            self._scpi.expect_no_error()
        except BaseException:
            self.close()
            raise

    def read(self, samples: int, skip: int) -> Readings:
        for start in range(0, skip, METER_SAMPLES):
            self._counts(min(METER_SAMPLES, skip - start))
        return Readings(np.arange(samples), self._counts(samples)[:, None])

    def _counts(self, samples: int) -> NDArray[np.int32]:
        self._scpi.write(f"SAMP:COUN {samples}")
        reply = self._scpi.query("READ?", 2 * samples / self._profile.rate_hz + 10)
        try:
            volts = np.array(reply.split(","), float).reshape(samples)
        except ValueError:
            raise BenchError(
                f"digitizer: asked for {samples} readings, and got {reply[:60]!r}"
            ) from None
        counts: NDArray[np.int32] = np.clip(
            np.rint(1000 * volts / self._profile.mv_per_count), *self._profile.counts
        ).astype(np.int32)
        return counts

    def close(self) -> None:
        self._scpi.close()


def open_digitizer(address: str, profile: Profile, log: WireLog, backend: str) -> Digitizer:
    kinds: dict[str, Callable[[str, Profile, WireLog], Digitizer]] = {
        "lines": Stream,
        "binary": Stream,
    }
    kinds |= {"meter": partial(MeterDigitizer, backend=backend), **plugins("sources")}
    if (kind := profile.source.kind) not in kinds:
        raise InputError(
            f"Profile '{profile.name}': source.kind: no source is named "
            f"'{kind}'{did_you_mean(kind, list(kinds))}"
        )
    return kinds[kind](address, profile, log)
