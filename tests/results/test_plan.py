"""Plan files, and the mistakes that people make in them."""

import pytest

from rig.errors import InputError
from rig.fixtures.runner import run_plan
from rig.results.plan import load_plan
from rig.run.options import RunOptions
from tests.helpers import plan_file


def test_a_plan_inherits_all_but_its_name(tmp_path):
    plan = load_plan(str(plan_file(tmp_path, "[limits.noise]\nhigh = {4 = 2.5}")))
    assert plan.name == "mine"
    assert plan.limits["noise"].bounds(4) == (0.4, 2.5)
    assert plan.limits["noise"].bounds(1) == (1.1, 9.2)
    assert plan.limits["noise"].source == "mine.toml"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[limits.gain_eror]\nhigh = 1", "did you mean 'gain_error'"),
        ("[limits.gain_error]\nhihg = 1", "did you mean 'high'"),
        ("[limits.gain_error]\nhigh = nan", "finite"),
        ("[limits.gain_error]\nhigh = -2", "is above high"),
        ("[settings]\ngains = [5]", "settings.gains"),
        ("[settings]\ngains = [4, 4]", "twice"),
        ('procedures = ["offset", "gian"]', "did you mean 'gain'"),
        ('procedures = ["offset"]', "to calibrate it needs"),
    ],
)
def test_a_bad_plan_is_refused_before_anything_is_touched(tmp_path, text, says):
    with pytest.raises(InputError, match=says):
        run_plan(RunOptions(str(plan_file(tmp_path, text)), sim=True, out=tmp_path / "out"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("text", ["[settings]\ngain = [4]", "[limits.noise]\nadded = 1"])
def test_an_unknown_key_is_refused_in_a_plan_that_a_person_wrote(tmp_path, text):
    with pytest.raises(InputError, match="unknown key"):
        load_plan(str(plan_file(tmp_path, text)))


def test_a_plan_cannot_extend_itself(tmp_path):
    with pytest.raises(InputError, match="leads back"):
        load_plan(str(plan_file(tmp_path, "", extends="mine.toml")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[settings]\nled_ms = 5", r"settings.led_ms: unknown key.*\[settings.own\]"),
        ("[settings.own]\nwhen = 2026-01-01", "settings.own: 'when' should be"),
        ("[settings.own]\nlevels = [nan]", "settings.own: 'levels' should be"),
        ("[limits.label]\nequals = 5", "limits.label.equals: give true, false, a text"),
        ("[limits.label]\nmatches = '('", "limits.label.matches: not a regular expression"),
        ("[limits.supply]\nequals = true", "limits.supply: give only one of"),
    ],
)
def test_own_settings_and_limits_that_cannot_work_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_plan(str(plan_file(tmp_path, text)))
