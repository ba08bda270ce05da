"""The fingerprint of a plan's limits, where they came from, and the name that its runs get."""

import shutil

import pytest

from rig.bench.file import BenchFile
from rig.frontend.profile import FOLDER, load_profile
from rig.results.fingerprint import fingerprint_of, limits_that_count
from rig.results.folder import load_run
from rig.results.limit_set import choose_plan
from rig.results.plan import Plan, Settings, built_in_folder, built_in_names
from rig.run.options import RunOptions
from rig.run.preparation import first_record
from rig.run.replay.plan import plan_for_replay
from tests.helpers import RELEASED

EXTENDS = 'extends = "production"\n'
LOOSE = "[limits.gain_error]\nhigh = 5\n"
PRODUCTION = choose_plan("production")
OTHER_BENCH_CAUSE = "" if PRODUCTION.plan.limits["gain_error"].bench_cause else "the meter"


def saved(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return choose_plan(str(folder / name))


@pytest.mark.parametrize(
    ("text", "change"),
    [
        (LOOSE, "gain_error"),
        ("[limits.noise]\nhigh = {4 = 30}", "noise"),
        ('[limits.gain_error]\nunit = "ppm"', "gain_error"),
        ('[limits.gain_error]\nrule = "reject-only"', "gain_error"),
        ('[limits.gain_error]\nrule_without_meter = "simple"', "gain_error"),
        ('[limits.gain_error]\nblame = "bench"', "gain_error"),
        (f'[limits.gain_error]\nbench_cause = "{OTHER_BENCH_CAUSE}"', "gain_error"),
        ('decision_rule = "simple"', "decision_rule"),
        ('procedures = ["offset", "gain"]', "wiring left out"),
        (f"procedures = {PRODUCTION.plan.procedures[::-1]}", "order of procedures"),
        ('optional = ["wiring"]', "optional"),
        ("[settings]\nsine_hz = 11", "settings.sine_hz"),
    ],
)
def test_a_file_that_judges_otherwise_does_not_pass_for_production(tmp_path, text, change):
    plan, limits = saved(tmp_path, "production.toml", EXTENDS + text)
    assert limits.fingerprint != PRODUCTION.limits.fingerprint
    assert plan.name == f"production+{limits.fingerprint}"
    assert (limits.source, limits.based_on) == ("production.toml", "production")
    assert change in limits.changes


@pytest.mark.parametrize(
    "text",
    [
        'description = "Ours"\nnotice = "Line 2"\nserial_pattern = "SN.*"',
        'procedure_folders = ["."]',
        '[limits.gain_error]\ncause = "x"\nheadline = "x"\nsource = "x"\nrepeatability = 1',
        "[limits.triangle_loss]\nhigh = 99",
        '[limits.only_recorded]\nunit = "V"',
        "[settings]\nsine_hz = 10",
    ],
)
def test_what_cannot_change_a_verdict_changes_no_name_or_fingerprint(tmp_path, text):
    plan, limits = saved(tmp_path, "production.toml", EXTENDS + text)
    assert (plan.name, limits.changes) == ("production", [])
    assert limits.fingerprint == PRODUCTION.limits.fingerprint


@pytest.mark.parametrize("name", built_in_names())
def test_an_exact_copy_keeps_its_name(tmp_path, name):
    built_in = choose_plan(name)
    plan, limits = choose_plan(str(shutil.copy(built_in_folder() / f"{name}.toml", tmp_path)))
    assert plan == built_in.plan
    assert built_in.limits.summary() == f"{limits.fingerprint} (built-in)"
    assert limits.summary() == f"{limits.fingerprint} ({name}.toml)"


@pytest.mark.parametrize(
    ("file", "head", "name"),
    [
        ("PRODUCTION.toml", EXTENDS, "PRODUCTION"),
        ("mine.toml", f'name = "Production"\n{EXTENDS}', "Production"),
        ("calibration.toml", EXTENDS, "calibration"),
    ],
)
def test_any_way_of_taking_a_built_in_name(tmp_path, file, head, name):
    plan, limits = saved(tmp_path, file, head + LOOSE)
    assert plan.name == f"{name}+{limits.fingerprint}"
    assert limits.based_on == name.lower()


def test_a_copy_of_production_on_a_users_own_limits_file(tmp_path):
    (tmp_path / "limits.toml").write_text(f'extends = "limits"\n{LOOSE}')
    text = (built_in_folder() / "production.toml").read_text("utf-8")
    plan, limits = saved(tmp_path, "production.toml", text.replace('"limits"', '"limits.toml"'))
    assert plan.name == f"production+{limits.fingerprint}"
    assert limits.changes == ["gain_error"]


def test_a_plan_with_its_own_name_keeps_it_and_names_its_changes(tmp_path):
    saved(tmp_path, "site.toml", EXTENDS + LOOSE)
    plan, limits = saved(tmp_path, "mine.toml", 'extends = "site.toml"')
    assert plan.name == "mine"
    assert limits.summary().endswith("(mine.toml), changed from built-in production: gain_error")
    _, limits = saved(tmp_path, "bare.toml", f'extends = "limits"\nprocedures = ["gain"]\n{LOOSE}')
    assert (limits.based_on, limits.changes) == ("limits", ["gain_error"])


def test_a_profile_that_loosens_a_limit_shows(tmp_path):
    path = tmp_path / "epic.toml"
    path.write_text(f"{(FOLDER / 'epic.toml').read_text('utf-8')}\n[limits.gain_error]\nhigh = 50")
    usual, loose = (
        first_record(RunOptions(sim=True), PRODUCTION, BenchFile(), load_profile(name)).limits
        for name in ("epic", str(path))
    )
    assert len({usual.fingerprint, loose.fingerprint, PRODUCTION.limits.fingerprint}) == 3
    assert "profile EPIC" in loose.summary()
    assert "gain_error" in loose.changes


def test_a_replay_shows_the_limits_that_judged_it_and_only_those(tmp_path):
    run = first_record(RunOptions(sim=True), PRODUCTION, BenchFile(), None)
    assert plan_for_replay(run, None, None, "") == PRODUCTION
    loose = saved(tmp_path, "loose.toml", f'{EXTENDS}procedures = ["gain"]\n{LOOSE}')
    plan, limits = plan_for_replay(run, loose, None, "")
    assert plan.name == f"production+{limits.fingerprint}"
    assert (limits.source, limits.changes) == ("loose.toml", ["gain_error"])
    assert limits.fingerprint == saved(tmp_path, "same.toml", EXTENDS + LOOSE).limits.fingerprint


def test_a_stored_plan_gives_the_fingerprint_of_its_run(passed):
    assert fingerprint_of(load_run(passed.folder).plan) == passed.run.limits.fingerprint


def test_every_limit_that_judged_a_run_counts(passed):
    for run in [passed.run, *map(load_run, RELEASED.glob("run*"))]:
        assert {m.name for m in run.measurements if m.judged} <= set(limits_that_count(run.plan))


def test_a_fingerprint_stays_from_release_to_release():
    """It also fails if a released setting gets another default, which would hide the change."""
    released = load_run(RELEASED / "run").plan
    own = Plan(name="own", procedures=["own"], settings=released.settings, limits=released.limits)
    assert fingerprint_of(own) == "7cd15af1"

    class LaterSettings(Settings):
        added: int = 1

    later = LaterSettings(**released.settings.model_dump())
    assert fingerprint_of(own.model_copy(update={"settings": later})) == "7cd15af1"
