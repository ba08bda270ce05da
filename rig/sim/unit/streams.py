"""How the front ends other than a Shimmer deliver their samples. Each is a loop.Streamer."""

import math
from typing import Self

import numpy as np

from rig.sim.instruments.meter import format_reading
from rig.sim.links.ports import Channel
from rig.sim.links.scpi import Instrument, ignore, parse_number
from rig.sim.loop import Loop
from rig.sim.unit.front_end import FrontEnd
from rig.sim.waves import Floats, Ints

_BUFFER_BYTES = 2**20  # once a client is this far behind, new samples are dropped

_BLOCK_SAMPLES = 4000
_BLOCK_SEND_S = 1.7
_SAMPLES_PER_PACKET = 15

_DIGITIZER_MEMORY_READINGS = 50_000
_DIGITIZER_OVERHEAD_S = 0.002


class WordStream:
    """Converts all the time, and sends bare 16-bit words to whoever is connected."""

    paces_the_clock = True

    def __init__(self, loop: Loop, front_end: FrontEnd) -> None:
        self._loop = loop
        self._front_end = front_end
        self._channel: Channel | None = None
        self._next_sample_s = 0.0
        loop.streamers.append(self)

    @property
    def streaming(self) -> bool:
        return self._channel is not None

    @property
    def backlog_bytes(self) -> int:
        if self._channel is None:
            return 0
        return len(self._channel.unsent)

    def accept(self, channel: Channel) -> Self:
        self._channel = channel
        return self

    def received(self, data: bytes) -> None:
        """It takes no commands."""

    def disconnected(self) -> None:
        self._channel = None

    def catch_up(self) -> None:
        t_s = self._take_due_times_s()
        if len(t_s):
            self._send(self._encode(self._front_end.counts(t_s)))

    def _encode(self, counts: Ints) -> bytes:
        return counts.astype("<i2").tobytes()

    def _take_due_times_s(self, most: float = math.inf) -> Floats:
        """The times of the samples that have fallen due. They will not be returned again."""
        rate_hz = self._front_end.rate_hz
        due = np.ceil((self._loop.now_s - self._next_sample_s) * rate_hz)
        t_s: Floats = self._next_sample_s + np.arange(min(most, due)) / rate_hz
        self._next_sample_s += len(t_s) / rate_hz
        return t_s

    def _send(self, data: bytes) -> None:
        if self._channel and self.backlog_bytes < _BUFFER_BYTES:
            self._channel.send(data)


class TextStream(WordStream):
    """Sends each sample as a line of text."""

    def _encode(self, counts: Ints) -> bytes:
        return "".join(f"{count}\r\n" for count in counts).encode()


class BlockStream(WordStream):
    """Fills a buffer for 10 s, then halts its converter while it sends that in 32-byte packets."""

    def __init__(self, loop: Loop, front_end: FrontEnd) -> None:
        super().__init__(loop, front_end)
        self._block: Ints = np.zeros(0, np.int64)

    def catch_up(self) -> None:
        while True:
            t_s = self._take_due_times_s(most=_BLOCK_SAMPLES - len(self._block))
            if len(t_s) == 0:
                return
            self._block = np.append(self._block, self._front_end.counts(t_s))
            if len(self._block) == _BLOCK_SAMPLES:
                self._send(self._encode(self._block))
                self._block = np.zeros(0, np.int64)
                self._next_sample_s += _BLOCK_SEND_S

    def _encode(self, counts: Ints) -> bytes:
        """Each packet is its number and 15 samples. The last is filled up with zeros."""
        padded = np.pad(counts, (0, -len(counts) % _SAMPLES_PER_PACKET))
        samples = padded.reshape(-1, _SAMPLES_PER_PACKET)
        packets = np.column_stack([np.arange(len(samples)), samples])
        return packets.astype(">u2").tobytes()


class Digitizer(Instrument):
    """A meter on the front end's output, sampling by its timer."""

    # It sends only when asked, so the clock need never wait for its client.
    paces_the_clock = False
    streaming = False
    backlog_bytes = 0

    def __init__(self, loop: Loop, front_end: FrontEnd) -> None:
        super().__init__(loop, "Keysight Technologies,34465A,SIM00004,A.03.01")
        self._front_end = front_end
        self._recent_v: Floats = np.zeros(0)
        self.on("CONFigure:VOLTage:DC", ignore)
        self.on("VOLTage:DC:NPLC", ignore)
        self.on("VOLTage:DC:ZERO:AUTO", ignore)
        self.on("SAMPle:SOURce", ignore)
        self.on("SAMPle:TIMer", self._set_interval)
        self.on("SAMPle:COUNt", self._set_count)
        self.on("READ?", self._readings, self._reading_s)
        loop.streamers.append(self)
        self.reset()

    def reset(self) -> None:
        self._count = 1
        self._next_sample_s = self.loop.now_s

    def catch_up(self) -> None:
        interval_s = 1 / self._front_end.rate_hz
        t_s = np.arange(self._next_sample_s, self.loop.now_s, interval_s)
        if len(t_s):
            self._next_sample_s = float(t_s[-1]) + interval_s
            volts = np.append(self._recent_v, self._front_end.output_v(t_s))
            self._recent_v = volts[-_DIGITIZER_MEMORY_READINGS:]

    def _set_interval(self, text: str) -> None:
        self._front_end.rate_hz = 1 / parse_number(text)

    def _set_count(self, text: str) -> None:
        self._count = int(parse_number(text))

    def _reading_s(self) -> float:
        return self._count / self._front_end.rate_hz + _DIGITIZER_OVERHEAD_S

    def _readings(self, _: str) -> str:
        return ",".join(format_reading(volts) for volts in self._recent_v[-self._count :])
