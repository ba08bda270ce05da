"""The `rig` command as a whole: wrong usage, and what it imports to start."""

import subprocess
import sys

import pytest

from tests.helpers import rig

SLOW_TO_IMPORT = {"numpy", "scipy", "pytest", "pydantic", "matplotlib", "pyvisa"}


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("run production", "Say where to run"),
        ("run prodution --sim", "did you mean 'production'"),
        ("run production --port COM5", "needs a generator and a jig"),
        ("run production --sim --fault gain", "no such fault"),
        ("run production --sim --fault gain-error=3,5", "give a number"),
        ("run production --sim --speed 0", "--speed 0"),
        ("run production --bench none.toml", "none.toml: no such file"),
        ("verify .", "not a run folder"),
    ],
)
def test_wrong_usage_exits_with_2(tmp_path, arguments, says):
    done = rig(*arguments.split(), cwd=tmp_path)
    assert done.returncode == 2
    assert says in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.rglob("run.json"))


def test_help_imports_nothing_heavy():
    code = "import sys, rig.cli; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not SLOW_TO_IMPORT.intersection(loaded)
