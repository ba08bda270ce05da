"""Short mishaps that come at random, such as a radio drop-out or a contact that clicks open."""

import math
from dataclasses import dataclass

from numpy.random import Generator as Rng

_KEPT_S = 10.0  # nothing asks about a time further back than this


@dataclass(frozen=True)
class Mishap:
    """One stretch of simulated time, with a random number that picks what it strikes."""

    start_s: float
    end_s: float
    pick: float = 0.0  # from 0 to 1


class Mishaps:
    """Mishaps at a mean rate. They are drawn ahead, so an unpaced clock need not stop for them."""

    def __init__(self, rng: Rng, per_minute: float, lasting_s: tuple[float, float]) -> None:
        self._rng = rng
        self._per_s = per_minute / 60
        self._lasting_s = lasting_s
        self._drawn: list[Mishap] = []
        self._next_s = self._pause_s()

    def add(self, mishap: Mishap) -> None:
        """Put in one more, at a chosen time."""
        self._drawn.append(mishap)

    def between(self, from_s: float, to_s: float) -> list[Mishap]:
        """Those that overlap this stretch of time."""
        while self._next_s <= to_s:
            end_s = self._next_s + self._rng.uniform(*self._lasting_s)
            self._drawn.append(Mishap(self._next_s, end_s, self._rng.random()))
            self._next_s = end_s + self._pause_s()
        self._drawn = [one for one in self._drawn if one.end_s > from_s - _KEPT_S]
        return [one for one in self._drawn if one.start_s <= to_s and one.end_s >= from_s]

    def _pause_s(self) -> float:
        if not self._per_s:
            return math.inf
        return self._rng.exponential(1 / self._per_s)
