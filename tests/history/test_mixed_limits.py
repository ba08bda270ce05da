"""Runs of one plan that different limits have judged."""

import sqlalchemy as sa

from rig.history.line import catch_up
from rig.history.queries import History, Selection
from rig.history.statistics import Grouping, statistics
from rig.history.tables import REVISION, layouts, runs
from rig.reporting.line_page import as_page
from rig.results.folder import load_run
from rig.results.limits import Rule
from tests.helpers import RELEASED
from tests.histories import add_run

STRICT = load_run(RELEASED / "run")
SIMPLE = STRICT.model_copy(
    update={"plan": STRICT.plan.model_copy(update={"decision_rule": Rule.SIMPLE})}
)


def indexed(location, *templates):
    paths = [add_run(location.out, run, f"S{n}", n, day=n) for n, run in enumerate(templates)]
    return catch_up(location, *paths)


def test_a_plan_that_was_edited_in_place_is_warned_of_and_can_be_split(location):
    history = History(indexed(location, STRICT, STRICT, SIMPLE))
    strict, simple = STRICT.limit_set.fingerprint, SIMPLE.limit_set.fingerprint
    assert [run.limits for run in history.of_unit("S0", "S2")] == [strict, simple]

    found = statistics(history, Selection(), Grouping.LIMITS)
    (warning,) = found.mixed_limits
    assert f"2 by {strict}, 1 by {simple}" in warning
    assert warning in as_page(found, "")
    groups = {one.group: one.runs for one in found.yields}
    assert groups == {"all": 3, f"production {strict}": 2, f"production {simple}": 1}

    only = statistics(history, Selection(limits=strict.upper()))
    assert (only.yields[0].runs, only.mixed_limits) == (2, [])
    assert history.attempts(Selection(limits="%")) == []


def test_runs_that_the_first_release_indexed_show_by_their_bounds_until_rebuilt(location):
    assert REVISION == "0001", "stations on the first release must be able to share it"
    loose = STRICT.model_copy(deep=True)
    next(m for m in loose.measurements if m.name == "gain_error").high = 5
    store = indexed(location, STRICT, loose)
    with store.connected(to_write=True) as connection:
        connection.execute(sa.update(runs).values(layout=sa.func.substr(runs.c.layout, 1, 16)))
        connection.execute(sa.update(layouts).values(id=sa.func.substr(layouts.c.id, 1, 16)))
    (warning,) = statistics(History(store), Selection(limits="unknown")).mixed_limits
    assert "The bounds differ for gain_error. `rig history sync --rebuild`" in warning

    store.sync(rebuild=True)
    assert History(store).attempts(Selection(limits="unknown")) == []
