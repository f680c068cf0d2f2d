"""Profile intervals: how far each unknown can move, with the others refitted, before the likelihood has dropped.

Profile likelihood for ODE models: Raue et al. (2009), Bioinformatics 25, 1923.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from wabah.base.progress import Advance
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.fitting.search import Optima, maximise

_ROUNDS = 30
CLOSE = 0.015  # in the root of the deviance
_BETTER = 0.05  # a gain in log-likelihood for which the search starts again


@dataclass(frozen=True, eq=False)
class Profiles:
    """The positions of the ends, as ``(unknown, side)``; or else a ``better`` position than the supposed maximum."""

    ends: Floats
    better: Floats | None = None


def critical_deviance(likelihood: Likelihood, level: float) -> float:
    """The chi-square quantile; with a fitted dispersion, the larger one that is exact for a fitted normal variance."""
    if not likelihood.dispersed:
        return float(ndtri((1 + level) / 2) ** 2)
    count = len(likelihood.counts)
    freedom = count - likelihood.shaping
    return count * math.log1p(stdtrit(freedom, (1 + level) / 2) ** 2 / freedom)


def covariance(information: Floats, ridge: float) -> Floats:
    """Of the positions. The ``ridge`` keeps it finite in directions that the data leave free."""
    sizes, directions = np.linalg.eigh(information)
    return np.asarray(directions / (np.maximum(sizes, 0) + ridge) @ directions.T)


def profile(
    likelihood: Likelihood, optima: Optima, information: Floats, deviance: float, report: Advance, *, final: bool
) -> Profiles:
    """All ends at once, each by a bracketed secant search on the root of the deviance, which is nearly straight."""
    top, size, goal = optima.log_likelihoods.max(), len(information), math.sqrt(deviance)
    which, side = np.repeat(np.arange(size), 2), np.tile([-1.0, 1.0], size)
    jobs, bound, held = np.arange(2 * size), (side + 1) / 2, np.eye(size, dtype=bool)[which]

    def roots(log_likelihoods: Floats) -> Floats:
        return np.asarray(np.sqrt(2 * np.maximum(top - log_likelihoods, 0)))

    # Each search sets out from the outermost optimum that is inside the interval.
    good = np.flatnonzero(roots(optima.log_likelihoods) < goal)
    outermost = good[(optima.positions[good][:, which] * side).argmax(axis=0)]
    inner, inner_root = optima.positions[outermost], roots(optima.log_likelihoods[outermost])
    spread = covariance(information, 12)
    variance = np.diag(spread)[which]
    drift = spread[which] / variance[:, None]  # how the others follow
    outer, outer_root = np.full(2 * size, np.nan), np.full(2 * size, np.inf)
    trial = np.clip(inner[jobs, which] + side * np.minimum(goal * np.sqrt(variance), 0.15), 0, 1)
    ends, active = bound.copy(), inner[jobs, which] != bound
    for done in range(_ROUNDS):
        if not (rows := np.flatnonzero(active)).size:
            break
        report(1 - active.mean() * 0.85**done)
        found = _refitted(likelihood, inner[rows], drift[rows], held[rows], trial[rows])
        if not final and found.log_likelihoods.max() > top + _BETTER:
            return Profiles(ends.reshape(size, 2), found.positions[found.log_likelihoods.argmax()])
        for job, position, root in zip(rows, found.positions, roots(found.log_likelihoods), strict=True):
            last, last_root, here = inner[job, which[job]], inner_root[job], trial[job]
            if root < goal:
                drift[job] = (position - inner[job]) / (here - last)
                inner[job], inner_root[job] = position, root
            else:
                outer[job], outer_root[job] = here, root
            near, near_root = inner[job, which[job]], inner_root[job]
            if np.isnan(outer[job]):
                factor = min((goal - root) / max(root - last_root, 1e-9) * 1.05, 2)
                trial[job] = np.clip(here + (here - last) * factor, 0, 1)
            else:
                share = (goal - near_root) / (outer_root[job] - near_root) if outer_root[job] < 4 * goal else 0.35
                trial[job] = near + (outer[job] - near) * np.clip(share, 0.05, 0.95)
            close = abs(root - goal) < CLOSE
            ends[job] = here if close else trial[job]
            active[job] = not (close or abs(trial[job] - near) < 1e-9 or abs(outer[job] - near) < 1e-6)
    return Profiles(ends.reshape(size, 2))


def _refitted(likelihood: Likelihood, inner: Floats, drift: Floats, held: NDArray[np.bool_], trial: Floats) -> Optima:
    """The best with the held unknowns at ``trial``, from where the others are or where they were heading."""
    plain = np.where(held, trial[:, None], inner)
    led = np.where(held, plain, np.clip(inner + drift * (trial - inner[held])[:, None], 0, 1))
    first, second = likelihood(np.concatenate([led, plain]))[0].reshape(2, -1)
    return maximise(likelihood, np.where((first >= second)[:, None], led, plain), held, 4e-3, 30)
