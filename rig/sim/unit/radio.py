"""A Shimmer's Bluetooth link: latency, bursts, drop-outs, loss and damage."""

from collections import deque
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.links.ports import Channel
from rig.sim.loop import Loop
from rig.sim.mishaps import Mishap, Mishaps
from rig.sim.unit.firmware import Firmware
from rig.sim.unit.wire import Rows
from rig.sim.waves import Bools

_UPLINK_S = 0.012
_DOWNLINK_S = (0.010, 0.026)  # each burst's delay is drawn from between these
_BUFFER_BYTES = 2**20  # all buffers between unit and program; past it, messages are dropped whole
_LEFT_STREAMING_S = 2  # how long the unit has been streaming, with the left-streaming fault

_DROPOUTS_PER_MINUTE = (1, 4)
_DROPOUT_S = (0.05, 0.2)
_SECOND_EDGE_S = 0.95  # of the internal square wave, after the first packet
_USUAL_STREAM_HZ = 512


class _Burst(NamedTuple):
    """Bytes on their way to the host."""

    arrives_s: float
    data: bytes


class Radio:
    """Carries bytes between the firmware and one client at a time. It is a loop.Streamer."""

    paces_the_clock = False

    def __init__(self, loop: Loop, firmware: Firmware, rng: Rng, faults: Faults) -> None:
        self._loop = loop
        self._firmware = firmware
        self._rng = rng
        self._faults = faults
        self._channel: Channel | None = None
        self._in_flight: deque[_Burst] = deque()
        self._streaming_until_drop_s = faults.get("link-drop")
        self._left_streaming = "left-streaming" in faults
        self._caught_up_s = 0.0
        dropout_rng = rng.spawn(1)[0]
        per_minute = faults.get("dropouts", dropout_rng.uniform(*_DROPOUTS_PER_MINUTE))
        self.dropouts = Mishaps(dropout_rng, per_minute, _DROPOUT_S)
        self._chosen_dropout_ms = faults.get("dropout-at-edge")
        firmware.send = self._send
        firmware.send_packets = self._send_packets
        loop.streamers.append(self)
        loop.chores.append(self._deliver)

    @property
    def streaming(self) -> bool:
        return self._firmware.sensing

    @property
    def backlog_bytes(self) -> int:
        if self._channel is None:
            return 0
        return self._channel.unread_bytes

    def accept(self, channel: Channel) -> Self:
        self._channel = channel
        if self._left_streaming:
            self._left_streaming = False
            self._firmware.crc_bytes = 1
            self._firmware.sense(streaming=True, logging=False)
            self._loop.advance_to(self._loop.now_s + _LEFT_STREAMING_S)
        return self

    def received(self, data: bytes) -> None:
        sender = self._channel

        def arrive() -> None:
            if sender is self._channel:  # otherwise the bytes were lost with the link
                self._firmware.receive(data)

        self._loop.after(_UPLINK_S, arrive)

    def disconnected(self) -> None:
        self._channel = None
        self._in_flight.clear()
        self._firmware.disconnected()

    def catch_up(self) -> None:
        self._firmware.catch_up()
        if self._streaming_until_drop_s is not None and self._channel and self.streaming:
            self._streaming_until_drop_s -= self._loop.now_s - self._caught_up_s
            if self._streaming_until_drop_s < 0:
                self._streaming_until_drop_s = None  # it drops only once
                self._channel.cut()
        self._caught_up_s = self._loop.now_s

    def _send(self, data: bytes) -> None:
        if self._channel and len(self._channel.unsent) < _BUFFER_BYTES:
            arrives_s = self._loop.now_s + self._rng.uniform(*_DOWNLINK_S)
            self._in_flight.append(_Burst(arrives_s, data))

    def _send_packets(self, rows: Rows) -> None:
        """Send data packets, after losing and damaging the shares that the faults ask for."""
        rng = self._rng
        rows = rows[~self._in_dropout(len(rows))]
        rows = rows[rng.random(len(rows)) >= self._firmware.dropped_share]
        rows = rows[~self._struck_by("packet-loss", rows)]
        packet_bytes = rows.shape[1]
        for packet in self._struck_by("corrupt-byte", rows).nonzero()[0]:
            position = rng.integers(packet_bytes)
            rows[packet, position] ^= int(rng.integers(1, 256))
        data = bytearray(rows.tobytes())
        # From the end, so that a deletion does not move the packets still to be damaged.
        for packet in reversed(self._struck_by("missing-byte", rows).nonzero()[0]):
            del data[packet * packet_bytes + rng.integers(packet_bytes)]
        self._send(bytes(data))

    def _in_dropout(self, count: int) -> Bools:
        """Which of the packets since the last catching up fall in a drop-out."""
        t_s = np.linspace(self._caught_up_s, self._loop.now_s, count + 1)[1:]
        if self._chosen_dropout_ms:
            half_s = self._chosen_dropout_ms / 2000
            middle_s = self._loop.now_s - count / _USUAL_STREAM_HZ + _SECOND_EDGE_S
            self.dropouts.add(Mishap(middle_s - half_s, middle_s + half_s))
            self._chosen_dropout_ms = None
        lost = np.zeros(count, bool)
        for dropout in self.dropouts.between(self._caught_up_s, self._loop.now_s):
            lost |= (t_s >= dropout.start_s) & (t_s < dropout.end_s)
        return lost

    def _struck_by(self, fault: str, rows: Rows) -> Bools:
        """Which packets a fault strikes, its size being a percentage."""
        return self._rng.random(len(rows)) < self._faults.get(fault, 0) / 100

    def _deliver(self) -> None:
        while self._in_flight and self._has_arrived(self._in_flight[0]):
            burst = self._in_flight.popleft()
            if self._channel:
                self._channel.send(burst.data)

    def _has_arrived(self, burst: _Burst) -> bool:
        # An unpaced clock stands still between events, so there nothing may wait for it.
        return self._loop.speed is None or burst.arrives_s <= self._loop.now_s
