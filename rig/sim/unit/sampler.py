"""The firmware's sample timer, which copies each chip's latest conversion on a second clock."""

import numpy as np
from numpy.random import Generator as Rng

from rig.sim.faults import Faults
from rig.sim.unit import wire
from rig.sim.unit.board import Board
from rig.sim.unit.chip import Ints

_WITHHELD_S = 0.065


class Sampler:
    def __init__(self, board: Board, rng: Rng, faults: Faults) -> None:
        self._board, self._rng, self._faults = board, rng, faults
        self._ticks_per_s = 32768 * (1 + rng.uniform(-20e-6, 20e-6))
        self._uptime_ticks = int(rng.integers(2**24))
        self._next_tick = self._starts = 0
        self._locks_up_s = np.inf
        self._divider, self._sensors, self._first = 0, b"", True

    def ticks_at(self, t_s: float) -> int:
        return self._uptime_ticks + int(t_s * self._ticks_per_s)

    def start(self, now_s: float, divider: int, sensors: bytes, registers: list[bytes]) -> None:
        self._board.power_up(registers, now_s)
        if (wrap_s := self._faults.get("timestamp-wrap")) is not None:
            self._uptime_ticks += -self.ticks_at(now_s + wrap_s) % 2**24
        self._divider, self._sensors, self._first = divider, sensors, True
        self._starts += 1
        self._locks_up_s = now_s + self._faults.get("fw-timer-lockup", np.inf)
        self._next_tick = self.ticks_at(now_s + _WITHHELD_S)

    @property
    def has_ticked(self) -> bool:
        return not self._first

    def is_sending(self) -> bool:
        """By chance, for the share of the time that 18-byte packets fill 46 kB/s."""
        return self.has_ticked and bool(self._rng.random() < 18 * 32768 / self._divider / 46080)

    def stop(self) -> None:
        self._board.power_down()

    def packets_until(self, now_s: float) -> wire.Rows | None:
        ticks = np.arange(
            self._next_tick, self.ticks_at(min(now_s, self._locks_up_s)), self._divider
        )
        if not len(ticks):
            return None
        self._next_tick = int(ticks[-1]) + self._divider
        if self._first:  # real logs begin with a triple step
            ticks[0] -= 2 * self._divider
            self._first = False
        t_s = (ticks - self._uptime_ticks) / self._ticks_per_s
        enabled = wire.exg_bits(self._sensors)
        chips: dict[int, Ints] = {}
        for chip in enabled:
            chips[chip] = self._board.latest(chip, t_s)
            chips[chip][0] |= 0x80
            if not self._converts(chip, enabled):
                chips[chip][:] = 0
            missed = np.flatnonzero(
                self._rng.random(len(ticks)) < self._faults.get("fw-frozen", 0) / 100
            )
            chips[chip][:, missed] = chips[chip][:, np.maximum(missed - 1, 0)]
        return wire.packets(self._sensors, self._stamps(ticks), chips)

    def _converts(self, chip: int, enabled: dict[int, int]) -> bool:
        if chip == 0:
            return bool(self._starts % (self._faults.get("fw-start-timing") or np.inf))
        # On a shared clock, chip 2 needs chip 1.
        return "fw-no-shared-clock" not in self._faults and (
            0 in enabled or not self._board.shared_clock
        )

    def _stamps(self, ticks: Ints) -> Ints:
        for fault, wrong in (("repeated-timestamp", ticks - self._divider), ("zero-timestamp", 0)):
            if percent := self._faults.get(fault):
                ticks = np.where(self._rng.random(len(ticks)) < percent / 100, wrong, ticks)
        return ticks
