"""SD logs, built byte by byte from the layout's description."""

import numpy as np

MAC = bytes.fromhex("000666aabbcc")
GAIN_CODES = {6: 0, 1: 1, 2: 2, 3: 3, 4: 4, 8: 5, 12: 6}
LEADS = ("LL-RA", "LA-RA", "RESP", "Vx-RL")
MV_PER_COUNT = 2420 / (2**23 - 1)  # at gain 1
#: Samples for both chips, which fit in 16 bits.
COUNTS = np.random.default_rng(0).integers(-30000, 30000, (1500, 4))


def header(sensors="180000", pga=4, sync=False, mac=MAC, divider=64, ids=None):
    """Build a Shimmer3's header, or a Shimmer3R's if its channels' `ids` are given."""
    if ids:
        data = bytearray(384)
        data[31] = 10  # the hardware id
        data[314 : 315 + len(ids)] = bytes([len(ids), *ids])
    else:
        data = bytearray(256)
        data[31] = 3
    data[0:2] = divider.to_bytes(2, "little")
    data[3:6] = bytes.fromhex(sensors)
    if sync:
        data[16] = 0x04
    data[24:30] = mac
    data[34:40] = bytes([0, 3, 0, 1, 1, 3])  # the firmware's type and version
    setting = GAIN_CODES[pga] << 4
    registers = bytes([3, 0xA0, 0x10, setting, setting, 0, 0, 0, 2, 1])
    data[56:76] = 2 * registers
    return bytes(data)


def records(counts, bits=24, before=0, after=0, ticks=None, status=0x80):
    """Build a row of bytes for each sample.

    `counts` has two columns for each chip. Other sensors' bytes come `before` and `after`.
    """
    counts = np.asarray(counts).round().astype(np.int64)
    if ticks is None:
        ticks = 1000 + 64 * np.arange(len(counts))
    ticks = np.asarray(ticks)
    filler = np.full(len(counts), 0x5A)
    columns = [ticks, ticks >> 8, ticks >> 16]
    columns += [filler] * before
    for channel, codes in enumerate(counts.T):
        if channel % 2 == 0:
            columns.append(np.broadcast_to(status, len(counts)))
        columns += [codes >> shift for shift in range(bits - 8, -1, -8)]
    columns += [filler] * after
    return (np.array(columns).T & 0xFF).astype(np.uint8)


def in_sync_blocks(rows):
    """Join records into the blocks of a synced log, each with a clock offset of "none"."""
    per_block = 503 // rows.shape[1]
    starts = range(0, len(rows), per_block)
    return b"".join(b"\xff" * 9 + rows[at : at + per_block].tobytes() for at in starts)


def write_log(path, counts, ticks=None, **fields):
    """Write a whole log and return its path. `fields` go to `header`."""
    path.write_bytes(header(**fields) + records(counts, ticks=ticks).tobytes())
    return path
