"""Carrying Allure to a computer with no internet."""

import json
import zipfile

import pytest

from rig.errors import InputError
from rig.reporting import allure_archive, page


def pack_stand_in(folder, monkeypatch, version=page.ALLURE_VERSION):
    """Pack a small Allure, and then be a computer whose one download failed."""
    package = folder / "online/node_modules/allure"
    package.mkdir(parents=True)
    (package / "package.json").write_text(json.dumps({"version": version}))
    (package / "cli.js").write_text("the script" * 50)
    monkeypatch.setenv("RIG_ALLURE_HOME", str(folder / "online"))
    allure_archive.pack(folder / "allure.zip")
    (folder / "offline").mkdir()
    (folder / "offline/tried").touch()
    monkeypatch.setenv("RIG_ALLURE_HOME", str(folder / "offline"))
    return folder / "allure.zip"


def test_what_was_packed_is_installed(tmp_path, monkeypatch):
    archive = pack_stand_in(tmp_path, monkeypatch)
    assert not page.allure_installed()
    allure_archive.unpack(archive)
    assert page.allure_installed()


def test_another_version_is_refused(tmp_path, monkeypatch):
    archive = pack_stand_in(tmp_path, monkeypatch, "2.0.0")
    with pytest.raises(InputError, match=r"holds Allure 2\.0\.0"):
        allure_archive.unpack(archive)


@pytest.mark.parametrize("damage", ["cut off", "a wrong byte", "another archive", "no script"])
def test_a_damaged_file_installs_nothing(tmp_path, monkeypatch, damage):
    archive = pack_stand_in(tmp_path, monkeypatch)
    data = bytearray(archive.read_bytes())
    if damage == "cut off":
        archive.write_bytes(data[:-30])
    elif damage == "a wrong byte":
        data[data.index(b"cli.js") + 10] ^= 0xFF
        archive.write_bytes(data)
    else:
        with zipfile.ZipFile(archive, "w") as file:
            if damage == "no script":
                manifest = json.dumps({"version": page.ALLURE_VERSION})
                file.writestr("node_modules/allure/package.json", manifest)
    with pytest.raises(InputError, match="damaged, or not from"):
        allure_archive.unpack(archive)
    assert not (tmp_path / "offline/node_modules").exists()
