"""Pictures for prompts: which files will do, and how one is drawn in a terminal."""

from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import InputError
from rig.system.files import reading

if TYPE_CHECKING:
    from rich.text import Text

MEDIA_TYPES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".svg": "image/svg+xml",
}
_MOST_BYTES = 8 * 2**20
_UPPER_HALF = "▀"  # its colour is one pixel, and its background the pixel below


def require_picture(path: Path) -> None:
    """Refuse a file that a prompt could not show."""
    if path.suffix.lower() not in MEDIA_TYPES:
        raise InputError(f"{path}: a picture must be a PNG, JPEG, GIF or SVG file")
    with reading(path), path.open("rb"):
        size = path.stat().st_size
    if size > _MOST_BYTES:
        raise InputError(f"{path}: larger than the limit of {_MOST_BYTES // 2**20} MB")


def in_characters(path: Path, columns: int, rows: int) -> "Text | None":
    """The picture in coloured blocks that fit this space, or None if it cannot be drawn so."""
    from PIL import Image, ImageOps
    from rich.text import Text

    try:
        with Image.open(path) as opened:
            small = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError):
        return None
    small.thumbnail((columns, 2 * rows))
    on_white = Image.new("RGB", (small.width, small.height + small.height % 2), "white")
    on_white.paste(small, mask=small)
    pixels = on_white.tobytes().hex(" ", 3).split()
    drawing = Text()
    for start in range(0, len(pixels), 2 * small.width):
        for upper in range(start, start + small.width):
            drawing.append(_UPPER_HALF, f"#{pixels[upper]} on #{pixels[upper + small.width]}")
        drawing.append("\n")
    return drawing
