"""The projects in examples/, run as their README says."""

import json
import shutil
import subprocess
import sys

import pytest

from rig.results.folder import load_run
from tests.helpers import ROOT, plan_file, rig_process, serving
from tests.projects import SIM, junit_marks

ANSWERS = "SR47-4\ny\n"


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(ROOT / "examples/incoming_inspection", tmp_path / "project")


def test_incoming_inspection_under_rig_run(project):
    done = rig_process("run", "incoming.toml", *SIM, "--json", cwd=project, input=ANSWERS)
    assert done.returncode == 0, done.stderr
    assert f"Picture: {project.resolve() / 'label.png'}" in done.stderr
    folder = project / json.loads(done.stdout)["run_dir"]
    plot, table = load_run(folder).tests[-1].attachments
    assert plot.name == "LL-RA at 20 Hz"
    assert (folder / plot.file).read_bytes().startswith(b"\x89PNG")
    assert (folder / table.file).read_text().startswith("mV\n")


@pytest.mark.long
def test_incoming_inspection_under_pytest(project):
    command = [sys.executable, "-m", "pytest", "--plan", "incoming.toml", *SIM]
    done = subprocess.run(
        command, cwd=project, input=ANSWERS, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stdout
    assert "5 passed" in done.stdout


@pytest.mark.long
def test_the_ci_script_flashes_runs_and_compares(tmp_path):
    plan = plan_file(tmp_path, 'procedures = ["round_trips", "offset", "gain"]', "firmware")
    image = tmp_path / "build.txt"
    image.write_text("a build")
    flasher = [sys.executable, "-c", "import shutil, sys; shutil.copy(sys.argv[1], 'flashed')"]

    def job(version, *faults):
        """Run the script on a new simulator, which has the same unit each time."""
        with serving(tmp_path, faults=faults) as sim:
            table = f"\n[flash]\ncommand = {json.dumps([*flasher, '{image}'])}\n"
            sim.file.write_text(sim.file.read_text() + table)
            command = [sys.executable, ROOT / "examples/firmware_ci.py", image, version]
            command += ["--bench", sim.file, "--plan", plan, "--accept"]
            code = subprocess.run(command, cwd=tmp_path, timeout=180).returncode
            assert (sim.folder / "flashed").read_text() == "a build"
            (sim.folder / "flashed").unlink()
        return code

    assert job("1.1.3") == 0
    (baseline,) = tmp_path.glob("baseline/[!.]*/*")
    assert job("1.1.3", "gain-shift=0.3") == 1
    assert junit_marks(tmp_path / "results/run.xml")["verdict"] == "passed"
    assert junit_marks(tmp_path / "results/compare.xml")["gain_error (LL-RA, gain 4)"] == "failure"
    assert job("1.1.4") == 3
    assert junit_marks(tmp_path / "results/run.xml")["verdict"] == "error"
    assert not (tmp_path / "results/compare.xml").exists()
    assert list(tmp_path.glob("baseline/[!.]*/*")) == [baseline]
