"""Replacing, moving and deleting files that another program has open.

Windows refuses all three while a virus scanner, a backup or a viewer holds the file, and so does a
Windows share seen from elsewhere.
"""

import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path

_PATIENCE_S = 1.0  # a scanner usually lets go well within this
_LOCKED_PATIENCE_S = 10.0  # for a holder that does not even let others write
_PAUSE_S = 0.02


def patiently(action: Callable[[], object], patience_s: float = _PATIENCE_S) -> None:
    """Do something to a file, and try again for a while if that is denied."""
    deadline_s = time.monotonic() + patience_s
    while True:
        try:
            action()
        except PermissionError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(_PAUSE_S)
        else:
            return


def put_in_place(new: Path, target: Path) -> None:
    """Make `new` the file `target` in one step. If either stays held, copy its bytes over."""
    try:
        patiently(lambda: new.replace(target))
    except PermissionError:
        if not _may_be_written(target):
            raise
        _write_over(new, target)


def _write_over(new: Path, target: Path) -> None:
    before = _stamp(target)
    try:
        patiently(lambda: _copy_into(new, target), _LOCKED_PATIENCE_S)
    except BaseException as error:
        cause = f"another program has {target.name} open"
        if _stamp(target) != before:
            spare = shutil.copyfile(new, target.with_name(f"{target.name}.new"))
            cause += f", and it may now be damaged; replace it with {spare.name}"
        if isinstance(error, OSError):
            raise OSError(error.errno, cause) from None
        raise


def _stamp(path: Path) -> tuple[int, int] | None:
    """What changes when a file is written to."""
    if not path.exists():
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def move_folder(new: Path, target: Path) -> None:
    """Rename a folder. If a file in it or in what is left of `target` is held, copy it instead."""
    try:
        new.rename(target)
    except OSError:
        shutil.copytree(new, target, dirs_exist_ok=True)


def _may_be_written(path: Path) -> bool:
    if path.exists():
        return path.is_file() and os.access(path, os.W_OK)
    return True


def _copy_into(new: Path, target: Path) -> None:
    size = new.stat().st_size
    with new.open("rb") as source, target.open("rb+" if target.exists() else "xb") as file:
        if size > target.stat().st_size:
            file.truncate(size)  # so that a full disk refuses before any old byte is lost
        shutil.copyfileobj(source, file)
        file.truncate(size)
        file.flush()
        os.fsync(file.fileno())
