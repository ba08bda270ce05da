"""Files that another program has open."""

import errno
import os
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest


@contextmanager
def held_open(path):
    """Keep a file open, as a viewer does. Elsewhere than on Windows, its refusals are acted out."""
    with path.open("rb"), pytest.MonkeyPatch.context() as patch:
        if sys.platform != "win32":
            for name in ("replace", "rename", "unlink"):
                patch.setattr(os, name, _refusing(getattr(os, name), path.resolve()))
        yield


def _refusing(function, held):
    def refuse_or_call(*paths, **options):
        if held in [Path(path).resolve() for path in paths]:
            raise PermissionError(errno.EACCES, "Access is denied")
        return function(*paths, **options)

    return refuse_or_call
