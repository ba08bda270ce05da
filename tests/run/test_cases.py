from pathlib import Path

import pytest

from rig.errors import InputError
from rig.frontend.profile import load_profile
from rig.results.plan import Plan, Settings
from rig.run.cases import Case, in_plan_order, require_workable
from rig.run.sweeps import values_to_sweep
from rig.unit.traits import Traits

SHIMMER = Traits.of(None)


def case(procedure, needs=(), measures=(), **parameters):
    name = f"{procedure}{list(parameters.values())}"
    return Case(name, procedure, Path(), parameters=parameters, needs=needs, measures=measures)


def test_neighbours_that_sweep_the_gain_share_each_gain():
    plan = Plan(name="p", procedures=["a", "b", "c", "d"], settings=Settings(gains=[6, 1]))
    found = [case("d", pga=6), case("d", pga=1), case("c"), case("unplanned")]
    found += [case(name, pga=pga) for name in "ba" for pga in (1, 6)]
    ordered = [one.id for one in in_plan_order(found, plan)]
    assert ordered == ["a[6]", "b[6]", "a[1]", "b[1]", "c[]", "d[6]", "d[1]"]


def test_a_title_names_the_parameters_that_apply_to_the_unit():
    swept = case("lead_off_dc", lead="LL-RA", rate_sps=500, pga=4, current_na=22)
    assert swept.as_test(SHIMMER).title == "Lead-off DC (LL-RA, gain 4, 22 nA, 500 SPS)"
    assert swept.as_test(Traits.of(load_profile("epic"))).title == "Lead-off DC (LL-RA, 22 nA)"


def test_an_argument_is_swept_over_its_setting_and_a_lead_over_the_units():
    values = values_to_sweep(["record", "lead", "pga"], Settings(gains=[2, 8]), SHIMMER)
    assert values == {"pga": [2, 8], "lead": ["LL-RA", "LA-RA", "Vx-RL"]}


@pytest.mark.parametrize(
    ("found", "says"),
    [
        ([case("ab")], "no procedure 'a'; did you mean 'ab'"),
        ([case("a"), case("a")], "two procedures have the same name"),
        ([case("a", needs=["skin network"])], "did you mean 'skin networks'"),
        ([case("a", measures=["hum"])], "limits.hum: missing"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(found, says):
    with pytest.raises(InputError, match=says):
        require_workable(Plan(name="p", procedures=["a"]), found, found_all=True)
