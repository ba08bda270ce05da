"""However a run ends, its exit code, record, JUnit file and Allure results all say the same."""

from typing import NamedTuple

import pytest

from tests.helpers import allure_results, assert_allure_agrees, assert_safe, serving, wait_until
from tests.projects import Project
from tests.signals import ask_to_stop

SOURCE = """
def test_first(bench, unit, record):
    unit.configure(Setup.ecg(pga=4))
    with bench.apply(Sine(10, 2), to="LA") as applied:
        tone = fit_sine(unit.capture(0.5)["LA-RA"], near_hz=10)
    record("gain_error", 100 * (tone.peak_mv / tone.droop() / applied.peak_mv - 1), "LA-RA")

@pytest.mark.second
@pytest.mark.timeout(2 if pathlib.Path("hang-too-long").exists() else 0)
def test_second(bench, unit, record):
    with allure.step("With the sine on"), bench.apply(Sine(10, 2), to="LA"):
        record("supply", 3.0)
        if pathlib.Path("break").exists():
            raise BenchError("The cable came out.")
        if any(pathlib.Path().glob("hang*")):
            pathlib.Path("hanging").touch()
            time.sleep(100)

def test_third(record):
    record("supply", 3.0)
"""
PROCEDURES = ["first", "second", "third"]
JUNIT = {"pass": "passed", "fail": "failure", "error": "error", "aborted": "error"}
ALLURE = {"pass": "passed", "fail": "failed", "error": "broken", "aborted": "broken"}
BY_DEFAULT_METHOD = ("--timeout=100",)
BY_THREAD = ("--timeout-method=thread",)


class Ending(NamedTuple):
    """A way for a run to end, and what every output must then say."""

    code: int
    verdict: str
    outcomes: str
    faults: tuple = ()
    file: str = ""  # tells the second procedure what to do
    signal: str = ""
    options: tuple = ()  # of pytest's


ENDINGS = {
    "pass": Ending(0, "pass", "pass pass pass"),
    "fail": Ending(1, "fail", "fail pass pass", faults=("gain-error",)),
    "error at connecting": Ending(3, "error", "skipped skipped skipped", faults=("low-battery",)),
    "error in mid-run": Ending(3, "error", "pass error skipped", file="break"),
    "fail, then error": Ending(3, "error", "error error skipped", ("gain-error",), "break"),
    "Ctrl-C": Ending(3, "aborted", "pass aborted skipped", file="hang", signal="Ctrl-C"),
    "SIGTERM": Ending(3, "aborted", "pass aborted skipped", file="hang", signal="terminate"),
    "-k": Ending(3, "error", "pass skipped pass", options=("-k", "not second")),
    "-m": Ending(3, "error", "skipped pass skipped", options=("-m", "second")),
    "nothing selected": Ending(3, "error", "skipped skipped skipped", options=("-k", "nothing")),
    "timeout": Ending(
        3, "error", "pass error skipped", file="hang-too-long", options=BY_DEFAULT_METHOD
    ),
    "timeout as on Windows": Ending(
        3, "error", "pass error skipped", file="hang-too-long", options=BY_THREAD
    ),
}
QUICK = ["pytest, Ctrl-C", "pytest, fail, then error", "rig run, fail"]


def table():
    for name, ending in ENDINGS.items():
        for program in ("pytest", "rig run"):
            if ending.options and program != "pytest":
                continue
            marks = []
            if f"{program}, {name}" not in QUICK:
                marks.append(pytest.mark.long)
                if program == "rig run":  # it differs from pytest's own only in how it starts
                    marks.append(pytest.mark.exhaustive)
            yield pytest.param(program, ending, marks=marks, id=f"{program}, {name}")


def assert_all_agree(project, program, verdict, outcomes):
    run = project.run
    assert run.verdict == verdict
    assert [test.outcome for test in run.tests] == outcomes

    by_name = dict(zip(PROCEDURES, outcomes, strict=True))
    expected = {f"test_{name}": JUNIT.get(one, "skipped") for name, one in by_name.items()}
    assert project.junit == expected | {"verdict": JUNIT[verdict]}

    expected = {name.title(): ALLURE.get(one, "skipped") for name, one in by_name.items()}
    expected[f"Verdict: {run.verdict.headline} (simulated)"] = ALLURE[verdict]
    results = allure_results(project.run_folders[-1])
    assert {result["name"]: result["status"] for result in results} == expected
    assert_allure_agrees(run, project.run_folders[-1])
    if program == "pytest":
        assert project.allure == expected


@pytest.mark.parametrize(("program", "ending"), list(table()))
def test_every_output_agrees(tmp_path, program, ending):
    project = Project(tmp_path, SOURCE, PROCEDURES)
    if ending.file:
        project.write(ending.file, "")
    with serving(tmp_path, faults=ending.faults) as sim:
        settings = bytes(sim.firmware.infomem)
        options = ["--bench", sim.file, "--no-report", *ending.options]
        if program == "pytest":
            options.append("--plan=plan.toml")
        process = project.start(program, *options)
        if ending.signal:
            wait_until((tmp_path / "hanging").exists)
            assert sim.output.on
            ask_to_stop(process, ending.signal)
        assert project.finish(process) == ending.code, project.output
        assert_safe(sim, settings)
    assert_all_agree(project, program, ending.verdict, ending.outcomes.split())
    if ending.file == "hang-too-long":
        assert project.run.cause_kind == "timeout"


@pytest.mark.long
def test_the_last_failed_test_alone_is_no_pass(tmp_path):
    project = Project(tmp_path, SOURCE, PROCEDURES)
    assert project.pytest_plan("--fault=gain-error") == 1
    assert project.pytest_plan("--lf") == 3
    assert_all_agree(project, "pytest", "error", ["pass", "skipped", "skipped"])


@pytest.mark.parametrize("program", ["pytest", "rig run"])
def test_wrong_usage_leaves_no_green_file_behind(tmp_path, program):
    project = Project(tmp_path, SOURCE, PROCEDURES)
    project.write("junit.xml", "<testsuites><testsuite tests='1'/></testsuites>")
    assert project.finish(project.start(program, "--sim", "--fault=nonsense")) == 2
    assert project.junit == {"verdict": "error"}
