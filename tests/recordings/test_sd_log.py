"""Reading SD logs."""

import numpy as np
import pytest

from rig.errors import InputError
from rig.recordings import open_recording, read_millivolts
from tests import logs
from tests.logs import COUNTS, MV_PER_COUNT


def stored(path):
    """A file's times, and its values as they are stored."""
    blocks = list(open_recording(path).blocks())
    return np.concatenate([b.t_s for b in blocks]), np.concatenate([b.values for b in blocks])


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize(
    ("fields", "layout", "chips"),
    [
        ({"sensors": "180000"}, {}, 2),
        ({"sensors": "080000"}, {}, 1),
        ({"sensors": "000018"}, {"bits": 16}, 2),
        ({"sensors": "fc2004"}, {"before": 6 + 6 + 6 + 2 + 2 + 5}, 2),
        ({"ids": bytes.fromhex("0001021d1e1f2021221b")}, {"before": 6, "after": 3}, 2),
    ],
)
def test_sd_layouts(tmp_path, fields, layout, chips, sync):
    rows = logs.records(COUNTS[:, : 2 * chips], **layout)
    path = tmp_path / "000"
    data = rows.tobytes()
    if sync:
        data = logs.in_sync_blocks(rows)
    path.write_bytes(logs.header(sync=sync, **fields) + data)
    t_s, values = stored(path)
    assert (values == COUNTS[:, : 2 * chips]).all()
    assert (t_s == np.arange(1500) / 512).all()
    step = {24: 1, 16: 128}[layout.get("bits", 24)]
    signals = read_millivolts(path)
    assert signals.mv["Vx-RL"] == pytest.approx(values[:, -1] * step * MV_PER_COUNT / 4)
    assert not any("cut off" in note for note in signals.notes)


def test_time_survives_wraps_losses_and_bad_stamps_at_the_seams_of_blocks(tmp_path):
    true = 64 * np.delete(np.arange(300_000), [5, 6, 70_000])
    ticks = true + 2**24 - 640
    ticks[[100, 65_535, 131_072]] = 0
    ticks[200_000] = ticks[199_999]
    ticks[[210_000, 220_000]] += [512, 2048]
    ticks[[230_000, 240_000]] -= [100, 2048]
    t_s, _ = stored(logs.write_log(tmp_path / "000", np.zeros((len(true), 4)), ticks))
    assert (t_s == true / 32768).all()


def test_samples_before_the_first_conversion_are_missing(tmp_path):
    status = np.full(1500, 0x80)
    status[:3] = 0
    rows = logs.records(COUNTS, status=status)
    (tmp_path / "000").write_bytes(logs.header() + rows.tobytes() + b"\1\2")
    signals = read_millivolts(tmp_path / "000")
    assert np.flatnonzero(np.isnan(signals.mv["LL-RA"])).tolist() == [0, 1, 2]
    assert "last 2 bytes are left out" in signals.notes[0]


@pytest.mark.parametrize("bad", [[], [0], [700, 701], [1499]])
def test_a_long_pause_is_kept_and_wild_stamps_are_not(tmp_path, bad):
    true = 64 * np.arange(1500)
    true[1000:] += 300 * 32768
    ticks = true.copy()
    ticks[bad] = [5_000_000, 12_345_678][: len(bad)]
    t_s, _ = stored(logs.write_log(tmp_path / "000", COUNTS, ticks))
    assert (t_s == true / 32768).all()


@pytest.mark.parametrize("byte", [b"\0", b"\xff"])
def test_sectors_that_were_never_written_are_left_out(tmp_path, byte):
    data = bytearray(logs.header() + logs.records(COUNTS).tobytes() + 2048 * byte)
    data[5120:5632] = 512 * byte
    (tmp_path / "000").write_bytes(data)
    signals = read_millivolts(tmp_path / "000")
    kept = np.rint(signals.t_s * 512).astype(int)
    assert len(kept) > 1460
    assert signals.mv["LL-RA"] == pytest.approx(COUNTS[kept, 0] * logs.MV_PER_COUNT / 4)
    assert "blank stretches" in signals.notes[-1]


def test_a_log_that_has_lost_bytes_near_its_end_is_refused(tmp_path):
    data = logs.header() + logs.records(np.tile(COUNTS, (4, 1))).tobytes()
    (tmp_path / "000").write_bytes(data[:90_000] + data[90_512:])
    with pytest.raises(InputError, match=r"damaged after byte (899|900)\d\d"):
        read_millivolts(tmp_path / "000")
