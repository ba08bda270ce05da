"""Finding the level at which a comparator trips, in few steps."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field


@dataclass
class Trip:
    """What a search knows so far about the level at which one comparator trips.

    It lies between `below`, on the side that does not trip, and `above`, on the side that does.
    In a search towards negative levels, `above` is the smaller number.
    """

    below: float
    above: float
    probes: list[tuple[float, bool]] = field(default_factory=list)  # level, and if it tripped

    @property
    def level(self) -> float:
        return (self.below + self.above) / 2

    @property
    def half_width(self) -> float:
        return abs(self.above - self.below) / 2

    @property
    def found(self) -> bool:
        """Whether both outcomes were seen. If not, the trip lies beyond `level`."""
        return {tripped for _, tripped in self.probes} == {False, True}

    def learn(self, level: float, tripped: bool) -> None:
        """Keep a probe, and narrow the interval if the probe lies inside it."""
        self.probes.append((level, tripped))
        if min(self.below, self.above) < level < max(self.below, self.above):
            if tripped:
                self.above = level
            else:
                self.below = level


def find_trips(
    tripped_at: Callable[[float], Mapping[str, bool]],
    names: Iterable[str],
    start: float,
    end: float,
    resolution: float,
) -> dict[str, Trip]:
    """Bisect for several comparators on one source; each probe informs them all."""
    trips = {name: Trip(start, end) for name in names}
    while _widest(trips).half_width > resolution:
        level = _widest(trips).level
        for name, tripped in tripped_at(level).items():
            trips[name].learn(level, tripped)
    return trips


def _widest(trips: dict[str, Trip]) -> Trip:
    return max(trips.values(), key=lambda trip: trip.half_width)
