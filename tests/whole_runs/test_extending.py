"""The examples in docs/extending.md, run as they are printed."""

import json
import os
import re

from tests.helpers import ROOT, rig


def save_examples(folder, page="extending"):
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    for name, body in re.findall(r"```\w+\n# ([\w.-]+)\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(body, encoding="utf-8")


def test_a_procedure_in_the_users_folder(tmp_path):
    save_examples(tmp_path)
    (tmp_path / "pyproject.toml").unlink()
    result = json.loads(
        rig("run", "small.toml", "--sim", "--json", "--no-report", cwd=tmp_path).stdout
    )
    assert (result["verdict"], result["measurements"][-1]["name"]) == ("pass", "small_gain_error")
    assert "name their plan" in rig("replay", result["run_dir"]).stderr
    assert rig("replay", result["run_dir"], "--plan", tmp_path / "small.toml").returncode == 0


def test_a_driver_from_an_entry_point(tmp_path):
    save_examples(tmp_path)
    (installed := tmp_path / "acme-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: acme\nVersion: 1\n")
    points = "[ecg_rig.generators]\n33511B = acme:Acme\nOTHER* = missing:Driver\n"
    (installed / "entry_points.txt").write_text(points)
    done = rig(
        "run",
        "production",
        "--sim",
        "--no-report",
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    assert done.returncode == 0, done.stdout
    assert "> OUTP:LOAD INF" in next(tmp_path.rglob("wire.log")).read_text()
