"""The plan by which a stored run is judged again."""

from rig.frontend.profile import Profile
from rig.results.fingerprint import DECISION_RULE, changed_limits, fingerprint_of
from rig.results.limit_set import ChosenPlan, under_its_own_name, with_profile
from rig.results.limits import Limit
from rig.results.plan import Plan, for_front_end
from rig.results.record import Run


def plan_for_replay(
    run: Run, given: ChosenPlan | None, profile: Profile | None, where: str
) -> ChosenPlan:
    """The run's own plan, with the limits, rule and procedure folders of any that is `given`.

    A run folder may come from anywhere, so it never gets to say what code is run.
    """
    stored = run.plan
    if given is None:
        return ChosenPlan(stored.model_copy(update={"procedure_folders": []}), run.limit_set)
    new, limits = given
    if profile:
        new = for_front_end(new, _limits_known_today(profile, new), where)
        limits = with_profile(given, new, profile.name)
    changes = {
        "limits": stored.limits | new.limits,
        "decision_rule": new.decision_rule,
        "procedure_folders": new.procedure_folders,
    }
    plan = stored.model_copy(update=changes)
    if given.limits.changes and changed_limits(plan, stored):
        plan = under_its_own_name(plan)
    # The procedures and the settings are still the run's, whatever the given plan says of them.
    from_given = [name for name in limits.changes if _is_replaced(name, plan)]
    from_run = [name for name in run.limit_set.changes if not _is_replaced(name, plan)]
    limits = limits.model_copy(
        update={"fingerprint": fingerprint_of(plan), "changes": [*from_given, *from_run]}
    )
    return ChosenPlan(plan, limits)


def _is_replaced(change: str, plan: Plan) -> bool:
    """Whether one of a limit set's changes is of the kind that a replay takes from a given plan."""
    return change == DECISION_RULE or change in plan.limits


def _limits_known_today(profile: Profile, plan: Plan) -> dict[str, dict[str, object]]:
    """A stored profile's limits, less the names and keys that only another release knows."""
    known = {}
    for name, limit in profile.limits.items():
        if name in plan.limits:
            known[name] = {key: limit[key] for key in limit if key in Limit.model_fields}
    return known
