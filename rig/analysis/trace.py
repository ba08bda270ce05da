"""Samples with their times: what procedures capture, and what analysis takes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Trace:
    """One channel's samples in millivolts. Lost samples leave gaps in `t_s`."""

    t_s: Floats
    mv: Floats  # at the input, by the nominal gain
    #: The rate of a converter that runs on a clock of its own and is sampled by the stream's.
    converter_sps: float | None = None

    def evenly(self, rate_hz: float) -> Floats:
        """Return the samples on an even grid, with lost ones drawn in by straight lines."""
        count = round((self.t_s[-1] - self.t_s[0]) * rate_hz) + 1
        mv: Floats = np.interp(self.t_s[0] + np.arange(count) / rate_hz, self.t_s, self.mv)
        return mv


@dataclass(frozen=True)
class Capture:
    """Every channel over one stretch of time, as the unit sent it."""

    t_s: Floats
    counts: NDArray[np.int32]  # (samples, channels)
    status: NDArray[np.uint8]  # (samples, chips)
    channels: tuple[str, ...]
    mv_per_count: tuple[float, ...]
    rate_hz: float
    converter_sps: float | None = None
    #: For each electrode, the chip and the status bits that report it as off.
    lead_off_bits: dict[str, tuple[int, int]] = field(default_factory=dict)
    zero_counts: float = 0.0  # what no input should give
    count_range: tuple[int, int] = (-(2**31), 2**31 - 1)

    def __getitem__(self, channel: str) -> Trace:
        at = self.channels.index(channel)
        mv = (self.counts[:, at] - self.zero_counts) * self.mv_per_count[at]
        return Trace(self.t_s, mv, self.converter_sps)

    def __len__(self) -> int:
        return len(self.t_s)

    def counts_per_mv(self, channel: str) -> float:
        return 1 / self.mv_per_count[self.channels.index(channel)]

    def clipped_pct(self, channel: str) -> float:
        """The share of samples at either end of the converter's range."""
        counts = self.counts[:, self.channels.index(channel)]
        return 100 * float(np.isin(counts, self.count_range).mean())

    def repeated_pct(self, channels: tuple[str, ...]) -> float:
        """The share of samples that are the same as the one before, in all of these channels."""
        counts = self.counts[:, [self.channels.index(channel) for channel in channels]]
        return 100 * float((np.diff(counts, axis=0) == 0).all(axis=1).mean())

    def off(self, electrode: str) -> NDArray[np.bool_]:
        """For each sample, whether the electrode was reported as off."""
        chip, bits = self.lead_off_bits[electrode]
        flags: NDArray[np.bool_] = (self.status[:, chip] & bits) != 0
        return flags

    @property
    def lost(self) -> int:
        """The number of samples missing between the first and the last."""
        steps = np.rint(np.diff(self.t_s) * self.rate_hz)
        return int(np.maximum(steps - 1, 0).sum())

    @property
    def lost_pct(self) -> float:
        return 100 * self.lost / max(1, self.lost + len(self))
