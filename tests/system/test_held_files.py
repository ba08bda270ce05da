"""Writing over a file that another program has open."""

import errno
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from rig.system import held_files
from rig.system.files import write_whole
from tests.holding import held_open


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "run.json"
    path.write_text("the old text")
    return path


def test_a_passing_denial_is_waited_out():
    denials = [PermissionError(), PermissionError()]

    def action():
        if denials:
            raise denials.pop()

    held_files.patiently(action, patience_s=60)
    assert denials == []


@pytest.mark.parametrize("text", ["new", "a new text, longer than the old"])
def test_a_file_that_stays_open_gets_its_new_text(path, text):
    with held_open(path):
        write_whole(path, text)
    assert path.read_text() == text
    assert list(path.parent.iterdir()) == [path]


def test_a_file_that_stays_locked_is_left_whole_and_the_cause_is_named(path, monkeypatch):
    open_file = Path.open

    def open_unless_to_write(self, mode="r", *arguments, **options):
        if self == path and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return open_file(self, mode, *arguments, **options)

    monkeypatch.setattr(held_files, "_LOCKED_PATIENCE_S", 0.1)
    monkeypatch.setattr(Path, "open", open_unless_to_write)
    with held_open(path), pytest.raises(PermissionError, match=r"program has run\.json open"):
        write_whole(path, "new")
    assert path.read_text() == "the old text"


def test_a_write_in_place_that_fails_leaves_the_new_text_beside_it(path, monkeypatch):
    def write_half(source, file):
        file.write(source.read(4))
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(held_files, "shutil", SimpleNamespace(**vars(shutil)))
    held_files.shutil.copyfileobj = write_half
    with held_open(path), pytest.raises(OSError, match=r"replace it with run\.json\.new"):
        write_whole(path, "a new text, longer than the old")
    assert path.with_name("run.json.new").read_text() == "a new text, longer than the old"


def test_a_folder_is_moved_onto_the_remains_of_another(tmp_path):
    for name in ("new", "old"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "a.json").write_text(name)
    with held_open(tmp_path / "old/a.json"):
        held_files.move_folder(tmp_path / "new", tmp_path / "old")
    assert (tmp_path / "old/a.json").read_text() == "new"
