"""How the other front ends deliver their samples."""

import numpy as np

from rig.sim.links.ports import Channel
from rig.sim.links.scpi import Instrument, number
from rig.sim.loop import Loop
from rig.sim.unit.chip import Ints
from rig.sim.unit.front_ends import FrontEnd
from rig.sim.waves import Floats

_BLOCK_SAMPLES, _HALT_S, _PER_PACKET = 4000, 1.7, 15


class Stream:
    """Converts all the time, and sends to whoever is connected: bare words, or lines of text."""

    paces_the_clock = True

    def __init__(self, loop: Loop, front_end: FrontEnd, *, as_text: bool = False) -> None:
        self._loop, self._front_end, self._as_text = loop, front_end, as_text
        self._channel: Channel | None = None
        self._next_s = 0.0
        loop.streamers.append(self)

    @property
    def streaming(self) -> bool:
        return self._channel is not None

    @property
    def backlog_bytes(self) -> int:
        return len(self._channel.unsent) if self._channel else 0

    def accept(self, channel: Channel) -> "Stream":
        self._channel = channel
        return self

    def received(self, data: bytes) -> None:
        """It takes no commands."""

    def disconnected(self) -> None:
        self._channel = None

    def catch_up(self) -> None:
        if len(t_s := self._due_s()):
            counts = self._front_end.counts(t_s)
            self._send(
                "".join(f"{n}\r\n" for n in counts).encode()
                if self._as_text
                else counts.astype("<i2").tobytes()
            )

    def _due_s(self, most: int = 2**30) -> Floats:
        rate_hz = self._front_end.rate_hz
        t_s = (
            self._next_s
            + np.arange(min(most, np.ceil((self._loop.now_s - self._next_s) * rate_hz))) / rate_hz
        )
        self._next_s += len(t_s) / rate_hz
        return t_s

    def _send(self, data: bytes) -> None:
        if self._channel and self.backlog_bytes < 2**20:
            self._channel.send(data)


class Blocks(Stream):
    """Fills a buffer for 10 s, then halts its converter while it sends that in 32-byte packets."""

    def __init__(self, loop: Loop, front_end: FrontEnd) -> None:
        super().__init__(loop, front_end)
        self._buffer: Ints = np.zeros(0, np.int64)

    def catch_up(self) -> None:
        while len(t_s := self._due_s(_BLOCK_SAMPLES - len(self._buffer))):
            self._buffer = np.append(self._buffer, self._front_end.counts(t_s))
            if len(self._buffer) == _BLOCK_SAMPLES:
                rows = np.pad(self._buffer, (0, -_BLOCK_SAMPLES % _PER_PACKET)).reshape(
                    -1, _PER_PACKET
                )
                self._send(np.column_stack([np.arange(len(rows)), rows]).astype(">u2").tobytes())
                self._buffer, self._next_s = self._buffer[:0], self._next_s + _HALT_S


class Digitizer(Instrument):
    """A meter on the front end's output, sampling by its timer."""

    paces_the_clock, streaming, backlog_bytes = False, False, 0

    def __init__(self, loop: Loop, front_end: FrontEnd) -> None:
        super().__init__(loop, "Keysight Technologies,34465A,SIM00004,A.03.01")
        self._front_end = front_end
        self._recent_v: Floats = np.zeros(0)
        for header in (
            "CONFigure:VOLTage:DC",
            "VOLTage:DC:NPLC",
            "VOLTage:DC:ZERO:AUTO",
            "SAMPle:SOURce",
        ):
            self.on(header, lambda _: None)
        self.on("SAMPle:TIMer", lambda text: setattr(front_end, "rate_hz", 1 / number(text)))
        self.on("SAMPle:COUNt", lambda text: setattr(self, "_count", int(number(text))))
        self.on("READ?", self._readings, lambda: self._count / front_end.rate_hz + 0.002)
        loop.streamers.append(self)
        self.reset()

    def reset(self) -> None:
        self._count, self._next_s = 1, self.loop.now_s

    def catch_up(self) -> None:
        t_s = np.arange(self._next_s, self.loop.now_s, 1 / self._front_end.rate_hz)
        if len(t_s):
            self._next_s = float(t_s[-1]) + 1 / self._front_end.rate_hz
            self._recent_v = np.append(self._recent_v, self._front_end.output_v(t_s))[-50_000:]

    def _readings(self, _: str) -> str:
        return ",".join(f"{volts:+.8E}" for volts in self._recent_v[-self._count :])
