"""The Monte Carlo error of one particle filter, from the family tree of its particles; or the news that it has none.

Sources: Chan and Lai (2013), Ann. Statist. 41, 2877; with a fixed lag, Olsson and Douc (2019), Bernoulli 25, 1504.
"""

import math
from dataclasses import dataclass

import numpy as np

from wabah.engines.kernel.filter_driver import Sieve
from wabah.engines.kernel.resampling import coalescence

_SCALE, _STRETCHES = 4, 3  # the rows between two looks are a power of the first; each looks back so many times as far
_FEWEST, _PLENTY = 7, 100


@dataclass(frozen=True)
class Lineage:
    """At the worst ``row``, the survivors came in effect from so many ``families`` of some rows earlier."""

    variance: float  # of the likelihood, over its square
    families: float
    row: int


def lineage_of(job: Sieve, number: int) -> Lineage:
    """Of a filter that kept its parents.

    A short look back is the steadiest. Longer ones count where they show clearly more, as when each count says little
    and the hidden state changes slowly. Lines that meet just as the short look leads one to expect are no bad sign.
    """
    size, rows = job.particles, np.flatnonzero((job.counts >= 0).any(axis=1))
    parents, room = job.parents if len(rows) == len(job.parents) else job.parents[rows], np.empty((2, size), np.int64)
    every, short, variance, (meeting, row) = 1, 0.0, 0.0, (0.0, 0)
    while every == 1 or (every * _STRETCHES < len(rows) and not is_inbred(1 / meeting, size)):
        every *= _SCALE
        coalescence(parents, number * size, every, room, chances := np.empty((-(-len(rows) // every), _STRETCHES)))
        # Each stretch of generations adds the pairs of later survivors whose lines meet just there.
        own, worst = max(chances[:, -1].sum() - chances[1:, -2].sum() - 1 / size, 0), int(chances[:, -1].argmax())
        variance = max(variance, own if own > 1.5 * short else 0)
        unexpected = chances[worst, -1] - 2 * short * min(every * _STRETCHES / len(rows), 1)
        meeting, row = max((meeting, row), (unexpected, int(rows[-1 - worst * every])))
        short = short or own
    return Lineage(variance, 1 / meeting, row)


def is_inbred(families: float, particles: int) -> bool:
    """Whether too few families are left for the error to be known.

    A count may need states that were rare some counts earlier. A filter that has met only a few of those has probably
    missed rarer ones that matter more: its likelihood is too low, and neither its own error nor the spread of other
    filters shows that. The rarer the families are among the particles, the more of them must have been met.
    """
    return families < min(max(_FEWEST, math.sqrt(particles) / 2), _PLENTY)
