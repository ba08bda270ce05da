"""Finding and starting the bench file's flashing command."""

import sys

import pytest

from rig.bench.flashing import _run
from rig.errors import BenchError

ON_WINDOWS = sys.platform == "win32"
pytestmark = pytest.mark.windows_quick


def write_flasher(folder):
    """Write a script named flasher that prints its argument, and return its file's name."""
    folder.mkdir(exist_ok=True)
    if ON_WINDOWS:
        (folder / "flasher.bat").write_text("@echo flashed %~1\n")
        return "flasher.bat"
    (folder / "flasher").write_text('#!/bin/sh\necho "flashed $1"\n')
    (folder / "flasher").chmod(0o755)
    return "flasher"


@pytest.mark.parametrize("name", ["flasher", "./{file}", "{file}", "../bench/{file}"])
def test_a_flasher_beside_the_bench_file_is_found(tmp_path, name):
    file = write_flasher(tmp_path / "bench")
    assert _run([name.format(file=file), "a b"], tmp_path / "bench", 60) == (0, "flashed a b")


def test_a_script_on_the_path_is_found(tmp_path, monkeypatch):
    write_flasher(tmp_path / "tools")
    monkeypatch.setenv("PATH", str(tmp_path / "tools"))
    assert _run(["flasher", "a"], tmp_path, 60) == (0, "flashed a")


def test_a_python_script_runs_on_the_rigs_python(tmp_path):
    (tmp_path / "flash.py").write_text("import sys; print(sys.argv[1]); sys.exit(4)")
    assert _run(["flash.py", "a&b"], tmp_path, 60) == (4, "a&b")


@pytest.mark.skipif(not ON_WINDOWS, reason="only Windows has batch files")
def test_an_images_name_never_becomes_a_command_in_a_batch_file(tmp_path):
    with pytest.raises(BenchError, match="cannot be given the &"):
        _run([write_flasher(tmp_path), "a&mkdir.txt"], tmp_path, 60)
