"""Telling a network share from a local disk."""

import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from rig.system.shares import is_on_a_share


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no table of mounts")
@pytest.mark.parametrize(
    ("kind", "is_share"), [("nfs4", True), ("cifs", True), ("smbfs", True), ("ext4", False)]
)
def test_the_nearest_mount_decides(tmp_path, monkeypatch, kind, is_share):
    mounts = [
        SimpleNamespace(mountpoint="/", fstype="ext4"),
        SimpleNamespace(mountpoint=str(tmp_path.resolve() / "line"), fstype=kind),
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounts)
    assert is_on_a_share(tmp_path / "line/reports/history.sqlite") is is_share
    assert not is_on_a_share(tmp_path / "line 2/history.sqlite")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has such paths")
@pytest.mark.parametrize(
    ("path", "is_share"),
    [
        (r"\\server\share\a.sqlite", True),
        (r"\\?\UNC\server\share\a.sqlite", True),
        (r"C:\a.sqlite", False),
        (r"\\?\C:\a.sqlite", False),
    ],
)
def test_a_windows_path_names_its_server(monkeypatch, path, is_share):
    monkeypatch.setattr(Path, "resolve", lambda self: self)  # which would look for the server
    assert is_on_a_share(Path(path)) is is_share
