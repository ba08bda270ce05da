"""`rig analyze` and `rig apply`, as a user runs them."""

import json
from pathlib import Path

import numpy as np
import pytest

from rig.ecg import Heartbeat
from rig.errors import InputError
from rig.recordings import Block, Channel, Recording, apply_calibration, one_lead, open_recording
from rig.recordings.text import table
from tests import logs
from tests.helpers import DATA, needs_data, rig


def test_analyze_gives_a_line_a_file_and_counts_the_samples_in_it(tmp_path):
    kept = np.delete(np.arange(5120), np.arange(1500, 2600))
    counts = np.outer(Heartbeat().mv(kept / 512 - 0.1), [14000, 7000, 0, 0])
    logs.write_log(tmp_path / "000", counts, 64 * kept)
    done = rig("analyze", "000", "none", "--lead", "Ii", "--json", "--plot", "a.png", cwd=tmp_path)
    found, missing = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 2
    assert missing["error"] == "none: no such file"
    assert found["heart_rate_bpm"] == pytest.approx(60, abs=0.1)
    assert len(found["beats"]) == 8
    assert all(counts[beat["r"], 0] > 13500 for beat in found["beats"])
    assert list(found["beats"][0]) == ["p_on", "p_off", "qrs_on", "r", "qrs_off", "t_on", "t_off"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@needs_data
def test_analyze_reads_a_real_record():
    found = json.loads(rig("analyze", DATA / "ludb/2.hea", "--lead", "II", "--json").stdout)
    assert found["lead"] == "ii"
    assert len(found["beats"]) > 8


def test_apply_says_nominal_keeps_its_input_and_writes_no_formula(tmp_path):
    (tmp_path / "a.csv").write_text("=1+1\n1\n2\n")
    done = rig("apply", "a.csv", "--rate", 500, "-o", "b.csv", cwd=tmp_path)
    assert done.returncode == 0
    assert "nominal" in done.stderr
    assert (tmp_path / "b.csv").read_text() == "time_s,'=1+1_mV\n0.0,1.0\n0.002,2.0\n"
    with pytest.raises(InputError, match="overwrite"):
        apply_calibration(tmp_path / "b.csv", tmp_path / "b.csv")


@pytest.mark.windows_quick
def test_analyze_says_doubtful_of_what_is_no_ecg(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.sin(np.arange(2500) / 12), header="value", comments="")
    done = rig("analyze", "a.csv", "--rate", 250, cwd=tmp_path)
    assert "doubtful" in done.stdout
    assert "tachycardia" not in done.stdout


@pytest.mark.parametrize("name", ["000", "a.csv"])
def test_analyze_refuses_more_than_its_limit(tmp_path, monkeypatch, name):
    apply_calibration(logs.write_log(tmp_path / "000", logs.COUNTS), tmp_path / "a.csv")
    monkeypatch.setattr(one_lead, "MAX_ANALYZED_SAMPLES", 1000)
    done = rig("analyze", name, cwd=tmp_path)
    assert done.returncode == 2
    assert "over the limit of 1,000 samples" in done.stderr


def test_a_table_just_within_the_limit_is_read_though_its_first_rows_are_short(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(table, "_BLOCK_CHARS", 20_000)
    rows = [f"{4 * row},{row % 7}.5\n" for row in range(30_000)]
    (tmp_path / "a.csv").write_text("time_ms,II_mV\n" + "".join(rows))
    assert open_recording(tmp_path / "a.csv", most_samples=30_000).rate_hz == 250


def test_a_lead_is_described_the_same_in_blocks_of_any_size():
    t_s = np.delete(np.arange(125 * 128), np.arange(7000, 7100)) / 128
    mv = Heartbeat(77).mv(t_s)[:, None]

    def described(parts):
        blocks = map(Block, np.array_split(t_s, parts), np.array_split(mv, parts))
        recording = Recording(Path("a"), 128, [Channel("II")], lambda: blocks)
        return one_lead.describe_lead(recording, 0.5, None)

    whole = described(1)
    assert whole.heart_rate_bpm == pytest.approx(77, abs=0.05)
    assert all(mv[beat.r] > 0.8 for beat in whole.beats)
    assert described(16) == whole
