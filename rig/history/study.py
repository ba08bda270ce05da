"""Finding a gauge study among stored runs: the same units, tested repeatedly by each appraiser."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from rig.analysis.gauge import Gauge, gauge_study
from rig.errors import InputError
from rig.history.labels import label_key
from rig.history.rows import READING_DTYPE, Quantity, Trial, local_time
from rig.results.record import label_of

_FEWEST = 2  # of parts, and of trials
#: A study with less than this is only a rough guide.
_USUAL_PARTS = 10
_USUAL_TRIALS = 3


class Appraiser(StrEnum):
    """What differs between the repeats of a study."""

    STATION = "station"
    OPERATOR = "operator"
    DATE = "date"


@dataclass(frozen=True)
class Design:
    """The runs of a crossed study, by unit, appraiser and trial."""

    plan: str
    appraisers: list[str]
    runs: list[list[list[Trial]]]

    @property
    def serials(self) -> list[str]:
        return [of_unit[0][-1].serial for of_unit in self.runs]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.runs), len(self.appraisers), len(self.runs[0][0])

    def all_runs(self) -> list[Trial]:
        return [run for of_unit in self.runs for cell in of_unit for run in cell]


@dataclass(frozen=True)
class StudiedQuantity:
    """One quantity, and how well the method measures it."""

    quantity: Quantity
    gauge: Gauge

    @property
    def label(self) -> str:
        return label_of(self.quantity.name, self.quantity.channel, self.quantity.condition)

    @property
    def tolerance_pct(self) -> float | None:
        return self.gauge.tolerance_pct(self.quantity.low, self.quantity.high)


@dataclass(frozen=True)
class Study:
    """Everything that `rig history rr` reports."""

    by: Appraiser
    design: Design
    quantities: list[StudiedQuantity]  # those that take most of their tolerance first
    notes: list[str]


def study(
    trials: Sequence[Trial], layouts: dict[str, list[Quantity]], by: Appraiser, pool_above: float
) -> Study:
    """Analyse the largest crossed study that these runs, oldest first, hold."""
    design = _largest_design(trials, by)
    readings = [_readings_of(run, layouts) for run in design.all_runs()]
    latest = max(design.all_runs(), key=lambda run: run.started_s)
    quantities = []
    incomplete = set()
    for key, quantity in _keyed(layouts[latest.layout]).items():
        if quantity.low == quantity.high:  # no limits, or a check that is either right or wrong
            continue
        values = np.array([of_run.get(key, math.nan) for of_run in readings])
        if np.isfinite(values).all():
            gauge = gauge_study(values.reshape(design.shape), pool_above)
            quantities.append(StudiedQuantity(quantity, gauge))
        else:
            incomplete.add(quantity.name)
    quantities.sort(key=_share_of_tolerance, reverse=True)

    notes = _notes_on(design, by, left_out=len(trials) - len(readings))
    if incomplete:
        notes.append(f"Left out, as some runs lack them: {', '.join(sorted(incomplete))}.")
    return Study(by, design, quantities, notes)


def _share_of_tolerance(one: StudiedQuantity) -> float:
    share = one.tolerance_pct
    if share is None:  # its mean is beyond its one limit
        return math.inf
    return share


def _keyed(quantities: list[Quantity]) -> dict[tuple[str, ...], Quantity]:
    return {_key(quantity): quantity for quantity in quantities}


def _key(quantity: Quantity) -> tuple[str, ...]:
    """What is the same from run to run, even if the limits have changed."""
    return quantity.name, quantity.channel, quantity.condition, quantity.unit


def _readings_of(run: Trial, layouts: dict[str, list[Quantity]]) -> dict[tuple[str, ...], float]:
    values = np.frombuffer(run.readings, READING_DTYPE).tolist()
    return dict(zip(map(_key, layouts[run.layout]), values, strict=True))


def _largest_design(trials: Sequence[Trial], by: Appraiser) -> Design:
    """The design with the most runs. Any with several appraisers comes before those with one."""
    names: dict[str, str] = {}
    by_plan: dict[str, dict[str, dict[str, list[Trial]]]] = defaultdict(dict)
    for run in trials:
        name = _appraiser_of(run, by)
        if name:
            name = names.setdefault(_same_appraiser(name, by), name)
            by_plan[run.plan].setdefault(run.unit, {}).setdefault(name, []).append(run)
    designs = [
        design for plan, units in by_plan.items() for design in _designs(plan, list(units.values()))
    ]
    if not designs:
        raise InputError(
            f"These runs hold no gauge study by {by}. It needs at least two units, each tested at "
            f"least twice by one plan with each {by}; ten units and three times are usual. Only "
            "runs that passed or failed count, and with --by operator only those that name one."
        )
    return max(designs, key=lambda one: (len(one.appraisers) > 1, math.prod(one.shape)))


def _designs(plan: str, units: list[dict[str, list[Trial]]]) -> list[Design]:
    """Every crossed design worth trying. Each of `units` holds its runs by appraiser."""
    candidates = set()
    for runs_by in units:
        for count in {len(runs) for runs in runs_by.values() if len(runs) >= _FEWEST}:
            able = [name for name, runs in runs_by.items() if len(runs) >= count]
            candidates.add((tuple(sorted(able)), count))
    designs = []
    for appraisers, count in sorted(candidates):
        runs = [
            [runs_by[name][-count:] for name in appraisers]
            for runs_by in units
            if all(len(runs_by.get(name, ())) >= count for name in appraisers)
        ]
        if len(runs) >= _FEWEST:
            designs.append(Design(plan, list(appraisers), runs))
    return designs


def _appraiser_of(run: Trial, by: Appraiser) -> str:
    match by:
        case Appraiser.STATION:
            return run.station
        case Appraiser.OPERATOR:
            return run.operator
        case Appraiser.DATE:
            return str(local_time(run.started_s).date())


def _same_appraiser(name: str, by: Appraiser) -> str:
    """People type their names in more than one way."""
    if by == Appraiser.OPERATOR:
        return label_key(name)
    return name


def _notes_on(design: Design, by: Appraiser, left_out: int) -> list[str]:
    parts, appraisers, trials = design.shape
    notes = []
    if appraisers == 1:
        notes.append(f"With one {by}, this shows repeatability alone, and no reproducibility.")
    elif len({run.station for run in design.all_runs()}) == 1:
        notes.append("All of it is from one station, which cannot show that station's own bias.")
    if parts < _USUAL_PARTS or trials < _USUAL_TRIALS:
        notes.append(
            f"A study this small is a rough guide; {_USUAL_PARTS} units and {_USUAL_TRIALS} trials "
            "are usual."
        )
    if left_out:
        notes.append(
            f"Repeated runs left out, since every unit needs as many with each {by}: {left_out}. "
            "The latest ones are used."
        )
    return notes
