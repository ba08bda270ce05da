"""Turns a run record into the rows that index it."""

import hashlib
import json
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig.history.rows import LIMITS_MARK, READING_DTYPE, Quantity
from rig.results.calibration import calibration_of
from rig.results.record import Run, listed
from rig.results.verdicts import Outcome, Verdict

#: What a failure counts under if no measurement and no test stands for it.
OTHER_FAILURE = "other"
_LAYOUT_ID_DIGITS = 16


@dataclass(frozen=True)
class Entry:
    """One run, as rows for the tables."""

    run: dict[str, Any]  # by column
    quantities: list[Quantity]
    instruments: dict[str, str]  # each role's serial number
    details: dict[str, Any]  # by column, less the run's id


def entry_of(run: Run, *, root: str, folder: str, stamp: str, finished: bool) -> Entry:
    """The rows for a run. The other arguments are the columns that describe its folder."""
    measurements = run.measurements
    quantities = [
        Quantity(m.name, m.channel or "", listed(m.condition, m.point), m.unit, m.low, m.high)
        for m in measurements
    ]
    digest = hashlib.sha256(json.dumps(quantities).encode()).hexdigest()[:_LAYOUT_ID_DIGITS]
    calibration = calibration_of(run)
    channels = None
    if calibration and not calibration.offsets_only:  # which must not displace a full one
        channels = [channel.model_dump() for channel in calibration.channels]
    row = {
        "id": run.id,
        "root": root,
        "folder": folder,
        "stamp": stamp,
        "finished": finished,
        "started_s": run.started.timestamp(),
        "simulated": run.simulated,
        "serial": _storable(run.unit.serial),
        "unit": _storable(run.unit.key),
        "plan": _storable(run.plan.name),
        "station": _storable(run.bench.name),
        "firmware": _storable(run.unit.firmware or ""),
        "operator": _storable(run.operator or ""),
        "verdict": run.verdict,
        "cause": _storable(next(iter(run.causes), "")),
        "total_s": run.timing.total_s,
        "failures": _storable("\n".join(failure_names(run))),
        "outcomes": Counter([run.verdict, *(test.outcome for test in run.tests)]),
        "calibration": channels,
        "layout": digest + LIMITS_MARK + _storable(run.limit_set.fingerprint),
        "readings": np.array([m.value for m in measurements], READING_DTYPE).tobytes(),
    }
    instruments = {one.role: _storable(one.serial or one.model) for one in run.bench.instruments}
    if (meter := run.bench.divider_meter) and meter.serial:  # its error is in every gain too
        instruments[meter.role] = _storable(meter.serial)
    details = {
        "customer": _storable(run.customer or ""),
        "offsets_only": calibration is not None and calibration.offsets_only,
        "reference": None,
    }
    if run.reference:
        details["reference"] = run.reference.model_dump(mode="json")
    return Entry(row, quantities, instruments, details)


def failure_names(run: Run) -> list[str]:
    """What a failed run counts under in the Pareto table: its measurements, or else its tests."""
    if run.verdict != Verdict.FAIL:
        return []
    names = []
    for measurement in run.measurements:
        if measurement.verdict != Verdict.FAIL:
            continue
        if measurement.channel:
            names.append(f"{measurement.name} {measurement.channel}")
        else:
            names.append(measurement.name)
    if not names:
        names = [test.procedure for test in run.tests if test.outcome == Outcome.FAIL]
    if not names:
        names = [OTHER_FAILURE]
    return list(dict.fromkeys(names))


def _storable(text: str) -> str:
    """The text without NUL characters, which PostgreSQL refuses."""
    return text.replace("\0", "")
