"""The files of a run folder that the station offers."""

import os
import shutil
from contextlib import closing

from rig.results import folder
from rig.sim.options import SimOptions
from rig.station.station import Station, StationOptions
from tests.documents import failed_recalibration


def test_with_more_slots_than_cores_a_certificate_is_built_when_opened(
    tmp_path, passed, monkeypatch
):
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    shutil.copytree(passed.folder, tmp_path / "a/b", ignore=shutil.ignore_patterns("*.pdf"))
    options = StationOptions(out=tmp_path, simulated_slots=2, simulator=SimOptions())
    with closing(Station(options)) as running:
        assert running.files.links("a/b")["certificate"] == "/runs/a/b/certificate.pdf"
        assert running.files.file("a/b/certificate.pdf").read_bytes().startswith(b"%PDF")
        assert running.files.file("a/c/certificate.pdf") is None
        assert "as-found" not in running.files.links("a/b")

        failed = folder.begin(tmp_path, failed_recalibration(passed.run))
        links = running.files.links(failed.relative_to(tmp_path).as_posix())
        assert set(links) == {"record", "as-found", "as-found-dcc"}
