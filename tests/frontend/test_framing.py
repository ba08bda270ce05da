"""Numbering a front end's samples, however its bytes are cut up on the way."""

from typing import NamedTuple

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rig.frontend.framing import Lines, Packets
from rig.frontend.profile import SampleSource, load_profile

chunk_sizes = st.integers(1, 40)


class Sample(NamedTuple):
    block: int
    number: int
    counts: int


def samples_from(framing, data, chunk):
    """The first channel's samples, when `data` is fed `chunk` bytes at a time."""
    samples = []
    for at in range(0, len(data), chunk):
        for piece in framing.feed(data[at : at + chunk]):
            for number, counts in enumerate(piece.counts[:, 0], start=piece.first):
                samples.append(Sample(piece.block, number, int(counts)))
    return samples


@given(chunk_sizes)
def test_a_damaged_line_leaves_a_gap(chunk):
    samples = samples_from(Lines(load_profile("wireless")), b"48\r\n1\r\n2x\r\n\r\n3\n4", chunk)
    assert samples == [Sample(block=0, number=0, counts=1), Sample(block=0, number=2, counts=3)]


@given(chunk_sizes)
def test_a_lost_packet_leaves_a_gap(chunk):
    source = SampleSource(
        kind="binary", sample="u1", packet_bytes=4, header_bytes=2, sync="A5", counter="u1"
    )
    profile = load_profile("wireless").model_copy(update={"source": source})
    data = bytes.fromhex("a5 07  a500 01a5  a501 0304  a503 0708  a5")
    samples = samples_from(Packets(profile), data, chunk)
    assert [sample.number for sample in samples] == [0, 1, 2, 3, 6, 7]
    assert [sample.counts for sample in samples] == [1, 0xA5, 3, 4, 7, 8]


@given(chunk_sizes)
def test_a_block_ends_without_its_padding_and_the_next_starts_from_zero(chunk):
    payload = [9] * 15
    data = np.array([[counter, *payload] for counter in (265, 266, 0)], ">u2").tobytes()
    samples = samples_from(Packets(load_profile("wireless")), data, chunk)
    around_the_halt = samples[23:26]
    assert [sample.block for sample in around_the_halt] == [0, 0, 1]
    assert [sample.number for sample in around_the_halt] == [3998, 3999, 0]
