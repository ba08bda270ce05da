"""A prompt's picture in a terminal."""

import pytest
from PIL import Image

from rig.errors import InputError
from rig.system.pictures import in_characters, require_picture


def test_each_character_shows_two_pixels(tmp_path):
    image = Image.new("RGB", (2, 3), "red")
    image.putpixel((1, 1), (0, 0, 255))
    image.save(tmp_path / "small.png")
    drawing = in_characters(tmp_path / "small.png", columns=80, rows=24)
    assert drawing.plain == "▀▀\n▀▀\n"
    colours = [span.style for span in drawing.spans]
    assert colours[:3] == ["#ff0000 on #ff0000", "#ff0000 on #0000ff", "#ff0000 on #ffffff"]


def test_a_large_picture_is_made_to_fit(tmp_path):
    Image.new("RGB", (800, 400)).save(tmp_path / "large.jpg")
    lines = in_characters(tmp_path / "large.jpg", columns=40, rows=24).plain.splitlines()
    assert (len(lines), len(lines[0])) == (10, 40)


def test_what_cannot_be_drawn_is_left_to_its_link(tmp_path):
    (tmp_path / "drawing.svg").write_text("<svg/>")
    require_picture(tmp_path / "drawing.svg")
    assert in_characters(tmp_path / "drawing.svg", 80, 24) is None
    with pytest.raises(InputError, match="must be a PNG"):
        require_picture(tmp_path / "notes.txt")
