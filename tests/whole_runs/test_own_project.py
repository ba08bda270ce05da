"""pytest in a user's own project, with their ordinary tests and their other plugins."""

import pytest

from tests.helpers import assert_allure_agrees, exhaustive, wait_until
from tests.projects import SIM, Project
from tests.signals import ask_to_stop

MINE = """
def test_mine(record):
    record("supply", 3.0)
"""
long = pytest.mark.long


def test_ordinary_tests_run_with_the_rigs_fixtures_and_do_not_judge_the_unit(tmp_path):
    source = """
def test_plain():
    assert False

def test_on_the_bench(bench, unit, settings):
    unit.configure(Setup.ecg(pga=4))
    with bench.apply(Sine(settings.sine_hz, 2), to="LL"):
        assert fit_sine(unit.capture(0.5)["LL-RA"], 10).peak_mv == pytest.approx(1, rel=0.05)

def test_wrong_on_the_bench(unit):
    assert unit.leads == {}

@pytest.mark.needs(Need.RESPIRATION_NETWORK, Need.METER, "offset source")
def test_with_needs(unit):
    assert unit.leads

@pytest.mark.parametrize("record", ["a name of their own"])
def test_not_a_procedure(record):
    assert record

def test_outside_the_plan(record):
    assert False
"""
    project = Project(tmp_path, MINE + source)
    assert project.pytest_plan() == 1
    assert "2 failed, 4 passed, 1 deselected" in project.output
    assert "were not run: outside_the_plan." in project.output
    failed = [name for name, mark in project.junit.items() if mark != "passed"]
    assert failed == ["test_plain", "test_wrong_on_the_bench"]
    assert [name for name, status in project.allure.items() if status != "passed"] == failed
    run = project.run
    assert run.verdict == "pass"
    assert [test.id for test in run.tests] == ["mine"]
    assert "test_mine.py::test_plain did not pass" in " ".join(run.notes)


@long
@pytest.mark.parametrize("error", ["BenchError", "UnitFault"])
def test_the_rigs_errors_in_an_ordinary_test_are_no_pass_and_no_fail(tmp_path, error):
    project = Project(tmp_path, MINE + f"def test_other(unit): raise {error}('No cable.')")
    assert project.pytest_plan() == 3
    assert project.run.causes[0].endswith("No cable.")
    assert project.junit == {"test_mine": "passed", "test_other": "error", "verdict": "error"}
    assert project.allure["test_other"] == "broken"


@long
@pytest.mark.parametrize("fixture", ["", "unit"])
def test_an_ordinary_test_that_is_stopped_has_not_passed(tmp_path, fixture):
    hangs = f"def test_other({fixture}): pathlib.Path('hanging').touch(); time.sleep(100)"
    project = Project(tmp_path, MINE + hangs)
    process = project.start("pytest", "--plan=plan.toml", *SIM)
    wait_until((tmp_path / "hanging").exists)
    ask_to_stop(process)
    assert project.finish(process) == 3
    assert project.run.verdict == "aborted"
    assert project.junit["test_other"] == "error"
    assert project.allure["test_other"] == "broken"


@long
@pytest.mark.parametrize(("faults", "code"), [([], 0), (["--fault=low-battery"], 3)])
def test_with_no_procedure_and_no_plan_the_bench_is_only_lent(tmp_path, faults, code):
    project = Project(tmp_path, "def test_other(unit): assert 'LL-RA' in unit.leads")
    assert project.pytest(*SIM, *faults) == code
    assert project.run_folders == []
    assert list(project.junit.values()) == ["error" if code else "passed"]
    assert list(project.allure.values()) == ["broken" if code else "passed"]


@long
def test_with_no_bench_the_tests_that_need_none_still_run(tmp_path):
    project = Project(tmp_path, MINE + "def test_plain(): assert 1 < 2")
    assert project.pytest() == 2
    assert "Say where to run" in project.output
    assert project.junit == {"test_plain": "passed", "verdict": "error"}
    assert project.pytest("-m", "not on_bench") == 0


@long
def test_the_plans_built_in_procedures_are_collected_unless_a_file_is_named(tmp_path):
    project = Project(tmp_path, MINE, ["square_wave", "mine"])
    assert project.pytest_plan() == 0
    assert list(project.junit) == ["test_square_wave", "test_mine", "verdict"]
    assert project.pytest_plan("test_mine.py") == 3


@long
def test_reruns_repeat_an_ordinary_test_but_never_a_procedure(tmp_path):
    source = """
tries = []

@pytest.mark.flaky(reruns=2)
def test_mine(record):
    tries.append("mine")
    record("supply", 3.0)
    assert tries.count("mine") > 1

def test_other():
    tries.append("other")
    assert tries.count("other") > 1
"""
    project = Project(tmp_path, source)
    assert project.pytest_plan("--reruns=2") == 1
    assert "1 failed, 1 passed, 1 rerun" in project.output
    assert project.run.verdict == "fail"
    assert len(project.run.measurements) == 1
    assert "A procedure is never rerun" in project.output


@pytest.mark.parametrize(
    "options",
    [
        ["--setup-plan", "--bench=bench.toml"],
        pytest.param(["--setup-only", "--bench=bench.toml"], marks=long),
        pytest.param(["--setup-plan"], marks=long),
        pytest.param(["--fixtures", "--bench=bench.toml"], marks=long),
    ],
)
def test_showing_the_set_up_opens_no_bench(tmp_path, options):
    project = Project(tmp_path, "def test_mine(bench, unit, record): assert False")
    project.write("bench.toml", '[unit]\nport = "no-such-port"')
    assert project.pytest("--plan=plan.toml", *options) == 0
    assert "SETUP" in project.output or "record -- " in project.output
    assert not (tmp_path / "reports").exists()


def test_a_calibrating_plan_without_gain_is_refused(tmp_path):
    project = Project(tmp_path, "", ["offset"], "calibrates = true")
    assert project.pytest_plan() == 2
    assert "to calibrate it needs 'offset' and 'gain'" in project.output
    assert project.junit == {"verdict": "error"}
    assert project.allure == {"No verdict": "broken"}


@long
@pytest.mark.parametrize("early", [[], exhaustive(["-prig.fixtures.plugin"])])
def test_beside_pytest_embedded_only_port_needs_its_prefix(tmp_path, early):
    source = """
def test_mine(record, port):
    assert port == "theirs"
    record("supply", 3.0)
"""
    project = Project(tmp_path, source)
    project.write("pytest.ini", "[pytest]")
    assert project.pytest_plan(*early, "--port=theirs", "--rig-serial=SN-1") == 0, project.output
    assert project.run.unit.serial == "SN-1"
    assert project.pytest(*early, "--port=theirs") == 2
    assert "--sim, or --bench FILE, or --rig-port PORT" in project.output


@long
def test_a_fixture_is_torn_down_after_an_early_end_and_cannot_change_the_verdict(tmp_path):
    source = """
@pytest.fixture(scope="session")
def supply():
    yield
    pathlib.Path("switched-off").touch()
    raise OSError("no answer")

def test_mine(record, supply):
    raise BenchError("No cable.")

def test_later(record, supply):
    record("supply", 3.0)
"""
    project = Project(tmp_path, source, ["mine", "later"])
    assert project.pytest_plan() == 3
    assert (tmp_path / "switched-off").exists()
    assert "A fixture was not torn down" in project.output
    assert project.junit["verdict"] == "error"


@long
@pytest.mark.parametrize(
    ("user", "code", "verdict"), [("test_plain", 1, "pass"), ("test_mine", 3, "error")]
)
def test_a_teardown_is_charged_to_the_kind_of_test_that_used_it(tmp_path, user, code, verdict):
    source = f"""
@pytest.fixture(scope="session")
def leaky():
    yield
    assert False

def test_plain(): pass
def test_mine(record): record("supply", 3.0)
def test_on_the_bench(unit): pass
{user} = pytest.mark.usefixtures("leaky")({user})
"""
    project = Project(tmp_path, source)
    assert project.pytest_plan() == code
    assert project.run.verdict == verdict


@long
def test_a_timeout_that_is_swallowed_still_counts(tmp_path):
    source = """
@pytest.mark.timeout(0.5)
def test_mine(record):
    try:
        time.sleep(100)
    except BaseException:
        record("supply", 3.0)
"""
    project = Project(tmp_path, source)
    assert project.pytest_plan() == 3
    assert project.run.cause_kind == "timeout"


@long
def test_a_teardown_after_a_stop_neither_hangs_nor_changes_the_record(tmp_path):
    source = """
@pytest.fixture(scope="session")
def stuck():
    yield
    time.sleep(1000)

@pytest.fixture
def monitor(record):
    yield
    record("supply", 9.0)

def test_mine(stuck, monitor, record):
    raise KeyboardInterrupt
"""
    project = Project(tmp_path, source)
    assert project.pytest_plan() == 3
    assert "it took over 10 s" in project.output
    assert_allure_agrees(project.run, project.run_folders[0])


@long
@pytest.mark.parametrize(
    ("options", "code"),
    [
        ([*SIM, "--plan=plan.toml", "test_typo.py"], 4),
        ([*SIM, "--plan=none.toml"], 2),
        (["--plan=plan.toml", "-k", "plain"], 2),
    ],
)
def test_a_run_that_never_began_leaves_nothing_green(tmp_path, options, code):
    project = Project(tmp_path, MINE + "def test_plain(): pass")
    assert project.pytest(*options) == code
    assert project.junit["verdict"] == "error"
    assert project.allure["No verdict"] == "broken"
