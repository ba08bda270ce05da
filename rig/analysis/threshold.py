"""Finding the level at which a comparator trips, in few steps."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

_LEAST_STEP = 1 / 20  # of the whole range
_ALMOST_TWO = 1.999  # so that rounding cannot leave a step just too wide

#: A level, and which comparators it tripped.
Probe = tuple[float, Mapping[str, bool]]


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
    first: Probe | None = None,
    likely: float | None = None,
) -> dict[str, Trip]:
    """Search for several comparators on one source; each probe informs them all.

    `first` is a probe that has been made already. Given a `likely` level, the search steps outwards
    from there, which finds a usual trip in two or three probes. Otherwise it bisects.
    """
    trips = {name: Trip(start, end) for name in names}

    def learn(level: float, tripped: Mapping[str, bool]) -> None:
        for name, trip in trips.items():
            trip.learn(level, tripped[name])

    if first:
        learn(*first)
    while (widest := _widest(trips)).half_width > resolution:
        level = widest.level
        if likely is not None:
            least_step = max(_LEAST_STEP * abs(end - start), _ALMOST_TWO * resolution)
            level = _next_level(widest, start, end, likely, least_step)
        learn(level, tripped_at(level))
    return trips


def _next_level(trip: Trip, start: float, end: float, likely: float, least_step: float) -> float:
    """A step from the side that has been probed towards the other, or else the middle."""
    if trip.below != start and trip.above != end:
        return trip.level
    known, unknown = trip.below, trip.above
    if trip.above != end:
        known, unknown = unknown, known
    direction = math.copysign(1, unknown - known)
    to_likely = direction * (likely - known)
    # Past the likely level, each step is as long as all before it.
    step = max(least_step, abs(to_likely))
    if least_step < to_likely < 2 * least_step:
        step = least_step  # whichever way that goes, it saves a probe
    if step > 2 * trip.half_width - least_step:  # too little of the range is left beyond it
        return trip.level
    return known + direction * step


def _widest(trips: dict[str, Trip]) -> Trip:
    return max(trips.values(), key=lambda trip: trip.half_width)
