"""How a seed turns a figure from a data sheet, or a range, into one part's true value."""

import math

from numpy.random import Generator as Rng


def typical(rng: Rng, figure: float) -> float:
    """An error that the maker gives as typical: no bound, but two standard deviations."""
    return float(rng.normal(0, figure / 2))


def across_decades(rng: Rng, least: float, most: float) -> float:
    """A value of which only the range is known, each decade being as likely as the next."""
    return math.exp(rng.uniform(math.log(least), math.log(most)))
