"""Running the small convolutional networks that find beats and waves, with NumPy alone."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from rig.analysis.trace import Floats

RATE_HZ = 250  # of the signal that the networks are given


@dataclass(frozen=True)
class Network:
    """A first layer, a residual block for each dilation, and a last layer that scores classes."""

    weights: Path
    dilations: tuple[int, ...]

    def probabilities(self, inputs: Floats) -> Floats:
        """Return a row for each class and a column for each column of `inputs`."""
        values = np.maximum(self._convolve("first", inputs), 0)
        for number, dilation in enumerate(self.dilations):
            values = values + np.maximum(self._convolve(f"block{number}", values, dilation), 0)
        scores = self._convolve("last", values)
        odds = np.exp(scores - scores.max(axis=0))
        probabilities: Floats = odds / odds.sum(axis=0)
        return probabilities

    def _convolve(self, layer: str, values: Floats, dilation: int = 1) -> Floats:
        """Apply one layer, keeping the number of columns."""
        kernel = _load(self.weights)[layer]  # (outputs, inputs, taps)
        bias = _load(self.weights)[f"{layer}_bias"]
        taps = kernel.shape[2]
        size = values.shape[1]
        reach = dilation * (taps // 2)
        padded = np.pad(values, ((0, 0), (reach, reach)))
        outputs: Floats = bias[:, None]
        for tap in range(taps):
            shifted = padded[:, tap * dilation : tap * dilation + size]
            outputs = outputs + np.ascontiguousarray(kernel[:, :, tap]) @ shifted
        return outputs


@cache
def _load(path: Path) -> dict[str, Floats]:
    with np.load(path) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
