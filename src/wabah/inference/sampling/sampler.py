"""Particle marginal Metropolis-Hastings that tunes itself, one short step at a time.

A swarm is tempered from the prior to the posterior, and then moved on to learn proposals. Those are frozen, and chains
start from its points. Only the chains are kept, so the draws are exact in the limit whatever the warm-up did.
Each step is a function of the state and the seed alone, so a run can be saved after any.

Source: Andrieu, Doucet and Holenstein (2010), J. R. Stat. Soc. B 72, 269.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.density import Density, Seeds
from wabah.inference.fitting.likelihood import Likelihood
from wabah.inference.sampling import convergence
from wabah.inference.sampling.proposals import Mixture, fitted_mixture, log_prior, positions_of, scores_of, steps_from
from wabah.inference.sampling.stochastic import FilterDensity
from wabah.inference.sampling.tempering import Swarm, from_prior, heated, moved, seeds_for

ROUND = 50  # draws of each chain in one step
ENOUGH_ESS = 1000  # then a mean is known to 0.03 sd
_FEWEST_DRAWS, _MOST_DRAWS = 4 * ROUND, 400 * ROUND
_MOST_STAGES, _LESSONS = 80, 3
_FEWEST_PARTICLES = 32
# In seconds as ``FilterDensity`` reckons them: the dearest filter, and all those of the chains together.
_DEAREST, _BUDGET = 0.05, 600
_TRIED, _REPEATS = 12, 4  # points, and filters at each, that show the noise of the log-likelihood
_NOISE, _WARM_NOISE = 0.9, 1.3  # its sd that is aimed at: in the chains, and in the tempered swarm


def _nothing() -> Floats:
    return np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class Stage:
    """Where a run stands. ``noise`` is the sd of a filter's log-likelihood, and ``cost`` the seconds of a particle.

    ``scores``, ``log_likelihoods`` and ``seeds`` are of (chain, draw), where draw 0 is the start. ``leaping`` is the
    share of proposals that come from the mixture.
    """

    seed: int
    step: int = 0
    particles: int = 0
    noise: float = 0.0
    cost: float = 0.0
    power: float = 0.0
    swarm: Floats = field(default_factory=_nothing)
    heights: Floats = field(default_factory=_nothing)
    lessons: int = 0
    archive: Floats = field(default_factory=_nothing)
    leaping: float = 0.5
    scores: Floats = field(default_factory=_nothing)
    log_likelihoods: Floats = field(default_factory=_nothing)
    seeds: Seeds = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))

    @property
    def draws(self) -> int:
        return max(self.scores.shape[1] - 1, 0)


class Sampler:
    """``density`` may stand for ``own`` on a cluster. Without ``draws``, the chains go on until they suffice."""

    def __init__(self, density: Density, own: Density, chains: int, draws: int | None, particles: int | None) -> None:
        self.density, self.chains, self.draws, self.particles = density, chains, draws, particles
        self._fewest = _FEWEST_DRAWS
        self.filtering = own if isinstance(own, FilterDensity) else None
        size = len(own.unknowns)
        self.is_quick = isinstance(own, Likelihood) and own.solver.is_quick
        self.count = max(chains, 256 + 64 * size if self.is_quick else 96 + 32 * size)
        self.moves = 5 + size if self.is_quick else 2 + size // 2
        self._mixture = lru_cache(maxsize=1)(lambda data: fitted_mixture(np.frombuffer(data).reshape(-1, size)))

    def advance(self, stage: Stage) -> Stage:
        rng = np.random.default_rng([stage.seed, stage.step])
        self._set(stage.particles or self.particles or _FEWEST_PARTICLES, lenient=stage.power < 1)
        step = self._temper if stage.power < 1 else self._learn if stage.lessons < _LESSONS else self._sample
        with np.errstate(all="ignore"):
            return replace(step(stage, rng), step=stage.step + 1)

    def share_done(self, stage: Stage) -> float:
        """A guess, which is 1 once the run is over."""
        if not stage.draws:
            return 0.3 * (1 - 0.9**stage.step) + 0.03 * stage.lessons
        done = stage.draws / (self.draws or self._most_draws(stage))
        if self.draws is None and done < 1:
            columns = np.moveaxis(stage.scores[:, 1:], 2, 0)
            sizes = [min(convergence.bulk_ess(each), 2 * convergence.tail_ess(each)) for each in columns]
            enough = min(float(np.nan_to_num(sizes).min()) / ENOUGH_ESS, stage.draws / self._fewest)
            # With a margin, for R0 and the like.
            agreed = enough >= 1 and all(
                convergence.r_hat(each) - 1 <= 0.8 * (convergence.MOST_R_HAT - 1) for each in columns
            )
            done = max(done, 1 if agreed else min(enough, 0.95))
        return 1.0 if done >= 1 else 0.4 + 0.6 * done

    def lengthen(self, stage: Stage) -> bool:
        """Ask for half as many draws again. False if no more are affordable."""
        self._fewest = stage.draws * 3 // 2
        return stage.draws < self._most_draws(stage)

    def _most_draws(self, stage: Stage) -> int:
        if not self.filtering:
            return _MOST_DRAWS // (2 if self.is_quick else 10)
        affordable = _BUDGET / (self.chains * stage.particles * stage.cost)
        hopeless = stage.noise > 3  # the chains would stick for ever
        return _FEWEST_DRAWS if hopeless else int(min(max(affordable, _FEWEST_DRAWS), _MOST_DRAWS))

    def _set(self, particles: int, *, lenient: bool) -> None:
        if self.filtering:
            self.filtering.particles, self.filtering.lenient = particles, lenient

    def _at(self, positions: Floats, rng: np.random.Generator) -> Floats:
        return self.density.log_density(positions, seeds_for(len(positions), rng))

    def _temper(self, stage: Stage, rng: np.random.Generator) -> Stage:
        swarm = Swarm(stage.swarm, stage.heights, stage.power)
        if not stage.step and len((swarm := from_prior(self.density, 4 * self.count, rng)).positions) < 8:
            raise NoLikelihood(rng.random(len(self.density.unknowns)))
        swarm = heated(swarm, self.count, rng)
        if (before := stage.particles) != (stage := self._tuned(stage, swarm, rng)).particles and before:
            swarm = replace(swarm, log_likelihoods=self._at(swarm.positions, rng))
        swarm = moved(swarm, self.density, self.moves, rng)
        power = 1 if swarm.is_done or stage.step >= _MOST_STAGES else swarm.power
        return replace(stage, swarm=swarm.positions, heights=swarm.log_likelihoods, power=power)

    def _tuned(self, stage: Stage, swarm: Swarm, rng: np.random.Generator, aim: float = _WARM_NOISE) -> Stage:
        """With so many particles that the noise of the tempered log-likelihood is about ``aim``, if that is affordable.

        Its variance falls as one over their number, once it is small.
        """
        if not self.filtering:
            return stage
        tried, particles = swarm.positions[: _TRIED * (1 + (aim == _NOISE))], self.filtering.particles
        cost = self.filtering.seconds_a_particle(tried)
        most = max(_FEWEST_PARTICLES, int(_DEAREST / cost))
        while True:
            found = self._at(np.repeat(tried, _REPEATS, axis=0), rng).reshape(len(tried), _REPEATS)
            variances = np.sort(np.nan_to_num(found.var(axis=1, ddof=1), nan=1e6))
            noise = math.sqrt(variances[: len(variances) * 7 // 8].mean() * 1.25)  # without the worst, and made good
            factor = (swarm.power * noise / aim) ** 2
            if self.particles or factor < 1.3 or particles >= most:
                return replace(stage, particles=particles, noise=noise, cost=cost)
            self.filtering.particles = particles = min(8 * math.ceil(particles * min(factor, 4) / 8), most)
            if aim != _NOISE:  # the next stage looks again
                return replace(stage, particles=particles, noise=noise, cost=cost)

    def _learn(self, stage: Stage, rng: np.random.Generator) -> Stage:
        """Every point of the swarm is a short chain. After the last lesson, some go on as the long ones."""
        positions, archive = stage.swarm, stage.archive if stage.lessons else scores_of(stage.swarm)
        if stage.lessons != 1:
            if stage.lessons and not self.particles:  # the tempering may have taken more than the posterior needs
                self._set(max(_FEWEST_PARTICLES, stage.particles // 16 * 8), lenient=False)
            stage = self._tuned(stage, Swarm(positions, stage.heights, 1), rng, _NOISE)
        seeds = seeds_for(len(positions), rng)
        found = self.density.log_density(positions, seeds)
        if not len(sound := np.flatnonzero(np.isfinite(found))):
            raise NoLikelihood(positions[0])
        kept = np.where(np.isfinite(found), np.arange(len(found)), rng.choice(sound, len(found)))
        start = scores_of(positions[kept]), found[kept], seeds[kept]
        leaps = np.arange(2 * (self.moves // 2) + 2) % 2 == 0
        scores, logs, seeds = self._walk(*start, archive, leaps, rng)
        jumps = (np.diff(scores, axis=1, prepend=start[0][:, None]) ** 2 / (archive.var(axis=0) + 1e-18)).mean(axis=0)
        leaping, walking = jumps[leaps].mean(axis=0).min(), jumps[~leaps].mean(axis=0).min()
        learnt = scores[:, 1:].reshape(-1, scores.shape[2])
        stage = replace(
            stage,
            lessons=stage.lessons + 1,
            swarm=positions_of(scores[:, -1]),
            archive=np.vstack([archive, learnt]) if stage.lessons > 1 else learnt,
            leaping=float(np.clip(leaping / (leaping + walking + 1e-300), 0.2, 0.85)),
        )
        if stage.lessons < _LESSONS:
            return stage
        own = rng.permutation(len(scores))[: self.chains]
        return replace(stage, scores=scores[own, -1:], log_likelihoods=logs[own, -1:], seeds=seeds[own, -1:])

    def _sample(self, stage: Stage, rng: np.random.Generator) -> Stage:
        before = stage.scores, stage.log_likelihoods, stage.seeds
        last = stage.scores[:, -1], stage.log_likelihoods[:, -1], stage.seeds[:, -1]
        more = self._walk(*last, stage.archive, rng.random(ROUND) < stage.leaping, rng)
        scores, logs, seeds = (np.concatenate(pair, axis=1) for pair in zip(before, more, strict=True))
        return replace(stage, scores=scores, log_likelihoods=logs, seeds=seeds)

    def _walk(
        self,
        scores: Floats,
        logs: Floats,
        seeds: Seeds,
        archive: Floats,
        leaps: NDArray[np.bool_],
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats, Seeds]:
        """The chains' next states, by a draw from the mixture where ``leaps`` says so, and otherwise by a random step.

        Such draws do not depend on where a chain is, so they are all filtered at once.
        """
        mixture: Mixture = self._mixture(archive.tobytes())
        (chains, size), fresh = scores.shape, seeds_for(len(leaps) * len(scores), rng).reshape(len(leaps), -1)
        far = mixture.draw(int(leaps.sum()) * chains, rng)
        far_logs = self.density.log_density(positions_of(far), fresh[leaps].ravel()) if len(far) else far[:, 0]
        waiting, states = zip(far.reshape(-1, chains, size), far_logs.reshape(-1, chains), strict=True), []
        for leap, own in zip(leaps, fresh, strict=True):
            if leap:
                trials, found = next(waiting)
                odds = -np.subtract(*mixture.log_pdf(np.vstack([trials, scores])).reshape(2, chains))
            else:
                trials, odds = scores + steps_from(archive, chains, rng), 0
                found = self.density.log_density(positions_of(trials), own)
            taken = np.log(rng.random(chains)) < found + log_prior(trials) - logs - log_prior(scores) + odds
            scores = np.where(taken[:, None], trials, scores)
            logs, seeds = np.where(taken, found, logs), np.where(taken, own, seeds)
            states.append((scores, logs, seeds))
        first, second, third = (np.stack(each, axis=1) for each in zip(*states, strict=True))
        return first, second, third


class NoLikelihood(WabahError):
    """The counts were impossible wherever the sampler looked, such as at ``position``."""

    def __init__(self, position: Floats) -> None:
        super().__init__(Message("posterior.no_likelihood"))
        self.position = position
