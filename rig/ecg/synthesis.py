"""A Lead II beat with the timing of Shorten and Burke's precision ECG generator (2009)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig.analysis.trace import Floats

RANGES = {
    "bpm": (45, 185),
    "qrs_uv": (100, 10_000),
    "upslope_ms": (15, 45),
    "p_pct": (1, 100),
    "t_pct": (1, 100),
}
#: The paper's equations 1 to 7: seconds = a x sqrt(RR) + b x RR + c.
_EQUATIONS = {
    "p_wave": (0.37, -0.22, -0.06),
    "pq_segment": (0.33, -0.18, -0.08),
    "pq_interval": (0.69, -0.39, -0.14),
    "qrs": (0.25, -0.16, -0.02),
    "qt_interval": (1.21, -0.53, -0.31),
    "t_wave": (1.06, -0.51, -0.33),
    "st_segment": (-0.09, 0.13, 0.04),
}
_SEGMENTS = ("p_wave", "pq_segment", "qrs", "st_segment", "t_wave")
_BOUNDARIES = ("p_on", "p_off", "qrs_on", "qrs_off", "t_on", "t_off")

# The paper gives no shapes, so these are our own.
_Q_DEPTH = 0.08  # of the R wave's height
_S_DEPTH = 0.2
_Q_TROUGH_AT = 0.2  # of the time in the QRS complex that the up-slope leaves over
_S_TROUGH_AT = 0.65  # of the time from the R peak to the end of the complex


@dataclass(frozen=True)
class Heartbeat:
    """`qrs_uv` is the R wave's height above the baseline, and P and T are shares of it."""

    bpm: float = 60
    qrs_uv: int = 1000
    upslope_ms: float = 30  # from the Q trough to the R peak
    p_pct: float = 15
    t_pct: float = 30

    def __post_init__(self) -> None:
        for name, (low, high) in RANGES.items():
            value = vars(self)[name]
            if not low <= value <= high:
                raise ValueError(f"{name} is {value:g}; it must be {low} to {high}")
        if self.qrs_uv % 1:
            raise ValueError(f"qrs_uv is {self.qrs_uv:g}; it goes in steps of 1")

    def __str__(self) -> str:
        parts = [f"{self.bpm:g} bpm", f"{self.qrs_uv} µV"]
        if self.upslope_ms != Heartbeat.upslope_ms:
            parts.append(f"up-slope {self.upslope_ms:g} ms")
        if self.p_pct != Heartbeat.p_pct:
            parts.append(f"P {self.p_pct:g} %")
        if self.t_pct != Heartbeat.t_pct:
            parts.append(f"T {self.t_pct:g} %")
        return ", ".join(parts)

    @property
    def period_s(self) -> float:
        return 60 / self.bpm

    def durations_s(self) -> dict[str, float]:
        """Return the length of each segment and interval at this rate.

        The intervals are fits of their own, so they are not quite the sums of their segments.
        """
        rr_s = self.period_s
        return {name: a * rr_s**0.5 + b * rr_s + c for name, (a, b, c) in _EQUATIONS.items()}

    def boundaries_s(self) -> dict[str, float]:
        """The five segments laid end to end from the P wave's onset, and the R peak."""
        durations = self.durations_s()
        ends = np.cumsum([0, *(durations[name] for name in _SEGMENTS)])
        marks = dict(zip(_BOUNDARIES, ends.tolist(), strict=True))
        upslope_s = self.upslope_ms / 1000
        q_trough_s = marks["qrs_on"] + _Q_TROUGH_AT * (durations["qrs"] - upslope_s)
        marks["r"] = q_trough_s + upslope_s
        return marks

    @property
    def merges(self) -> bool:
        """Whether the T wave runs into the next P wave."""
        return self.boundaries_s()["t_off"] > self.period_s

    def mv(self, t_s: Floats) -> Floats:
        """The endless train of beats, with a P wave starting at time 0."""
        phase_s = t_s % self.period_s
        # The previous beat's T wave may still be going on.
        waves = self._one_beat(phase_s) + self._one_beat(phase_s + self.period_s)
        return waves * self.qrs_uv / 1000

    def _one_beat(self, t_s: Floats) -> Floats:
        """One beat with an R wave of 1: half sines for P and T, and half cosines for the QRS."""
        at = self.boundaries_s()
        level = np.zeros_like(t_s)
        for wave, percent in (("p", self.p_pct), ("t", self.t_pct)):
            on_s, off_s = at[f"{wave}_on"], at[f"{wave}_off"]
            part = (t_s - on_s) / (off_s - on_s)
            level += percent / 100 * np.sin(np.pi * part) * ((part > 0) & (part < 1))
        knots = (
            (at["qrs_on"], 0.0),
            (at["r"] - self.upslope_ms / 1000, -_Q_DEPTH),
            (at["r"], 1.0),
            (at["r"] + _S_TROUGH_AT * (at["qrs_off"] - at["r"]), -_S_DEPTH),
            (at["qrs_off"], 0.0),
        )
        for (from_s, start), (to_s, end) in pairwise(knots):
            part = (t_s - from_s) / (to_s - from_s)
            eased = start + (end - start) * (1 - np.cos(np.pi * part)) / 2
            level += eased * ((part >= 0) & (part < 1))
        return level
