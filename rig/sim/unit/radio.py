"""The Bluetooth link: latency, bursts, loss and damage."""

from collections import deque

import numpy as np
from numpy.random import Generator as Rng
from numpy.typing import NDArray

from rig.sim.faults import Faults
from rig.sim.links.ports import Channel
from rig.sim.loop import Loop
from rig.sim.unit.firmware import Firmware
from rig.sim.unit.wire import Rows

_UPLINK_S = 0.012
_DOWNLINK_S = (0.010, 0.026)
_BUFFER_BYTES = 2**20  # all buffers between unit and program; past it, messages are dropped whole


class Radio:
    paces_the_clock = False

    def __init__(self, loop: Loop, firmware: Firmware, rng: Rng, faults: Faults) -> None:
        self._loop, self._firmware, self._rng, self._faults = loop, firmware, rng, faults
        self._channel: Channel | None = None
        self._in_flight: deque[tuple[float, bytes]] = deque()
        self._drop_after_s = faults.get("link-drop")
        self._left_streaming = "left-streaming" in faults
        self._last_s = 0.0
        firmware.send, firmware.send_packets = self._send, self._send_packets
        loop.streamers.append(self)
        loop.chores.append(self._deliver)

    @property
    def streaming(self) -> bool:
        return self._firmware.sensing

    @property
    def backlog_bytes(self) -> int:
        return len(self._channel.unsent) if self._channel else 0

    def accept(self, channel: Channel) -> "Radio":
        self._channel = channel
        if self._left_streaming:
            self._left_streaming = False
            self._firmware.crc_bytes = 1
            self._firmware.sense(streaming=True)
            self._loop.advance_to(self._loop.now_s + 2)
        return self

    def received(self, data: bytes) -> None:
        channel = self._channel

        def arrive() -> None:
            if channel is self._channel:
                self._firmware.receive(data)

        self._loop.after(_UPLINK_S, arrive)

    def disconnected(self) -> None:
        self._channel = None
        self._in_flight.clear()
        self._firmware.disconnected()

    def catch_up(self) -> None:
        self._firmware.catch_up()
        if self._drop_after_s is not None and self._channel and self.streaming:
            self._drop_after_s -= self._loop.now_s - self._last_s
            if self._drop_after_s < 0:
                self._drop_after_s = None
                self._channel.cut()
        self._last_s = self._loop.now_s

    def _send(self, data: bytes) -> None:
        if self._channel and self.backlog_bytes < _BUFFER_BYTES:
            self._in_flight.append((self._loop.now_s + self._rng.uniform(*_DOWNLINK_S), data))

    def _send_packets(self, rows: Rows) -> None:
        rows = rows[self._rng.random(len(rows)) >= self._firmware.dropped_share]
        rows = rows[~self._hit("packet-loss", rows)]
        size = rows.shape[1]
        for at in self._hit("corrupt-byte", rows).nonzero()[0]:
            rows[at, self._rng.integers(size)] ^= int(self._rng.integers(1, 256))
        data = bytearray(rows.tobytes())
        for at in self._hit("missing-byte", rows).nonzero()[0][::-1]:
            del data[at * size + self._rng.integers(size)]
        self._send(bytes(data))

    def _hit(self, fault: str, rows: Rows) -> NDArray[np.bool_]:
        return self._rng.random(len(rows)) < self._faults.get(fault, 0) / 100

    def _deliver(self) -> None:
        # An unpaced clock stands still between events, so there nothing may wait for it.
        while self._in_flight and (
            self._loop.speed is None or self._in_flight[0][0] <= self._loop.now_s
        ):
            data = self._in_flight.popleft()[1]
            if self._channel:
                self._channel.send(data)
