"""The wheel, on a Python that cannot see the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.helpers import ROOT

#: Each folder of the checkout, and where it must be in the wheel.
FOLDERS = {"rig": "rig", "fixtures": "rig/fixtures", "testplans": "rig/testplans"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    source = folder / "source"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, source]
    subprocess.run(build, check=True, capture_output=True, timeout=180)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        yield archive


def run_production(site, tmp_path):
    """Run the rig from `site`, in a new environment that borrows only this one's libraries.

    A folder on PYTHONPATH is searched, but its .pth files are not run. So the editable install,
    which would supply whatever the wheel lacks, stays out, in the simulator's process too.
    """
    venv = pytest.importorskip("venv", reason="an embedded Python, as under Wine, has no venv")
    builder = venv.EnvBuilder(symlinks=os.name != "nt")
    builder.create(tmp_path / "env")
    python = builder.ensure_directories(tmp_path / "env").env_exe
    libraries = [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    return subprocess.run(
        [python, "-m", "rig", "run", "production", "--sim", "--no-report"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(site), *libraries])},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=180,
    )


def test_the_wheel_holds_every_source_file_under_the_name_rig(wheel):
    expected = set()
    for name, place in FOLDERS.items():
        for path in (ROOT / name).rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts and path.name[0] != ".":
                expected.add(f"{place}/{path.relative_to(ROOT / name).as_posix()}")
    assert {name for name in wheel.namelist() if "dist-info" not in name} == expected


def test_the_wheel_runs_by_itself(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    done = run_production(tmp_path / "site", tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("package", ["bench", "fixtures"])
def test_the_checkout_does_not_fill_a_gap_in_the_wheel(wheel, tmp_path, package):
    wheel.extractall(tmp_path / "site")
    shutil.rmtree(tmp_path / "site" / "rig" / package)
    done = run_production(tmp_path / "site", tmp_path)
    assert f"No module named 'rig.{package}'" in done.stderr
