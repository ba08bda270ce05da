"""Writing files whole or not at all, and guarding the user's own."""

import pytest

from rig.errors import InputError
from rig.system.files import as_cell, read_text, refuse_overwrite, staged, write_together


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "run.json"
    path.write_text("old")

    def write_half():
        with staged(path) as temporary:
            temporary.write_text("half")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("names", [("good", "blocked/bad"), ("blocked/bad", "good")])
def test_no_file_appears_unless_all_can_be_written(tmp_path, names):
    blocked = tmp_path / "blocked"
    blocked.touch()  # a file, where a folder is needed
    with pytest.raises(FileExistsError):
        write_together({tmp_path / name: b"data" for name in names})
    assert list(tmp_path.iterdir()) == [blocked]


def test_a_file_that_cannot_be_read_says_why(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "missing.toml", max_bytes=100)
    with pytest.raises(InputError, match="it is a folder"):
        read_text(tmp_path, max_bytes=100)


@pytest.mark.parametrize(("text", "cell"), [("=1+1", "'=1+1"), (" @a", "' @a"), ("A-1", "A-1")])
def test_a_cell_is_never_a_formula(text, cell):
    assert as_cell(text) == cell


def test_an_input_is_not_overwritten(tmp_path):
    recording = tmp_path / "in.csv"
    recording.touch()
    refuse_overwrite(tmp_path / "out.csv", None, recording)
    with pytest.raises(InputError, match="would overwrite the input"):
        refuse_overwrite(recording, None, str(recording))
