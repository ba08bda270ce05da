"""Reading files as people save them, and writing them whole or not at all."""

import codecs
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rig.errors import InputError
from rig.system.held_files import patiently, put_in_place

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 200
_LATIN_SHARE = 0.8  # text with more Latin characters than this is recognized without a mark
_COMMENT = re.compile(r"#[^\"']*$|^\s*#.*")
_UNDECODABLE = "\ufffd"
_DOS_END_OF_FILE = "\x1a"
_MAX_NAME_CHARACTERS = 48
_MAX_TEXT_CHARACTERS = 20_000
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_FORMULA_STARTS = ("=", "+", "-", "@")


def encoding_of(head: bytes) -> str:
    """The Unicode encoding that the first bytes of a text file point to."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even = head[0:_SNIFFED_BYTES:2]
    odd = head[1:_SNIFFED_BYTES:2]
    if _mostly_zero(odd) and 0 not in even:
        return "utf-16-le"
    if _mostly_zero(even) and 0 not in odd:
        return "utf-16-be"
    return "utf-8"


def _mostly_zero(data: bytes) -> bool:
    return data.count(0) > _LATIN_SHARE * len(data)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the operating system's refusal to read `path` into a message."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{error.filename or path}: no such file") from None
    except OSError as error:
        if path.is_dir():
            raise InputError(f"{path}: cannot be read: it is a folder") from None
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_text(path: Path, max_bytes: int) -> str:
    """A small text file in any Unicode encoding, with its line ends made LF."""
    with reading(path), path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MB")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError as error:
        # A code page cannot be guessed, but in a comment it does no harm.
        text = data.decode("utf-8-sig", "replace")
        for number, line in enumerate(text.splitlines(), 1):
            if _UNDECODABLE in _COMMENT.sub("", line):
                raise InputError(
                    f"{path}, line {number}: not Unicode text; save the file as UTF-8"
                ) from error
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip(_DOS_END_OF_FILE)


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, which replaces it only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(4)}.part{path.suffix}")
    try:
        yield temporary
        patiently(lambda: _sync(temporary))
        put_in_place(temporary, path)
    finally:
        with suppress(FileNotFoundError, PermissionError):  # one that is held stays, hidden
            temporary.unlink()


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def write_together(files: Mapping[Path, bytes]) -> None:
    """Put the files in place in the order given, and only once all of them are on the disk."""
    with ExitStack() as stack:
        for path, data in reversed(list(files.items())):  # the stack unwinds last in, first out
            temporary = stack.enter_context(staged(path))
            temporary.write_bytes(data)


def write_whole(path: Path, data: bytes | str) -> None:
    """Write one file, whole or not at all. Text is written as UTF-8."""
    if isinstance(data, str):
        data = data.encode()
    write_together({path: data})


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the operating system's refusal to write a file that the user named into a message."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def safe_name(text: str) -> str:
    """`text` as one path component that every file system accepts."""
    name = re.sub(r"[^\w.+-]", "_", text)
    name = name[:_MAX_NAME_CHARACTERS].strip(".")
    if not name or _WINDOWS_DEVICES.fullmatch(name):
        return f"_{name}"
    return name


def plain_text(value: object) -> str:
    """`value` as a text that a record can hold: not too long, and with no stray bytes in it."""
    text = str(value)
    if len(text) > _MAX_TEXT_CHARACTERS:
        half = _MAX_TEXT_CHARACTERS // 2
        text = f"{text[:half]} ... {text[-half:]}"
    return text.encode("utf-8", "replace").decode()


def as_cell(text: str) -> str:
    """`text` such that a spreadsheet does not take it for a formula."""
    if text.lstrip().startswith(_FORMULA_STARTS):
        return f"'{text}"
    return text


def refuse_overwrite(out: Path, *inputs: Path | str | None) -> None:
    """Raise InputError if `out` is one of the input files, under any name."""
    if out.exists() and any(out.samefile(path) for path in inputs if path):
        raise InputError(f"{out}: that would overwrite the input; choose another name")
