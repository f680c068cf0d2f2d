"""From the prior to the posterior by tempered sequential Monte Carlo: the likelihood's power rises from 0 to 1.

Sources: Del Moral, Doucet and Jasra (2006), J. R. Stat. Soc. B 68, 411; with a particle filter's likelihood, Duan and
Fulop (2015), J. Bus. Econ. Stat. 33, 192.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import Advance
from wabah.engines.batches.points import Floats
from wabah.engines.kernel.resampling import resample
from wabah.inference.fitting.density import Density, Seeds

_MOVES, _MOST_STAGES, _USUAL_STAGES = 10, 40, 14


@dataclass(frozen=True, eq=False)
class Swarm:
    """Equally likely ``positions`` under the likelihood to the ``power``."""

    positions: Floats
    log_likelihoods: Floats
    power: float

    @property
    def is_done(self) -> bool:
        return self.power > 1 - 1e-9


def seeds_for(count: int, rng: np.random.Generator) -> Seeds:
    return rng.integers(2**62, size=count)


def tempered(density: Density, count: int, rng: np.random.Generator, advance: Advance) -> Floats:
    """So many positions from the posterior, with no chains after them. It is for a density that is exact and quick."""
    with np.errstate(all="ignore"):
        if len((swarm := from_prior(density, 8 * count, rng)).positions) < count:
            raise WabahError(Message("policy.model_fails"))
        for stage in range(_MOST_STAGES):
            swarm = heated(swarm, count, rng)
            swarm = moved(swarm, density, 3 * _MOVES if swarm.is_done else _MOVES, rng)
            if swarm.is_done:
                return swarm.positions
            advance(min(0.95, (stage + 1) / _USUAL_STAGES))
    raise WabahError(Message("policy.unsettled"))


def from_prior(density: Density, count: int, rng: np.random.Generator) -> Swarm:
    """Those of so many draws at which the model does not fail."""
    positions = rng.random((count, len(density.unknowns)))
    found = density.log_density(positions, seeds_for(count, rng))
    return Swarm(positions[np.isfinite(found)], found[np.isfinite(found)], 0.0)


def heated(swarm: Swarm, count: int, rng: np.random.Generator) -> Swarm:
    """``count`` of its points, resampled at the power that leaves half as many effective ones."""
    logs, most = swarm.log_likelihoods, 1 - swarm.power
    effective = min(count, np.isfinite(logs).sum()) / 2

    def spare(log_step: float) -> float:
        return float(1 / (softmax(np.exp(log_step) * logs) ** 2).sum() - effective)

    step = most if most <= 0 or spare(np.log(most)) >= 0 else float(np.exp(brentq(spare, -200, np.log(most))))
    resample(softmax(max(step, 1e-300) * logs), rng.random(), kept := np.empty(count, dtype=np.int32))
    rng.shuffle(kept)
    return Swarm(swarm.positions[kept], logs[kept], swarm.power + step)


def moved(swarm: Swarm, density: Density, moves: int, rng: np.random.Generator) -> Swarm:
    """After so many Metropolis steps of every point."""
    positions, logs = swarm.positions.copy(), swarm.log_likelihoods.copy()
    for _ in range(moves):
        trials = _proposals(positions, rng)
        found = density.log_density(trials, seeds_for(len(trials), rng))
        taken = np.log(rng.random(len(trials))) < swarm.power * (found - logs)
        positions[taken], logs[taken] = trials[taken], found[taken]
    return Swarm(positions, logs, swarm.power)


def _proposals(positions: Floats, rng: np.random.Generator) -> Floats:
    """Differential evolution in some of the coordinates. The cube's faces are joined, which keeps moves symmetric."""
    differences = rng.permutation(positions) - rng.permutation(positions)
    changed = rng.random(positions.shape) < rng.choice([0.25, 1], (len(positions), 1))
    changed |= ~changed.any(axis=1, keepdims=True)
    scales = np.exp(rng.uniform(np.log(0.08), 0, (len(positions), 1)))
    jitter = (0.03 * positions.std(axis=0) + 1e-9) * rng.standard_normal(positions.shape)
    return np.asarray((positions + changed * scales * (differences + jitter)) % 1)
