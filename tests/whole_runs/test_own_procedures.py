"""What a procedure of the user's own can do, and what its mistakes cannot."""

import json

import pytest

from rig.fixtures.runner import replay
from rig.history.comparison import compare
from rig.reporting.allure import write_results
from rig.results.folder import load_figures, load_run
from rig.results.tape import Tape
from rig.run.checksums import verify
from tests.helpers import allure_results, assert_allure_agrees, exhaustive, results_in, rig, run_on
from tests.projects import SIM, Project

WITH_ALLURE = """
@allure.step("Read {what}")
def read(record, what, volts):
    record(what, volts)

@allure.title("Supply at {load} mA")
@allure.severity(allure.severity_level.CRITICAL)
@allure.feature("Power")
@allure.link("https://example.com/7", name="Requirement 7")
@pytest.mark.parametrize("load", [5])
def test_mine(record, load):
    record("battery", 4.0)
    with allure.step("Outer"):
        allure.attach("a,b", "table", allure.attachment_type.CSV)
        read(record, "supply", 9.0)
    with allure.step("Empty"):
        allure.dynamic.tag("late")
        allure.dynamic.parameter("password", "secret", mode=allure.parameter_mode.MASKED)
    allure.attach.file("plan.toml")
"""


def outline(holder):
    """Each step's first word and status, with what it holds."""
    steps = holder.get("steps", [])
    return [(step["name"].split()[0], step["status"], *outline(step)) for step in steps]


@pytest.mark.parametrize("program", ["rig run", pytest.param("pytest", marks=pytest.mark.long)])
def test_allures_steps_attachments_and_decorators_reach_the_report(tmp_path, program):
    project = Project(tmp_path, WITH_ALLURE)
    options = ["--plan=plan.toml"] if program == "pytest" else []
    assert project.finish(project.start(program, *SIM, *options)) == 1
    (folder,) = project.run_folders
    places = [folder / "allure-results"]
    if program == "pytest":
        places.append(tmp_path / "allure")
    write_results(project.run, folder, plots=False)  # as `rig report` does, from the record alone

    for place in places:
        _, result = results_in(place)
        assert result["name"] == "Supply at 5 mA"
        labels = {(label["name"], label["value"]) for label in result["labels"]}
        assert {("severity", "critical"), ("feature", "Power"), ("tag", "late")} <= labels
        assert result["links"][0]["url"] == "https://example.com/7"
        assert outline(result) == [
            ("battery", "passed"),
            ("Outer", "failed", ("Read", "failed", ("supply", "failed"))),
            ("Empty", "passed"),
        ]
        (table,) = result["steps"][1]["attachments"]
        assert (table["name"], table["type"]) == ("table", "text/csv")
        assert (place / table["source"]).read_text() == "a,b"
        assert (place / result["attachments"][0]["source"]).read_text().startswith("extends")
    assert "secret" not in (folder / "run.json").read_text("utf-8")
    assert verify(folder) == []
    (folder / project.run.tests[0].attachments[0].file).write_text("c,d")
    assert verify(folder) == ["raw/attached-001-table.csv: changed"]


BEFORE_THE_MISTAKE = """
def test_mine(request, bench, unit, record, settings, operator):
    unit.configure(Setup.ecg(pga=4))
    with bench.connect(SHORTED):
        capture = unit.capture(0.2)
    record("supply", 3.0)
    record.attach("log", "so far so good")
"""
STRAY_BYTE = "b'\\xff'.decode('utf-8', 'surrogateescape')"
PLOT = "Figure(title='t', x_label='x', panels=[Panel(y_label='y', series=[Series({})])])"
MISTAKES = {
    "record.show('a picture')": "error",
    "record.show(None)": "error",
    f"record.show({PLOT.format('x=[1, 2], y=[1]')})": "error",
    f"record.show({PLOT.format('x=[1, 2], y=[1, math.nan]')})": "pass",
    f"record.show({PLOT.format('x=[1], y=[1], error=[-1]')})": "pass",
    "record.attach('file', pathlib.Path('no-such-file'))": "error",
    "record.attach('../../out', b'x' * 17 * 2**20)": "error",
    "record.attach('../../out', b'x')": "pass",
    "allure.attach({'a': 1})": "error",
    "record('supply', None)": "error",
    "record('supply', 'three')": "error",
    "record('supply', capture.t_s)": "error",
    "record('supply', 3.0, channel=1)": "pass",
    "record('gain', 4.0); record('offset_counts', 1.0)": "pass",
    "record.note(object())": "pass",
    f"record.note({STRAY_BYTE})": "pass",
    f"record('supply', 3.0, condition={STRAY_BYTE})": "pass",
    f"raise ValueError({STRAY_BYTE})": "error",
    "raise SystemExit(0)": "error",
    "settings.gains.append(object())": "pass",
    "capture.counts[:] = 0": "pass",
    "request.getfixturevalue('nonsense')": "error",
    "request.addfinalizer(lambda: record('supply', 9.0))": "fail",
    "pytest.fail('It rattles.')": "fail",
    "record('supply', 9.0); pytest.xfail()": "fail",
    "operator.ask_yes_no('Is it on?')": "error",
}


@pytest.mark.parametrize(("mistake", "verdict"), MISTAKES.items())
def test_no_mistake_loses_the_evidence(sim, tmp_path, mistake, verdict):
    Project(tmp_path, f"import math\n{BEFORE_THE_MISTAKE}    {mistake}\n")
    folder = run_on(sim, tmp_path / "plan.toml").folder
    run = load_run(folder)
    assert run.verdict == verdict, run.causes
    assert run.cause_kind != "not-saved"
    assert verify(folder) == []
    assert run.measurements[0].value == 3.0
    assert (folder / run.tests[0].attachments[0].file).read_text() == "so far so good"
    ((_, capture),) = Tape.load(folder).captures
    assert capture.counts.any()
    assert set(load_figures(folder)) <= {"mine"}
    write_results(run, folder, plots=True)
    assert_allure_agrees(run, folder)


@pytest.mark.parametrize(
    ("source", "verdict"),
    [
        ("async def test_mine(record): record('supply', 3.0)", "error"),
        (
            "def test_mine(record, subtests):\n"
            "    with subtests.test(): assert False\n"
            "    record('supply', 3.0)",
            "fail",
        ),
    ],
)
@pytest.mark.long
def test_only_the_procedures_own_checks_fail_the_unit(tmp_path, source, verdict):
    project = Project(tmp_path, source)
    project.pytest_plan()
    assert project.run.verdict == verdict
    project.finish(project.start("rig run", *SIM))
    assert project.run.verdict == verdict


@pytest.mark.long
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("record('suply', 3.0)", "has no limits.suply"),
        exhaustive("settings.own['volts']", "no settings.own.volts"),
        exhaustive("operator.instruct('Look.', picture='none.png')", "none.png: no such file"),
    ],
)
def test_wrong_usage_in_mid_run_says_where_the_evidence_is(tmp_path, mistake, message):
    project = Project(tmp_path, f"{BEFORE_THE_MISTAKE}    {mistake}\n")
    assert project.finish(project.start("rig run", *SIM)) == 2
    (folder,) = project.run_folders
    assert message in project.output
    assert str(folder) in project.output
    assert verify(folder) == []
    assert allure_results(folder)[0]["status"] == "broken"
    assert project.junit == {"verdict": "error", "test_mine": "error"}
    assert project.pytest_plan() == 2
    assert project.junit == {"verdict": "error", "test_mine": "error"}
    assert list(project.allure.values()) == ["broken", "broken"]


def test_a_miss_that_comes_after_its_test_has_ended_still_counts(sim, tmp_path):
    source = """
kept = []

def test_first(record):
    kept.append(record)
    record("supply", 3.0)
    return False

def test_second(record):
    kept[0]("supply", 9.0)
    record("supply", 3.0)
"""
    Project(tmp_path, source, ["first", "second"])
    run = run_on(sim, tmp_path / "plan.toml").run
    assert [test.outcome for test in run.tests] == ["fail", "pass"]
    assert run.verdict == "fail"
    assert "pytest warns of test_first" in " ".join(run.notes)


def test_values_that_make_no_calibration_are_an_error(sim, tmp_path):
    source = """
@pytest.mark.measures("gain", "offset_counts")
def test_half(record):
    record("gain", 4.0, "LL-RA")
    record("offset_counts", 1.0, "LA-RA")
"""
    Project(tmp_path, source, ["half"], "calibrates = true")
    session = run_on(sim, tmp_path / "plan.toml")
    assert session.run.verdict == "error"
    assert "did not measure one offset and one gain" in session.run.causes[0]
    assert verify(session.folder) == []


def test_the_points_of_a_procedure_are_compared_one_by_one(sim, tmp_path):
    source = """
from points_helper import at

@pytest.mark.parametrize("hz", [5, 20, 40])
def test_points(record, settings, hz):
    record("gain_error", at(hz) + settings.own["shift"], "LL-RA")
"""
    runs = []
    for shift in (0, 0.3):
        project = Project(tmp_path, source, ["points"], f"[settings.own]\nshift = {shift}")
        project.write("points_helper.py", "def at(hz): return -hz / 50")
        session = run_on(sim, tmp_path / "plan.toml")
        runs.append(session.run)
    changes = compare(runs[:1], runs[1:])
    regressions = [change.label for change in changes if change.finding == "regression"]
    assert regressions == [f"gain_error (LL-RA, hz={hz})" for hz in (5, 20, 40)]
    assert runs[0].limits.fingerprint != runs[1].limits.fingerprint
    stored_values = replay(session.folder).run.measurements
    assert [m.label for m in stored_values] == regressions


@pytest.mark.long
def test_a_replay_has_the_operators_answers(tmp_path):
    source = """
def test_mine(operator, record):
    operator.instruct("Press the button.")
    record("label", operator.ask_text("Label?"))
    record("lit", operator.ask_yes_no("Lit?"))
"""
    limits = "[limits.label]\nequals = ['Å 1']\n[limits.lit]\nequals = true"
    project = Project(tmp_path, source, plan=limits)
    assert project.pytest_plan(typed="\nÅ 1\nperhaps\nN\n") == 1
    assert project.run.causes == ["lit is no; limit yes."]
    for options in ([], ["--plan", tmp_path / "plan.toml"]):
        replayed = json.loads(rig("replay", project.run_folders[0], "--json", *options).stdout)
        assert [m["text"] for m in replayed["measurements"]] == ["Å 1", "no"]
        assert replayed["verdict"] == "fail"
        assert ("not recomputed" in " ".join(replayed["notes"])) == (not options)
