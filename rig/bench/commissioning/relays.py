"""Proving the jig's relays: each by a route that shows it closed, and one that shows it open."""

from rig.bench.bench import Bench
from rig.bench.commissioning.findings import CheckFindings, Mark
from rig.bench.jig import ELECTRODES, LOADS, SHORTED, Feed, Route
from rig.bench.proof import Prover
from rig.bench.stimulus import Dc, Inputs, Sine

TRIAL_SINE = Sine(10, 2.0)
_TRIAL_LEVEL = Dc(0.5)


def trials(relays: dict[str, int], has_generator: bool) -> list[Inputs]:
    """The routes to try on a jig with this relay map."""
    routes = [SHORTED]
    for wire in ELECTRODES:
        routes += [Route(open=(wire,)), Route((wire,), Feed.LOAD_1M)]
    routes.append(Route(("LL",)))
    routes += [Route(("LL",), load) for load in LOADS if load.part.required]
    found = [Inputs(route) for route in dict.fromkeys(routes)]
    if has_generator:
        found.append(Inputs(Route(("LL",), Feed.DIVIDED), TRIAL_SINE))
        found.append(Inputs(Route(("LL",), Feed.DIRECT), _TRIAL_LEVEL))
    optional = [Route(("LL",), feed) for feed in Feed if not feed.part.required]
    optional += [Route(skin=(wire,)) for wire in ELECTRODES]
    return found + [Inputs(route) for route in optional if route.relays() <= set(relays)]


def try_route(bench: Bench, prover: Prover, trial: Inputs) -> str:
    """What is wrong with the signal on one route, if anything."""
    if trial.stimulus:
        with bench.apply(trial.stimulus, trial.route, measured=False):
            return prover.mismatch(trial)
    bench.rest()  # no earlier stimulus may be left on
    with bench.connect(trial.route):
        return prover.mismatch(trial)


def report(problems: dict[Route, str], relays: dict[str, int], findings: CheckFindings) -> None:
    """Say which relays are proved, or which to check. `problems` is empty text for a good route."""
    seen_closed: set[str] = set()
    for route, problem in problems.items():
        if not problem:
            seen_closed |= route.relays()
    if not any(problems.values()):
        proved = ", ".join(name for name in relays if name in seen_closed)
        untried = ", ".join(sorted(set(relays) - seen_closed)) or "none"
        findings.add(Mark.OK, f"relays proved by signal: {proved}")
        findings.add(Mark.NOTE, f"Not shown to open: rl_common. Not tried: {untried}.")
        return
    for route, problem in problems.items():
        if not problem:
            continue
        suspects = sorted(_suspects(route, seen_closed))
        named = ", ".join(f"{name} (relay {relays[name]})" for name in suspects)
        advice = f"Check {named}, the relay map, and the unit's wires."
        findings.add(Mark.FIX, f"With {route}, {problem}. {advice}")
        if not seen_closed:
            hint = "No route works; a board reads back right even with no coil supply."
            findings.add(Mark.NOTE, hint)
            return


def _suspects(route: Route, seen_closed: set[str]) -> set[str]:
    never_seen_closed = route.relays() - seen_closed
    should_have_opened = SHORTED.relays() - route.relays()
    return never_seen_closed or should_have_opened or route.relays()
