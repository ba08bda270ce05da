"""The circuits of the other ECG front ends. Their noise, offsets and input figures are guesses."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from rig.sim.jig.loading import Loading, Pin

_SINGLE_POLE = 0.0  # in place of a Q
_BUTTERWORTH_Q = 0.5**0.5


class Filter(Enum):
    """The kinds of filter stage."""

    HIGH_PASS = auto()
    LOW_PASS = auto()
    NOTCH = auto()


@dataclass(frozen=True)
class Stage:
    """One analogue filter: of second order if it has a Q, and otherwise a single RC pole."""

    kind: Filter
    hz: float
    q: float = _SINGLE_POLE

    def polynomials(self) -> tuple[list[float], list[float]]:
        """The transfer function's numerator and denominator, in falling powers of s."""
        w = 2 * math.pi * self.hz
        if self.q == _SINGLE_POLE:
            if self.kind == Filter.HIGH_PASS:
                return [1, 0], [1, w]
            return [w], [1, w]
        denominator = [1, w / self.q, w**2]
        if self.kind == Filter.HIGH_PASS:
            return [1, 0, 0], denominator
        if self.kind == Filter.LOW_PASS:
            return [w**2], denominator
        return [1, 0, w**2], denominator


@dataclass(frozen=True)
class Design:
    """A one-lead front end's nominal values."""

    plus: Pin
    minus: Pin
    gain: float
    stages: tuple[Stage, ...]
    rate_hz: float
    range_v: tuple[float, float]  # the converter's lowest and highest input
    range_counts: tuple[int, int]  # and the codes that those give
    swing_v: float  # the amplifiers', either side of the middle
    noise_uv: float
    loading: Loading

    @property
    def lead(self) -> str:
        return f"{self.plus.name}-{self.minus.name}"

    @property
    def middle_v(self) -> float:
        """The converter's input when there is no signal."""
        return sum(self.range_v) / 2


_EPIC = Design(
    plus=Pin.LA,
    minus=Pin.RA,
    gain=10 * 30.7,
    stages=(
        Stage(Filter.HIGH_PASS, 0.2),
        Stage(Filter.HIGH_PASS, 0.05, _BUTTERWORTH_Q),
        Stage(Filter.LOW_PASS, 212, _BUTTERWORTH_Q),
    ),
    rate_hz=1000,
    range_v=(-5, 5),
    range_counts=(-32768, 32767),
    swing_v=4.0,
    noise_uv=3.0,
    loading=Loading(
        supply_v=10,
        series_ohm=100,
        rl_ohm=100,
        input_ohm=(20e9,) * 4,
        input_farad=15e-12,
        rl_driven=True,  # and senses nothing: RL is only its ground
    ),
)
_WIRELESS = Design(
    plus=Pin.LL,
    minus=Pin.RA,
    gain=1000,
    stages=(Stage(Filter.LOW_PASS, 150), Stage(Filter.LOW_PASS, 150), Stage(Filter.NOTCH, 60, q=6)),
    rate_hz=400,
    range_v=(0, 9),
    range_counts=(0, 4095),
    swing_v=7.5,
    noise_uv=1.5,
    loading=Loading(
        supply_v=18,
        series_ohm=100,
        rl_ohm=100,
        input_ohm=(1e9,) * 4,
        input_farad=100e-12,
        bias_a=(1e-9,) * 4,
        rl_driven=True,
        rl_senses=(Pin.RA, Pin.LL),
        rl_feedback_ohm=10e6,  # a gain of 50
        rl_feedback_farad=10e-12,
    ),
)
_SERIAL_LINES = Design(
    plus=Pin.LL,
    minus=Pin.RA,
    gain=100,
    stages=(Stage(Filter.HIGH_PASS, 0.5), Stage(Filter.LOW_PASS, 100, _BUTTERWORTH_Q)),
    rate_hz=500,
    range_v=(0, 3.3),
    range_counts=(0, 4095),
    swing_v=1.6,
    noise_uv=6.0,
    loading=Loading(
        supply_v=3.3, series_ohm=10e3, input_ohm=(100e6,) * 4, input_farad=100e-12, rl_driven=True
    ),
)

#: By the unit's model name.
DESIGNS = {
    "epic": _EPIC,
    "epic-on-meter": _EPIC,
    "wireless": _WIRELESS,
    "serial-lines": _SERIAL_LINES,
}
