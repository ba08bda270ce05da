"""The Allure page of a run."""

import re
import shutil

import pytest

from rig.reporting.page import allure_installed
from rig.run.checksums import verify
from tests.helpers import allure_results, rig


@pytest.mark.skipif(not allure_installed(), reason="Allure is not installed; `make setup` does it")
def test_the_page_is_one_offline_file(passed, tmp_path):
    copy = shutil.copytree(passed.folder, tmp_path / "run [1]")
    assert rig("report", copy).returncode == 0
    page = (copy / "report.html").read_text("utf-8")
    assert not re.search(r"""(src|href)=["']?(https?:)?//""", page)
    assert "googletagmanager" not in page
    attached = set()
    for result in allure_results(copy):
        for attachment in result.get("attachments", []):
            attached.add(attachment["name"])
    some_plots = {"Sine fit on LA-RA", "Internal square wave", "Comparator trip points"}
    assert some_plots.issubset(attached)
    assert len(attached) > len(some_plots)
    assert verify(copy) == []


def test_a_run_stands_without_its_page(tmp_path, monkeypatch):
    (tmp_path / "tried").touch()  # as after a failed download
    monkeypatch.setenv("RIG_ALLURE_HOME", str(tmp_path))
    done = rig("run", "selftest", "--sim", "--out", tmp_path)
    assert done.returncode == 0
    assert "rig report" in done.stderr
    folder = next(tmp_path.glob("*/*-selftest"))
    assert allure_results(folder)
