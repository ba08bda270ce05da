"""The examples in docs/extending.md, today's and each release's, run as they are printed."""

import json
import os

import pytest

from tests.helpers import RELEASED, ROOT, rig, rig_process, save_examples

pages = pytest.mark.parametrize(
    "page",
    [ROOT / "docs/extending.md", *sorted(ROOT.glob("tests/released/*/extending.md"))],
    ids=lambda path: path.parent.name,
)


@pages
@pytest.mark.long
def test_a_procedure_in_the_users_folder(tmp_path, page):
    save_examples(tmp_path, page)
    (tmp_path / "pyproject.toml").unlink()
    done = rig("run", "small.toml", "--sim", "--json", "--no-report", cwd=tmp_path)
    result = json.loads(done.stdout)
    assert result["verdict"] == "pass"
    assert result["measurements"][-1]["name"] == "small_gain_error"
    assert "name their plan" in rig("replay", result["run_dir"]).stderr
    for run in (result["run_dir"], RELEASED / "run-own-procedure"):
        replayed = rig("replay", run, "--plan", tmp_path / "small.toml")
        assert replayed.returncode == 0
        assert "not recomputed" not in replayed.stdout


@pages
def test_a_driver_from_an_entry_point(tmp_path, page):
    save_examples(tmp_path, page)
    (installed := tmp_path / "acme-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "[ecg_rig.generators]\n33511B = acme:Acme\nOTHER* = missing:Driver\n"
    (installed / "entry_points.txt").write_text(points)
    done = rig_process(
        "run",
        "production",
        "--sim",
        "--no-report",
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert done.returncode == 0, done.stdout
    assert "> OUTP:LOAD INF" in next(tmp_path.rglob("wire.log")).read_text()
