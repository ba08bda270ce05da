"""The firmware's sample timer, which copies each chip's latest conversion on a second clock."""

import math

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.unit import wire
from rig.sim.unit.board import Board
from rig.sim.unit.registers import Registers
from rig.sim.waves import Bools, Floats, Ints

CRYSTAL_HZ = 32768
WITHHELD_S = 0.065  # nothing is sent for this long after the chips start

_CRYSTAL_TOLERANCE = 20e-6
_TIMESTAMP_WRAP_TICKS = 2**24
_CONVERTED_FLAG = 0x80  # in a chip's status byte
_PACKET_BYTES = 18
_UART_BYTES_PER_S = 46080


class Sampler:
    """Makes a data packet every `divider` ticks of the unit's crystal."""

    def __init__(self, board: Board, rng: Rng, faults: Faults) -> None:
        self._board = board
        self._rng = rng
        self._faults = faults
        self._ticks_per_s = CRYSTAL_HZ * (1 + rng.uniform(-_CRYSTAL_TOLERANCE, _CRYSTAL_TOLERANCE))
        self._uptime_ticks = int(rng.integers(_TIMESTAMP_WRAP_TICKS))
        self._next_tick = 0
        self._starts = 0
        self._locks_up_s = math.inf
        self._divider = 0
        self._sensors = b""
        self._queued: wire.Rows | None = None  # taken, and waiting for the main loop to send them
        self.has_ticked = False  # since the last start

    def ticks_at(self, t_s: float) -> int:
        """The unit's tick count at a time on the simulator's clock."""
        return self._uptime_ticks + int(t_s * self._ticks_per_s)

    def start(self, now_s: float, divider: int, sensors: bytes, registers: list[Registers]) -> None:
        """Power the chips up and start the timer."""
        self._board.power_up(registers, now_s)
        if "timestamp-wrap" in self._faults:
            wraps_s = now_s + self._faults["timestamp-wrap"]
            self._uptime_ticks += -self.ticks_at(wraps_s) % _TIMESTAMP_WRAP_TICKS
        self._divider = divider
        self._sensors = sensors
        self.has_ticked = False
        self._starts += 1
        self._locks_up_s = now_s + self._faults.get("fw-timer-lockup", math.inf)
        self._next_tick = self.ticks_at(now_s + WITHHELD_S)

    def stop(self) -> None:
        self._queued = None
        self._board.power_down()

    def is_sending(self) -> bool:
        """Whether a packet is going out now: by chance, for the share of the time that one is."""
        if not self.has_ticked:
            return False
        busy_share = _PACKET_BYTES * CRYSTAL_HZ / self._divider / _UART_BYTES_PER_S
        return self._rng.random() < busy_share

    def packets_until(self, now_s: float) -> wire.Rows | None:
        """The packets that have fallen due since the last call, if any have."""
        end_tick = self.ticks_at(min(now_s, self._locks_up_s))
        ticks = np.arange(self._next_tick, end_tick, self._divider)
        if len(ticks) == 0:
            return None
        self._next_tick = int(ticks[-1]) + self._divider
        if not self.has_ticked:
            ticks[0] -= 2 * self._divider  # real logs begin with a triple step
            self.has_ticked = True
        t_s = (ticks - self._uptime_ticks) / self._ticks_per_s
        chips = {chip: self._read_chip(chip, t_s) for chip in wire.exg_bits(self._sensors)}
        return wire.packets(self._sensors, self._timestamps(ticks), chips)

    def through_queue(self, rows: wire.Rows, most_queued: int) -> wire.Rows:
        """Queue new packets, and return those that leave. Up to `most_queued` stay behind."""
        if self._queued is not None:
            rows = np.vstack([self._queued, rows])
        staying = int(self._rng.integers(most_queued + 1))
        leaving = max(1, len(rows) - staying)
        self._queued = rows[leaving:]
        return rows[:leaving]

    def _read_chip(self, chip: int, t_s: Floats) -> Ints:
        """Status, channel 1 and channel 2 (rows), as the firmware copies them at each time."""
        words = self._board.latest(chip, t_s)
        words[0] |= _CONVERTED_FLAG
        if not self._has_started(chip):
            words[:] = 0
        missed = np.flatnonzero(self._struck_by("fw-frozen", len(t_s)))
        words[:, missed] = words[:, np.maximum(missed - 1, 0)]
        return words

    def _has_started(self, chip: int) -> bool:
        if chip == 0:
            misses_one_in = self._faults.get("fw-start-timing")
            return not misses_one_in or self._starts % misses_one_in != 0
        if "fw-no-shared-clock" in self._faults:
            return False
        if self._board.shared_clock:  # it comes from the first chip
            return 0 in wire.exg_bits(self._sensors)
        return True

    def _timestamps(self, ticks: Ints) -> Ints:
        if self._faults.get("repeated-timestamp"):
            repeated = self._struck_by("repeated-timestamp", len(ticks))
            ticks = np.where(repeated, ticks - self._divider, ticks)
        if self._faults.get("zero-timestamp"):
            ticks = np.where(self._struck_by("zero-timestamp", len(ticks)), 0, ticks)
        return ticks

    def _struck_by(self, fault: str, count: int) -> Bools:
        """Which of `count` samples a fault strikes, its size being a percentage."""
        return self._rng.random(count) < self._faults.get(fault, 0) / 100
