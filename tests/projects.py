"""A user's own project, with pytest and the `rig` command run in it."""

import subprocess
import sys
from textwrap import dedent
from xml.etree import ElementTree

from rig.results.folder import load_run
from tests.helpers import CALM, RIG, results_in

SIM = ["--sim", "--no-report", *(f"--fault={fault}" for fault in CALM)]
_IMPORTS = "import pathlib, time\nimport allure, pytest\nfrom rig.fixtures import *\n"
_JUNIT_MARKS = ("failure", "error", "skipped")


class Project:
    """A folder with a conftest.py, a file of tests, and a plan of these procedures."""

    def __init__(self, folder, source, procedures=("mine",), plan=""):
        self.folder = folder
        self.write("conftest.py", 'pytest_plugins = ["rig.fixtures.plugin"]')
        self.write("pytest.ini", "[pytest]\naddopts = -p no:hypothesispytest -p no:pytest_embedded")
        self.write("test_mine.py", _IMPORTS + dedent(source))
        head = f'extends = "limits"\nprocedure_folders = ["."]\nprocedures = {list(procedures)}\n'
        self.write("plan.toml", head + dedent(plan))

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def start(self, program, *arguments):
        """Start "pytest" or "rig run", with JUnit and Allure results asked for."""
        command = [*RIG, "run", "plan.toml", "--junit=junit.xml"]
        if program == "pytest":
            command = [sys.executable, "-m", "pytest", "--junitxml=junit.xml", "--alluredir=allure"]
            command.append("--clean-alluredir")
        return subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )

    def finish(self, process, typed=""):
        """Wait for a process, keep what it printed in `output`, and return its exit code."""
        try:
            self.output, _ = process.communicate(typed, timeout=120)
        finally:
            process.kill()
        assert "INTERNALERROR" not in self.output
        return process.returncode

    def pytest(self, *arguments, typed=""):
        return self.finish(self.start("pytest", *arguments), typed)

    def pytest_plan(self, *arguments, typed=""):
        """Run the plan on the simulator under pytest."""
        return self.pytest("--plan=plan.toml", *SIM, *arguments, typed=typed)

    @property
    def run_folders(self):
        return sorted(self.folder.glob("reports/[!.]*/*"), key=lambda path: path.name)

    @property
    def run(self):
        """The record of the latest run."""
        return load_run(self.run_folders[-1])

    @property
    def junit(self):
        return junit_marks(self.folder / "junit.xml")

    @property
    def allure(self):
        """The status of each result in --alluredir, by its name."""
        results = results_in(self.folder / "allure")
        statuses = {result["name"]: result["status"] for result in results}
        assert len(statuses) == len(results)
        return statuses


def junit_marks(path):
    """Each test case's mark, or "passed", by its name. The suite's counts must agree with them."""
    (suite,) = ElementTree.parse(path).getroot()
    marks = {}
    for case in suite.iter("testcase"):
        assert case.get("name") not in marks
        found = [child.tag for child in case if child.tag in _JUNIT_MARKS]
        (marks[case.get("name")],) = found or ["passed"]
    counts = [list(marks.values()).count(mark) for mark in _JUNIT_MARKS]
    assert counts == [int(suite.get(key)) for key in ("failures", "errors", "skipped")]
    assert len(marks) == int(suite.get("tests"))
    return marks
