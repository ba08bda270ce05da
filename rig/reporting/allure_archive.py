"""Allure as one ZIP file. It is plain JavaScript, so a file from any system serves every other."""

import json
import zipfile
import zlib
from pathlib import Path

from rig.errors import InputError
from rig.reporting.page import ALLURE_VERSION, PACKAGES, allure_home, install_allure
from rig.system.files import reading, staged, writing

_MOST_BYTES = 500 * 2**20  # unpacked; it holds about a tenth of this
_MANIFEST = f"{PACKAGES}/allure/package.json"
_SCRIPT = f"{PACKAGES}/allure/cli.js"


def pack(archive: Path) -> None:
    """Write the installed Allure into `archive`."""
    home = allure_home()
    with (
        writing(archive),
        staged(archive) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as file,
    ):
        for path in sorted((home / PACKAGES).rglob("*")):
            if path.is_file() and not path.is_symlink():  # the links are only shortcuts to scripts
                file.write(path, path.relative_to(home))


def unpack(archive: Path) -> None:
    """Install Allure from a file that `pack` wrote."""
    try:
        with reading(archive), zipfile.ZipFile(archive) as file:
            _require_this_allure(archive, file)
            install_allure(fetch=file.extractall)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        ValueError,
        TypeError,
        RuntimeError,
    ):
        raise InputError(f"{archive}: it is damaged, or not from `rig allure pack`") from None


def _require_this_allure(archive: Path, file: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in file.infolist()) > _MOST_BYTES:
        raise InputError(f"{archive}: it unpacks to over the limit of {_MOST_BYTES // 2**20} MB")
    file.getinfo(_SCRIPT)  # which raises KeyError if it is missing
    version = json.loads(file.read(_MANIFEST))["version"]
    if version != ALLURE_VERSION:
        raise InputError(
            f"{archive}: it holds Allure {version}, but this release of the rig needs "
            f"{ALLURE_VERSION}. Pack it again with this release."
        )
