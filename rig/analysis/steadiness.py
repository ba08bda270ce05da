"""Whether a fitted sine kept its size from one end of its trace to the other."""

import numpy as np
from numpy.typing import NDArray

from rig.analysis.sine import Tone

_LEAST_SIGMAS = 5.5  # which noise alone reaches once in twenty million pieces
_LEAST_PERIODS = 4


def largest_change(tone: Tone) -> float:
    """How far the sine's size strays from its mean, as a share of it, or 0 if noise explains that.

    Single periods show a short dip, and the two halves show a small step.
    """
    periods = int(float(tone.t_s[-1] - tone.t_s[0]) * tone.hz)
    if periods < _LEAST_PERIODS:
        return 0.0
    wave_mv = (tone.phasor_mv * np.exp(2j * np.pi * tone.hz * tone.t_s)).real
    rows = np.arange(len(wave_mv))

    def change_in(piece: NDArray[np.intp]) -> float:
        return float(tone.residual_mv[piece] @ wave_mv[piece] / (wave_mv[piece] @ wave_mv[piece]))

    by_period = np.array_split(rows, periods)
    left_mv = [tone.residual_mv[piece] - change_in(piece) * wave_mv[piece] for piece in by_period]
    noise_mv = np.median([piece_mv.std() for piece_mv in left_mv])
    largest = 0.0
    for piece in (*by_period, *np.array_split(rows, 2)):
        change = abs(change_in(piece))
        if change > _LEAST_SIGMAS * noise_mv / np.linalg.norm(wave_mv[piece]):
            largest = max(largest, change)
    return largest
