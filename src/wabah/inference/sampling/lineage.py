"""The Monte Carlo error of one particle filter, from the family tree of its particles; or the news that it has none.

Sources: Chan and Lai (2013), Ann. Statist. 41, 2877; with a fixed lag, Olsson and Douc (2019), Bernoulli 25, 1504.
"""

import math
from dataclasses import dataclass

import numpy as np

from wabah.engines.kernel.filter_driver import Sieve
from wabah.engines.kernel.resampling import coalescence

GENERATIONS, _EVERY = 12, 4  # rows that are looked back over, and between two looks
_FEWEST, _PLENTY = 7, 100


@dataclass(frozen=True)
class Lineage:
    """At the worst ``row``, the survivors came in effect from so many ``families`` of GENERATIONS rows earlier."""

    variance: float  # of the likelihood, over its square
    families: float
    row: int


def lineage_of(job: Sieve, number: int) -> Lineage:
    """Of a filter that kept its parents."""
    size, rows = job.particles, np.flatnonzero((job.counts >= 0).any(axis=1))
    parents = job.parents if len(rows) == len(job.parents) else job.parents[rows]
    chances = np.empty((-(-len(rows) // _EVERY), GENERATIONS // _EVERY))
    coalescence(parents, number * size, _EVERY, np.empty((2, size), dtype=np.int64), chances)
    # Each stretch of generations adds the pairs of later survivors whose lines meet just there.
    variance = chances[:, -1].sum() - chances[1:, -2].sum() - 1 / size
    worst = int(chances[:, -1].argmax())
    return Lineage(max(variance, 0), 1 / chances[worst, -1], int(rows[-1 - worst * _EVERY]))


def is_inbred(families: float, particles: int) -> bool:
    """Whether too few families are left for the error to be known.

    A count may need states that were rare some counts earlier. A filter that has met only a few of those has probably
    missed rarer ones that matter more: its likelihood is too low, and neither its own error nor the spread of other
    filters shows that. The rarer the families are among the particles, the more of them must have been met.
    """
    return families < min(max(_FEWEST, math.sqrt(particles) / 2), _PLENTY)
