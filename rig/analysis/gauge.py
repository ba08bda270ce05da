"""Gauge repeatability and reproducibility, by the ANOVA method of AIAG's MSA manual."""

import math
from dataclasses import dataclass

import numpy as np

from rig.analysis.trace import Floats

#: The interaction is pooled with the error if its p-value is above this. 0.05 is in use too.
POOL_ABOVE = 0.25
_CATEGORY_FACTOR = 1.41
_SIGMAS_EACH_SIDE = 3


@dataclass(frozen=True)
class Source:
    """One row of the analysis of variance."""

    name: str
    freedom: int
    sum_of_squares: float

    @property
    def mean_square(self) -> float:
        if not self.freedom:
            return 0.0
        return self.sum_of_squares / self.freedom


@dataclass(frozen=True)
class Gauge:
    """What a study shows of one quantity. Each variation is a standard deviation."""

    mean: float
    repeatability: float
    reproducibility: float  # the appraisers', with any interaction
    part_variation: float
    anova: list[Source]
    interaction_p: float | None  # None if it cannot be tested, as with one appraiser
    pooled: bool

    @property
    def grr(self) -> float:
        return math.hypot(self.repeatability, self.reproducibility)

    @property
    def variation_pct(self) -> float | None:
        """The gauge's share of all the variation in the study."""
        total = math.hypot(self.grr, self.part_variation)
        if not total:
            return None
        return 100 * self.grr / total

    @property
    def categories(self) -> int | None:
        """How many classes of part the gauge can tell apart."""
        if not self.grr:
            return None
        return max(1, math.floor(_CATEGORY_FACTOR * self.part_variation / self.grr))

    def tolerance_pct(self, low: float | None, high: float | None) -> float | None:
        """The share of the tolerance that the gauge takes. With one limit, of the mean's margin."""
        if low is not None and high is not None:
            half_width = (high - low) / 2
        elif high is not None:
            half_width = high - self.mean
        elif low is not None:
            half_width = self.mean - low
        else:
            return None
        if half_width <= 0:
            return None
        return 100 * _SIGMAS_EACH_SIDE * self.grr / half_width


def gauge_study(values: Floats, pool_above: float = POOL_ABOVE) -> Gauge:
    """Analyse values indexed by part, appraiser and trial. It needs two parts and two trials."""
    parts, appraisers, trials = values.shape
    anova = _analysis_of_variance(values)
    by_appraiser, by_part, interaction, error = anova

    interaction_p = _p_value(interaction, error)
    pooled = interaction_p is None or interaction_p > pool_above
    if pooled:
        squares = interaction.sum_of_squares + error.sum_of_squares
        error_variance = squares / (interaction.freedom + error.freedom)
        yardstick = error_variance
    else:
        error_variance = error.mean_square
        yardstick = interaction.mean_square
    # An estimate below zero counts as zero.
    interaction_variance = max(0, yardstick - error_variance) / trials
    appraiser_variance = max(0, by_appraiser.mean_square - yardstick) / (parts * trials)
    part_variance = max(0, by_part.mean_square - yardstick) / (appraisers * trials)
    return Gauge(
        mean=float(values.mean()),
        repeatability=math.sqrt(error_variance),
        reproducibility=math.sqrt(appraiser_variance + interaction_variance),
        part_variation=math.sqrt(part_variance),
        anova=anova,
        interaction_p=interaction_p,
        pooled=pooled,
    )


def _analysis_of_variance(values: Floats) -> list[Source]:
    parts, appraisers, trials = values.shape
    centred = values - values.mean()
    cells = centred.mean(axis=2, keepdims=True)
    by_part = cells.mean(axis=1, keepdims=True)
    by_appraiser = cells.mean(axis=0, keepdims=True)
    # Values that repeat exactly leave only rounding, which must not pass for scatter.
    rounding = values.size * (1e-12 * float(np.abs(values).max())) ** 2

    def source(name: str, freedom: int, effect: Floats) -> Source:
        squares = float((np.broadcast_to(effect, values.shape) ** 2).sum())
        return Source(name, freedom, squares if squares > rounding else 0.0)

    return [
        source("Appraiser", appraisers - 1, by_appraiser),
        source("Part", parts - 1, by_part),
        source("Interaction", (parts - 1) * (appraisers - 1), cells - by_part - by_appraiser),
        source("Equipment", parts * appraisers * (trials - 1), centred - cells),
    ]


def _p_value(effect: Source, error: Source) -> float | None:
    from scipy.special import fdtrc

    if not effect.sum_of_squares:
        return None
    if not error.sum_of_squares:
        return 0.0
    return float(fdtrc(effect.freedom, error.freedom, effect.mean_square / error.mean_square))
