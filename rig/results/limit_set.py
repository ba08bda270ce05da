"""Which limits judge a run, where they came from, and the plan's name that follows from that."""

from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, Field

from rig.results.fingerprint import changed_limits, differences, fingerprint_of
from rig.results.plan import (
    BUILT_IN_LIMITS,
    Plan,
    built_in_ancestor,
    built_in_limits,
    built_in_names,
    is_built_in,
    load_plan,
    plan_path,
)

BUILT_IN = "built-in"
_MOST_CHANGES_IN_A_LINE = 6


class LimitSet(BaseModel):
    """The limits that judged a run."""

    fingerprint: str = Field(description="of everything in the plan that can change a verdict")
    source: str = Field("", description="'built-in' or the plan file's name; empty if not known")
    profile: str = Field("", description="the front end whose profile has limits of its own")
    based_on: str = Field("", description="the built-in plan that `changes` are from, or 'limits'")
    changes: list[str] = Field([], description="the limits, procedures and settings that differ")

    def summary(self, *, in_full: bool = False) -> str:
        """One line for a person. Unless `in_full`, a long list of changes is cut short."""
        origins = []
        if self.source:
            origins.append(self.source)
        if self.profile:
            origins.append(f"profile {self.profile}")
        text = self.fingerprint
        if origins:
            text += f" ({', '.join(origins)})"
        if not self.changes:
            return text
        changes = ", ".join(self.changes)
        left_out = len(self.changes) - _MOST_CHANGES_IN_A_LINE
        if left_out > 0 and not in_full:
            changes = f"{', '.join(self.changes[:_MOST_CHANGES_IN_A_LINE])} and {left_out} more"
        return f"{text}, changed from built-in {self.based_on}: {changes}"


class ChosenPlan(NamedTuple):
    """A plan under the name that its runs get, and its limits."""

    plan: Plan
    limits: LimitSet


def choose_plan(name: str) -> ChosenPlan:
    """Load a built-in plan or a file, and work out how it differs from the built-in one.

    A file that bears a built-in plan's name but judges otherwise gets a name of its own.
    """
    plan = load_plan(name)
    path = plan_path(name)
    limits = LimitSet(fingerprint=fingerprint_of(plan), source=BUILT_IN, based_on=plan.name)
    if is_built_in(path):
        return ChosenPlan(plan, limits)
    limits.source = _printable_name(path)
    limits.based_on = _namesake(plan) or built_in_ancestor(path)
    if limits.based_on == BUILT_IN_LIMITS:
        base = Plan(name=plan.name, procedures=plan.procedures, limits=built_in_limits())
        limits.changes = changed_limits(plan, base)
    else:
        limits.changes = differences(plan, load_plan(limits.based_on))
    if limits.changes:
        plan = under_its_own_name(plan)
    return ChosenPlan(plan, limits)


def under_its_own_name(changed: Plan) -> Plan:
    """A changed plan, with its fingerprint added to its name if that is a built-in plan's."""
    if not _namesake(changed):
        return changed
    return changed.model_copy(update={"name": f"{changed.name}+{fingerprint_of(changed)}"})


def with_profile(chosen: ChosenPlan, adapted: Plan, profile_name: str) -> LimitSet:
    """The limits of `adapted`, which is the chosen plan as a front end's profile has changed it."""
    changes = [*chosen.limits.changes, *changed_limits(adapted, chosen.plan)]
    return LimitSet(
        fingerprint=fingerprint_of(adapted),
        source=chosen.limits.source,
        profile=profile_name,
        based_on=chosen.limits.based_on,
        changes=list(dict.fromkeys(changes)),
    )


def _namesake(plan: Plan) -> str | None:
    """The built-in plan whose name this one bears, in any letter case."""
    name = plan.name.casefold()
    if name in built_in_names() and is_built_in(plan_path(name)):
        return name
    return None


def _printable_name(path: Path) -> str:
    """The file's name, which may hold bytes that JSON cannot, and may not pass for BUILT_IN."""
    if path.name == BUILT_IN:
        return f"./{path.name}"
    return "".join(letter if letter.isprintable() else "?" for letter in path.name)
