"""Checking a bench by a reference unit: its gains and offsets against their own baseline."""

from collections.abc import Mapping
from datetime import datetime
from enum import StrEnum

from pydantic import BaseModel, Field

#: A baseline is the mean of so many runs, and then stays as it is.
BASELINE_RUNS = 5


class Control(StrEnum):
    """What a run of a reference unit says of the bench."""

    NOT_CHECKED = "not checked"  # the run was cut short, or its plan measures no gain
    NEW_BASELINE = "new baseline"
    IN_CONTROL = "in control"
    OUT_OF_CONTROL = "out of control"

    @property
    def is_good(self) -> bool:
        return self in (Control.NEW_BASELINE, Control.IN_CONTROL)


class ControlPoint(BaseModel):
    """One value of a reference unit, and the limits that it was held to."""

    name: str
    channel: str
    condition: str
    unit: str
    value: float
    baseline: float
    allowed: float = Field(description="how far from the baseline the control limits are")

    @property
    def key(self) -> tuple[str, str, str]:
        return self.name, self.channel, self.condition

    @property
    def shift(self) -> float:
        return self.value - self.baseline

    @property
    def is_out(self) -> bool:
        return abs(self.shift) > self.allowed


class ReferenceCheck(BaseModel):
    """What the record of a reference unit's run holds besides."""

    control: Control = Control.NOT_CHECKED
    baseline_since: datetime | None = Field(None, description="when its first run began")
    baseline_runs: int = Field(0, description="how many earlier runs the baseline is the mean of")
    left_old_baseline: bool = Field(False, description="a new one began out of control by the old")
    points: list[ControlPoint] = []

    def worst(self) -> ControlPoint | None:
        """The point that is nearest to its control limit, or furthest past it."""
        return max(self.points, key=lambda point: abs(point.shift) / point.allowed, default=None)

    def next_baseline(self) -> tuple[dict[tuple[str, str, str], float], int]:
        """The baseline for the run after this good one, and how many runs it is the mean of."""
        if self.baseline_runs >= BASELINE_RUNS:
            return {point.key: point.baseline for point in self.points}, self.baseline_runs
        count = self.baseline_runs + 1
        return {point.key: point.baseline + point.shift / count for point in self.points}, count


def first_check(points: list[ControlPoint], started: datetime) -> ReferenceCheck:
    """The check of a run that begins a baseline. Each point is its own baseline."""
    return ReferenceCheck(control=Control.NEW_BASELINE, baseline_since=started, points=points)


def check_against(last_good: ReferenceCheck, points: list[ControlPoint]) -> ReferenceCheck:
    """Hold today's points to the baseline that the unit's last good run has handed on."""
    baseline, count = last_good.next_baseline()
    compared = _with_baseline(points, baseline)
    control = Control.IN_CONTROL
    if any(point.is_out for point in compared):
        control = Control.OUT_OF_CONTROL
    return ReferenceCheck(
        control=control,
        baseline_since=last_good.baseline_since,
        baseline_runs=count,
        points=compared,
    )


def _with_baseline(
    points: list[ControlPoint], baseline: Mapping[tuple[str, str, str], float]
) -> list[ControlPoint]:
    return [
        point.model_copy(update={"baseline": baseline[point.key]})
        for point in points
        if point.key in baseline
    ]
