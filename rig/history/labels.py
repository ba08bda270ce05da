"""The serial numbers that one unit has been tested under, and what to say if they differ."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

from rig.results.record import Run
from rig.results.verdicts import Verdict

_MOST_LISTED = 3


@dataclass(frozen=True)
class Visit:
    """An earlier run that began to test the unit."""

    serial: str
    started_s: float
    verdict: Verdict


def label_key(serial: str) -> str:
    """What is the same for two spellings of one label, as with Caps Lock or a stray space."""
    return "".join(serial.split()).casefold()


class Labels:
    """The serial number of a run, against those of its unit's earlier `visits`."""

    def __init__(self, run: Run, visits: Iterable[Visit]) -> None:
        self._run = run
        self._visits = []
        if not self._is_only_the_mac(run.unit.serial):
            labelled = [visit for visit in visits if not self._is_only_the_mac(visit.serial)]
            self._visits = sorted(labelled, key=lambda visit: visit.started_s, reverse=True)

    def note(self) -> str | None:
        """What the run must say if its unit has ever had another serial number."""
        latest_of_each: dict[str, Visit] = {}
        for visit in self._visits:
            if not self._is_this_label(visit.serial):
                latest_of_each.setdefault(self._key(visit.serial), visit)
        if not latest_of_each:
            return None
        return self._check_the_label(list(latest_of_each.values()))

    def doubt(self) -> str | None:
        """Why to ask the operator: the unit has had another label since this one was judged."""
        for visit in self._visits:
            if not self._is_this_label(visit.serial):
                return self._check_the_label([visit])
            if visit.verdict.judges_unit:
                break
        return None

    def _check_the_label(self, others: list[Visit]) -> str:
        listed = []
        for visit in others[:_MOST_LISTED]:
            started = datetime.fromtimestamp(visit.started_s, UTC)
            listed.append(f"as {visit.serial} on {started:%Y-%m-%d %H:%M} UTC")
        if len(others) > _MOST_LISTED:
            listed.append(f"and under {len(others) - _MOST_LISTED} more")
        return f"Check the label. This unit ({self._run.unit.mac}) was tested {', '.join(listed)}."

    def _is_this_label(self, serial: str) -> bool:
        return self._key(serial) == self._key(self._run.unit.serial)

    def _key(self, serial: str) -> str:
        if self._run.simulated:  # at a simulated station, "+NAME" gives the same unit a fault
            serial, _, _ = serial.partition("+")
        return label_key(serial)

    def _is_only_the_mac(self, serial: str) -> bool:
        return without_separators(serial) == without_separators(self._run.unit.mac or "")


def without_separators(text: str) -> str:
    """What is the same for two spellings of one MAC."""
    return re.sub("[:-]", "", label_key(text))
