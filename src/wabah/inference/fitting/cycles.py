"""Unknowns whose two bounds are the same point of a cycle, such as a season's peak day from 0 to 365."""

import numpy as np

from wabah.engines.batches.points import Floats
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.search import Optima, maximise

_STEP = 0.05  # of the range
_SEAM = 0.3  # of that step's effect, by which the bounds may differ: a year is given as 360 to 366 days


def is_cyclic(likelihood: Likelihood, position: Floats, index: int) -> bool:
    """Whether the means leave the lower bound as they arrive at the upper. A mirror, as in ``a^2``, turns them back."""
    if index >= likelihood.shaping:
        return False
    unknown, positions = likelihood.unknowns[index], np.tile(position, (4, 1))
    values = unknown.low + (unknown.high - unknown.low) * np.array([0, _STEP, 1 - _STEP, 1])
    positions[:, index] = [unknown.position(value) for value in values]
    low, after, before, high = likelihood.means(positions)
    leaving, arriving = after - low, high - before
    step = min(np.linalg.norm(leaving), np.linalg.norm(arriving))
    return bool(np.linalg.norm(high - low) < _SEAM * step and leaving @ arriving > 0)


def maximise_round(likelihood: Likelihood, optima: Optima) -> None:
    """A search that a cycle's seam has stopped goes on from the other bound, and is replaced if that leads higher."""
    for index in range(likelihood.shaping):
        stopped = np.flatnonzero(np.isin(optima.positions[:, index], (0, 1)))
        if not stopped.size or not is_cyclic(likelihood, optima.positions[optima.log_likelihoods.argmax()], index):
            continue
        starts = optima.positions[stopped]
        starts[:, index] = 1 - starts[:, index]
        onward = maximise(likelihood, starts)
        rose = onward.log_likelihoods > optima.log_likelihoods[stopped]
        rows = stopped[rose]
        optima.positions[rows], optima.log_likelihoods[rows] = onward.positions[rose], onward.log_likelihoods[rose]
        optima.settled[rows] = onward.settled[rose]
