"""The plan by which a stored run is judged again."""

from rig.frontend.profile import Profile
from rig.results.limits import Limit
from rig.results.plan import Plan, for_front_end


def plan_for_replay(stored: Plan, given: Plan | None, profile: Profile | None, where: str) -> Plan:
    """The run's own plan, with the limits, rule and procedure folders of any that is `given`.

    A run folder may come from anywhere, so it never gets to say what code is run.
    """
    if given is None:
        return stored.model_copy(update={"procedure_folders": []})
    if profile:
        given = for_front_end(given, _limits_known_today(profile, given), where)
    changes = {
        "limits": stored.limits | given.limits,
        "decision_rule": given.decision_rule,
        "procedure_folders": given.procedure_folders,
    }
    return stored.model_copy(update=changes)


def _limits_known_today(profile: Profile, plan: Plan) -> dict[str, dict[str, object]]:
    """A stored profile's limits, less the names and keys that only another release knows."""
    known = {}
    for name, limit in profile.limits.items():
        if name in plan.limits:
            known[name] = {key: limit[key] for key in limit if key in Limit.model_fields}
    return known
