"""Telling whether a path is on a network share."""

import sys
from pathlib import Path

_NETWORK_FILE_SYSTEMS = ("nfs", "cifs", "smb", "afpfs", "webdav", "davfs", "fuse.sshfs")


def is_on_a_share(path: Path) -> bool:
    """Whether `path` is on another computer's disk, as far as the system tells."""
    try:
        path = path.resolve()  # on Windows, this turns a mapped drive into its \\server\share
        if sys.platform == "win32":
            drive = path.drive.removeprefix("\\\\?\\")
            return not drive.endswith(":")
        return _file_system_of(path).startswith(_NETWORK_FILE_SYSTEMS)
    except (OSError, ValueError):
        return False


def _file_system_of(path: Path) -> str:
    import psutil

    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    for folder in path.parents:
        if folder in kinds:
            return kinds[folder]
    return ""
