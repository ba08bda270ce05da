import pytest

from rig.results.folder import load_run
from rig.run import outputs
from rig.run.checksums import verify, write_sealed
from tests.helpers import RELEASED, rig


@pytest.mark.parametrize(
    "name", ["run.json", "calibration.json", "raw/samples.npz", "raw/wire.log"]
)
def test_verify_finds_a_change(stored, name):
    assert verify(stored) == []
    (stored / name).write_bytes((stored / name).read_bytes() + b" ")
    assert verify(stored) == [f"{name}: changed"]


def test_verify_finds_what_is_missing_or_added(stored):
    (stored / "raw/wire.log").rename(stored / "raw/other.log")
    done = rig("verify", stored)
    assert done.returncode == 1
    assert done.stdout.splitlines() == ["raw/wire.log: missing", "raw/other.log: not in SHA256SUMS"]


@pytest.mark.parametrize("name", ["../run.json", "raw/../../x", "/etc/x", "C:/x", "raw\\x"])
def test_a_checksum_cannot_name_a_file_outside_the_folder(stored, name):
    with (stored / "SHA256SUMS").open("a") as sums:
        sums.write(f"{'0' * 64}  {name}\n")
    assert verify(stored) == ["SHA256SUMS, line 7: not a checksum of a file of this run"]


@pytest.mark.parametrize("name", ["extra.txt", "exports/extra.txt"])
def test_one_entry_in_the_table_gets_a_file_written_and_verified(
    tmp_path, stored, monkeypatch, name
):
    entry = outputs.SealedFile(name=name, make=lambda evidence: evidence.run.verdict.encode())
    monkeypatch.setattr(outputs, "OUTPUTS", (*outputs.OUTPUTS, entry))
    write_sealed(tmp_path, outputs.Evidence(load_run(RELEASED / "run")))
    assert (tmp_path / name).read_text() == "pass"
    assert verify(tmp_path) == []
    (tmp_path / name).write_text("fail")
    assert verify(tmp_path) == [f"{name}: changed"]

    assert verify(stored) == []  # a run from before there was such a file
    (stored / name).parent.mkdir(exist_ok=True)
    (stored / name).write_text("pass")
    assert verify(stored) == [f"{name}: not in SHA256SUMS"]
