"""What the index gives back. Light to import, unlike the store."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from rig.results.verdicts import Outcome, Verdict

DAY_S = 86400
#: How a run's readings are packed: little-endian doubles, with NaN for a missing value.
READING_DTYPE = "<f8"
#: In a layout's id, this comes before the fingerprint of the run's limits. A column of its own
#: would need a migration, which would shut older stations out of a shared database.
LIMITS_MARK = "+"
#: Stands for the fingerprint of a run that release 0.1.0 indexed.
UNKNOWN_LIMITS = "unknown"


def local_time(unix_s: float) -> datetime:
    return datetime.fromtimestamp(unix_s, UTC).astimezone()


def limits_of(layout: str) -> str:
    """The fingerprint of the limits that judged the runs of this layout."""
    _, _, fingerprint = layout.partition(LIMITS_MARK)
    return fingerprint or UNKNOWN_LIMITS


class Quantity(NamedTuple):
    """What one of a run's packed readings is. It is stored as a JSON list, in this order."""

    name: str
    channel: str
    condition: str
    unit: str
    low: float | None
    high: float | None


@dataclass(frozen=True)
class IndexedRun:
    """A run as the index lists it. Each field is the column of the same name."""

    id: str
    folder: str
    started_s: float
    simulated: bool
    serial: str
    unit: str  # the MAC, or the serial number if there is none
    plan: str
    station: str
    firmware: str
    verdict: Verdict
    cause: str
    failures: str  # a line for each: the name of a measurement or a test, and then any channel
    total_s: float
    calibration: list[dict[str, Any]] | None  # the channels of its calibration file, if a full one
    layout: str
    # These three are None for a run that an earlier release indexed.
    customer: str | None
    offsets_only: bool | None
    reference: dict[str, Any] | None  # the check, if it is a reference unit's run

    @property
    def limits(self) -> str:
        return limits_of(self.layout)

    @property
    def result(self) -> str:
        """What came of it, in a word or two."""
        if self.reference:
            return f"{self.verdict}; reference, {self.reference['control']}"
        if self.calibration:
            return "calibrated"
        if self.offsets_only:
            return "offsets only"
        return self.verdict

    @property
    def identified(self) -> bool:
        """Whether the run got as far as asking the unit who it is."""
        return bool(self.firmware)


@dataclass(frozen=True)
class RunWithOutcomes(IndexedRun):
    """An indexed run, with the count of each outcome among its tests and its own verdict."""

    outcomes: dict[str, int]

    @property
    def began_testing(self) -> bool:
        """False if it ended before any test, as when the operator finds the wrong unit."""
        tests_begun = sum(self.outcomes.values()) - self.outcomes.get(Outcome.SKIPPED, 0) - 1
        return tests_begun > 0 or not self.total_s  # see Run.began_testing


class Attempt(NamedTuple):
    """A run as the statistics need it. A tuple, because a year's worth must be quick to make."""

    verdict: Verdict
    started_s: float
    station: str
    firmware: str
    plan: str
    total_s: float
    failures: str  # one name a line
    layout: str  # the id of the quantities that `readings` holds
    readings: bytes
    retest: bool


class Trial(NamedTuple):
    """A run as a gauge study needs it."""

    unit: str
    serial: str
    started_s: float
    station: str
    operator: str
    plan: str
    layout: str
    readings: bytes
