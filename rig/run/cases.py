"""From the procedures that were found to the plan's tests, in the order of fewest restarts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from rig.bench.jig import NETWORKS
from rig.bench.needs import Need
from rig.errors import InputError
from rig.results import calibration
from rig.results.annotations import Link, Named
from rig.results.plan import Plan
from rig.results.record import Test, listed
from rig.run.sweeps import PGA, SWEPT_ARGUMENTS, condition_of
from rig.system.config import did_you_mean
from rig.system.files import plain_text
from rig.unit.traits import Traits

_ACRONYMS = ("dc", "ecg", "crc")


@dataclass(frozen=True, eq=False)
class Case:
    """A procedure with one value for each of its parameters: the code that one test runs."""

    id: str  # such as "gain[4-LL-RA]"
    procedure: str
    file: Path
    description: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    needs: Sequence[str] = ()
    measures: Sequence[str] = ()  # what it must record to pass
    uses_bench: bool = False
    uses_sine: bool = False  # the plan's calibration sine
    selected: bool = True  # False if pytest's command line has left it out
    #: For a procedure of the user's own: the parameters that `parametrize` gave it, as text.
    point: Mapping[str, str] = field(default_factory=dict)
    # From Allure's decorators:
    title: str = ""
    title_names_point: bool = False
    labels: Sequence[Named] = ()
    links: Sequence[Link] = ()

    @property
    def pga(self) -> int | None:
        return self.parameters.get(PGA)

    def as_test(self, traits: Traits) -> Test:
        """Its entry in the run's record, before it has been run."""
        own = [str(value) for name, value in self.parameters.items() if name not in SWEPT_ARGUMENTS]
        details = listed(*own, condition_of(self.parameters, traits))
        title = self.title or _title_of(self.procedure)
        if details and not self.title_names_point:
            title += f" ({details})"
        return Test(
            id=self.id,
            procedure=self.procedure,
            title=plain_text(title),
            description=plain_text(self.description),
            uses_bench=self.uses_bench,
            needs=[str(need) for need in self.needs],
            labels=list(self.labels),
            links=list(self.links),
        )


@dataclass(frozen=True)
class OtherTests:
    """The user's ordinary tests. They are no part of the plan, and never judge the unit."""

    off_bench: Sequence[Case] = ()  # run before the bench is opened
    on_bench: Sequence[Case] = ()  # run after the plan's tests


def in_plan_order(found: Sequence[Case], plan: Plan) -> list[Case]:
    """The cases of the plan's procedures.

    Where procedures that sweep the gain follow each other, all of them run at one gain before any
    runs at the next, so that each gain is set only once.
    """
    wanted = [case for case in found if case.procedure in plan.procedures]
    wanted.sort(key=lambda case: plan.procedures.index(case.procedure))
    ordered: list[Case] = []
    for sweeps_gain, neighbours in groupby(wanted, key=lambda case: PGA in case.parameters):
        group = list(neighbours)
        if sweeps_gain:
            group.sort(key=lambda case: plan.settings.gains.index(case.parameters[PGA]))
        ordered += group
    return ordered


def require_workable(plan: Plan, found: Sequence[Case], *, found_all: bool) -> None:
    """Refuse a plan that cannot work now, rather than in the middle of a run.

    `found_all` says that every procedure was looked for, and not only those in some files.
    """
    where = f"Plan '{plan.name}'"
    known = sorted({case.procedure for case in found})
    for name in plan.procedures:
        if found_all and name not in known:
            raise InputError(f"{where}: no procedure '{name}'{did_you_mean(name, known)}")

    planned = in_plan_order(found, plan)
    require_distinct(planned, plan)
    can_need = list(dict.fromkeys([*Need, *NETWORKS]))
    for case in planned:
        for need in case.needs:
            if need not in can_need:
                hint = did_you_mean(need, can_need)
                raise InputError(f"{where}: a procedure needs '{need}'{hint}")

    order = plan.procedures
    if {"dc_transfer", "gain"} <= set(order) and order.index("gain") < order.index("dc_transfer"):
        raise InputError(f"{where}: put 'dc_transfer' before 'gain', which uses its result")

    measured = {name for case in planned for name in case.measures}
    if without_limit := sorted(measured - set(plan.limits)):
        raise InputError(
            f"{where}: limits.{without_limit[0]}: missing. To start from the built-in limits, "
            'put extends = "limits" at the top.'
        )
    is_whole = set(plan.procedures) <= set(known)  # if not, the run cannot pass anyway
    if is_whole and plan.calibrates and not {calibration.OFFSET, calibration.GAIN} <= measured:
        raise InputError(f"{where}: to calibrate it needs 'offset' and 'gain'")


def require_distinct(planned: Sequence[Case], plan: Plan) -> None:
    """Refuse two cases that the record could not tell apart."""
    files: dict[str, Path] = {}
    for case in planned:
        if case.id in files:
            raise InputError(
                f"Plan '{plan.name}': two procedures have the same name, '{case.procedure}', in "
                f"{files[case.id]} and {case.file}"
            )
        files[case.id] = case.file


def _title_of(procedure: str) -> str:
    words = procedure.replace("lead_off", "lead-off").replace("_", " ").capitalize().split()
    for position, word in enumerate(words):
        if word.lower() in _ACRONYMS:
            words[position] = word.upper()
    return " ".join(words)
