"""From a front end's bytes to numbered samples, without any I/O."""

import re
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from rig.frontend.profile import Profile

_MAX_LINE_BYTES = 1000  # so that a stream with no line ends cannot fill the memory
_SEPARATORS_TO_SPACES = bytes.maketrans(b",;", b"  ")
# How much of what could not be read is kept for a message.
_SHOWN_LINE_BYTES = 60
_SHOWN_PACKET_BYTES = 16


@dataclass(frozen=True)
class Piece:
    """Samples that follow one another. A jump in `first` is a loss, and a new `block` a halt."""

    block: int
    first: int  # the number of its first sample
    counts: NDArray[np.int32]  # (samples, channels)

    @property
    def end(self) -> int:
        """The number of the sample after its last."""
        return self.first + len(self.counts)


class Lines:
    """Reads text that has one sample a line, with a number for each channel."""

    def __init__(self, profile: Profile) -> None:
        self._channels = len(profile.channels)
        self._lowest, self._highest = profile.counts
        self._seen_line_end = False
        self._unfinished_line = b""
        self._next_sample = 0
        self.unreadable = b""  # the start of the last line that did not fit the profile

    def feed(self, data: bytes) -> list[Piece]:
        """Take more bytes, and return the samples that they complete."""
        rows = [self._parse(line) for line in self._whole_lines(data) if line.strip()]
        pieces = []
        for readable, group in groupby(rows, key=bool):
            run = list(group)
            if readable:
                pieces.append(Piece(0, self._next_sample, np.array(run, np.int32)))
            self._next_sample += len(run)  # a damaged line was a sample too
        return pieces

    def _whole_lines(self, data: bytes) -> list[bytes]:
        *lines, unfinished = re.split(rb"[\r\n]", self._unfinished_line + data)
        if not self._seen_line_end:
            if not lines:
                return []
            del lines[0]  # the port may have been opened in the middle of it
            self._seen_line_end = True
        self._unfinished_line = unfinished[-_MAX_LINE_BYTES:]
        return lines

    def _parse(self, line: bytes) -> list[int]:
        """The counts on a line, or an empty list if it is damaged."""
        words = line.translate(_SEPARATORS_TO_SPACES).split()
        try:
            counts = [round(float(word)) for word in words]
        except (ValueError, OverflowError):
            counts = []
        if len(counts) == self._channels and self._in_range(counts):
            return counts
        self.unreadable = line[:_SHOWN_LINE_BYTES]
        return []

    def _in_range(self, counts: list[int]) -> bool:
        return self._lowest <= min(counts) and max(counts) <= self._highest


class Packets:
    """Reads binary samples, which come bare or in packets of one size."""

    def __init__(self, profile: Profile) -> None:
        source = profile.source
        self._source = source
        self._channels = len(profile.channels)
        self._lowest, self._highest = profile.counts
        self._sync = source.sync_bytes
        # A bare sample counts as a packet of its own.
        self._bare = not (source.header_bytes or source.packet_bytes or source.block_samples)
        self._packet_bytes = source.packet_bytes or (source.header_bytes + profile.frame_bytes)
        self._packet_samples = (self._packet_bytes - source.header_bytes) // profile.frame_bytes
        payload_bytes = self._packet_samples * profile.frame_bytes
        self._payload = slice(source.header_bytes, source.header_bytes + payload_bytes)
        self._buffer = b""
        self._block = 0
        self._last_packet = -1  # its number within the block
        self.unreadable = b""  # the start of the last bytes that did not fit the profile

    def feed(self, data: bytes) -> list[Piece]:
        """Take more bytes, and return the samples that they complete."""
        self._buffer += data
        if self._bare:
            return self._take_bare_samples()
        return self._take_packets()

    def _take_bare_samples(self) -> list[Piece]:
        samples = len(self._buffer) // self._packet_bytes
        if not samples:
            return []
        end = samples * self._packet_bytes
        pieces = self._decode(self._buffer[:end], first=self._last_packet + 1)
        self._last_packet += samples
        self._buffer = self._buffer[end:]
        return pieces

    def _take_packets(self) -> list[Piece]:
        pieces = []
        at = 0
        while at + self._packet_bytes + len(self._sync) <= len(self._buffer):
            end = at + self._packet_bytes
            # The next packet's sync bytes vouch for this one's, which may also occur among samples.
            if self._buffer.startswith(self._sync, at) and self._buffer.startswith(self._sync, end):
                packet = self._buffer[at:end]
                number = self._number_of(packet)
                if number <= self._last_packet:
                    self._block += 1
                self._last_packet = number
                pieces += self._decode(packet[self._payload], first=number * self._packet_samples)
                at = end
            else:
                self.unreadable = self._buffer[at : at + _SHOWN_PACKET_BYTES]
                at += 1
        self._buffer = self._buffer[at:]
        return pieces

    def _number_of(self, packet: bytes) -> int:
        """The packet's number within its block. Only a counter can show that some were lost."""
        source = self._source
        expected = self._last_packet + 1
        if not source.counter:
            if source.block_samples and expected * self._packet_samples >= source.block_samples:
                return 0
            return expected
        counter = int(np.frombuffer(packet, source.counter, count=1, offset=len(self._sync))[0])
        if source.block_samples:
            return counter  # it starts again with each block
        counter_wrap = 1 << (8 * source.counter_size)
        lost = (counter - expected) % counter_wrap
        return expected + lost

    def _decode(self, payload: bytes, first: int) -> list[Piece]:
        """The payload as one piece, or as none if its samples do not fit the profile."""
        counts = np.frombuffer(payload, self._source.sample).reshape(-1, self._channels)
        if self._source.block_samples:  # a block's last packet is padded
            left_in_block = max(0, self._source.block_samples - first)
            counts = counts[:left_in_block]
        if len(counts) and self._lowest <= counts.min() and counts.max() <= self._highest:
            return [Piece(self._block, first, counts.astype(np.int32))]
        self.unreadable = payload[:_SHOWN_PACKET_BYTES]
        return []
