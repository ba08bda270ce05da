"""Runs that pytest starts. Nothing that is missing from one can pass."""

import json
import subprocess
import sys

import pytest

from rig.reporting.allure import write_results
from rig.results.folder import load_run
from tests.helpers import ROOT, assert_allure_agrees, plan_file


def run_pytest(tmp_path, *arguments):
    """Run pytest on a simulated bench. Returns the ended process and the run's folder."""
    command = [sys.executable, "-m", "pytest", "-pno:cacheprovider", "--sim", "--no-report"]
    command += [f"--out={tmp_path / 'out'}", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)
    return done, next(tmp_path.glob("out/[!.]*/*"))


def test_pytest_does_the_job_of_rig_run(tmp_path):
    done, folder = run_pytest(tmp_path, "testplans", "--json")
    assert done.returncode == 0
    assert json.loads(done.stdout)["calibration"] == str(folder / "calibration.json")


@pytest.mark.windows_quick
@pytest.mark.skipif(sys.platform != "win32", reason="only there can the threads of BLAS hang")
def test_a_large_fit_ends_when_nobody_has_limited_the_threads_of_blas(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    plan = plan_file(tmp_path, 'procedures = ["input_impedance"]', "performance")
    done, folder = run_pytest(tmp_path, "testplans", f"--plan={plan}")
    assert done.returncode == 0, done.stdout
    assert "input_impedance" in {m.name for m in load_run(folder).measurements}


@pytest.mark.parametrize(
    "selection",
    [
        ["testplans", "--deselect=testplans/test_gain.py::test_gain[4-Vx-RL]"],
        ["testplans/test_signals.py"],
    ],
)
@pytest.mark.long
def test_leaving_out_a_required_test_never_passes(tmp_path, selection):
    done, folder = run_pytest(tmp_path, *selection)
    assert done.returncode == 3
    assert "Required by the plan, but not run" in done.stdout
    assert not (folder / "calibration.json").exists()
    assert_allure_agrees(load_run(folder), folder)


@pytest.mark.parametrize(
    ("marker", "body", "code"),
    [
        ("", "record('supply', 3.0)", 0),
        ("", "record('supply', 9.0)", 1),
        ("", "record('supply', 3.0); assert 1 > 2", 1),
        ("", "record('supply', float('nan'))", 3),
        ("", "record('temperature', 20)", 3),
        ("", "record('supply', 3.0); pytest.skip()", 3),
        ("", "record('supply', 3.0); 1 / 0", 3),
        ("@pytest.mark.skip", "record('supply', 3.0)", 3),
        ("@pytest.mark.xfail", "record('supply', 9.0)", 1),
    ],
)
@pytest.mark.exhaustive
def test_what_a_procedure_does_decides_the_exit_code(tmp_path, marker, body, code):
    (tmp_path / "plan.toml").write_text('extends = "limits"\nprocedures = ["mine"]')
    source = (
        f"import pytest\n{marker}\n@pytest.mark.measures('supply')\ndef test_mine(record): {body}"
    )
    (tmp_path / "test_mine.py").write_text(source)
    done, folder = run_pytest(
        tmp_path, "-prig.fixtures.plugin", f"--plan={tmp_path}/plan.toml", tmp_path / "test_mine.py"
    )
    run = load_run(folder)
    assert done.returncode == code, done.stdout
    assert run.exit_code == code, done.stdout
    write_results(run, folder, plots=False)
    assert_allure_agrees(run, folder)
