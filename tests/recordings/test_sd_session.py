"""Joining the hourly files of a session on the SD card."""

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import read_millivolts
from tests import logs
from tests.logs import COUNTS, MV_PER_COUNT

FIRST_TICKS = 2**32 - 40_000  # the start time's fifth byte changes within the session


def write_part(folder, number, start_ticks=None, **fields):
    """Write the nth third of COUNTS as the file with that number."""
    ticks = FIRST_TICKS + 64 * np.arange(500 * number, 500 * number + 500)
    if start_ticks is None:
        start_ticks = int(ticks[0]) - 100  # when the file was made
    header = bytearray(logs.header(**fields))
    header[251:256] = bytes([start_ticks >> 32]) + (start_ticks % 2**32).to_bytes(4, "little")
    records = logs.records(COUNTS[500 * number : 500 * number + 500], ticks=ticks)
    (folder / f"{number:03}").write_bytes(bytes(header) + records.tobytes())


@pytest.mark.parametrize("start_ticks", [None, 0])
def test_the_files_are_joined_in_time(tmp_path, start_ticks):
    for number in range(3):
        write_part(tmp_path, number, start_ticks)
    (tmp_path / "003").write_bytes(logs.header())
    signals = read_millivolts(tmp_path)
    assert signals.t_s == pytest.approx(np.arange(1500) / 512)
    assert signals.mv["LL-RA"] == pytest.approx(COUNTS[:, 0] * MV_PER_COUNT / 4)
    assert signals.notes[0] == "Left out, as empty or no log: 003."


def test_a_missing_file_is_a_gap(tmp_path):
    write_part(tmp_path, 0)
    write_part(tmp_path, 2)
    signals = read_millivolts(tmp_path)
    assert signals.t_s[500] == 1000 / 512
    assert "gap in time: 001" in signals.notes[0]


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"mac": bytes(range(6))}, "from another unit"),
        ({"pga": 6}, "other channels or gains"),
        ({"start_ticks": FIRST_TICKS - 2**24}, "begins before"),
    ],
)
def test_files_of_different_sessions_are_refused(tmp_path, fields, says):
    write_part(tmp_path, 0)
    write_part(tmp_path, 1, **fields)
    with pytest.raises(InputError, match=f"001: .*{says}"):
        read_millivolts(tmp_path)


def test_a_folder_above_the_sessions_names_them(tmp_path):
    session = tmp_path / "trial" / "Shimmer-000"
    session.mkdir(parents=True)
    with pytest.raises(InputError, match="holds no SD logs"):
        read_millivolts(tmp_path)
    write_part(session, 0)
    with pytest.raises(InputError, match=r"one session: .*Shimmer-000"):
        read_millivolts(tmp_path)
