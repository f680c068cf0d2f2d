"""Proposals that are learnt from earlier draws, in scores: the normal quantiles of positions, whose prior is N(0, 1).

Differences of earlier draws as steps: ter Braak and Vrugt (2008), Stat. Comput. 18, 435.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp, ndtr, ndtri, softmax

from wabah.engines.batches.points import Floats
from wabah.inference.sampling.priors import EDGE

FARTHEST = 8.0  # a score beyond it has no position in floating point
_FREEDOM = 6  # of each Student's t, whose tails are heavier than the posterior's
_OF_PRIOR = 0.03  # the share of draws from the prior, which bounds every ratio of the posterior to the proposal
_POINTS_A_PART = 25  # distinct ones, for each dimension


def scores_of(positions: Floats) -> Floats:
    return np.asarray(ndtri(positions.clip(EDGE, 1 - EDGE)).clip(-FARTHEST, FARTHEST))


def positions_of(scores: Floats) -> Floats:
    return np.asarray(ndtr(scores.clip(-FARTHEST, FARTHEST)))


def log_prior(scores: Floats) -> Floats:
    return np.where(
        (np.abs(scores) <= FARTHEST).all(axis=-1), -0.5 * (scores**2 + math.log(2 * math.pi)).sum(-1), -np.inf
    )


def steps_from(archive: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Of a symmetric random walk. They have many lengths, and now and then that of a jump to another mode."""
    size = archive.shape[1]
    first, second = archive[rng.integers(len(archive), size=(2, count))]
    lengths = 2.38 / math.sqrt(2 * size) * np.exp(rng.uniform(math.log(0.25), math.log(1.3), (count, 1)))
    lengths[rng.random(count) < 0.05] = 1
    jitter = (0.02 * archive.std(axis=0) + 1e-9) * rng.standard_normal((count, size))
    return np.asarray(lengths * (first - second + jitter))


@dataclass(frozen=True, eq=False)
class Mixture:
    """Student's t distributions, each with a ``factor`` of its scale matrix, and a little of the prior."""

    shares: Floats
    centres: Floats
    factors: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        parts, normal = rng.choice(len(self.shares), count, p=self.shares), rng.standard_normal((count, self._size))
        spread = np.einsum("pij,pj->pi", self.factors[parts], normal)
        own = self.centres[parts] + spread / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return np.where(rng.random((count, 1)) < _OF_PRIOR, normal, own)

    def log_pdf(self, scores: Floats) -> Floats:
        size, (squares, logs) = self._size, self._distances(scores)
        logs = logs + gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2) - size / 2 * math.log(_FREEDOM * math.pi)
        own = np.logaddexp.reduce(logs - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM), axis=1)
        return np.asarray(np.logaddexp(math.log(1 - _OF_PRIOR) + own, math.log(_OF_PRIOR) + log_prior(scores)))

    @property
    def _size(self) -> int:
        return int(self.centres.shape[1])

    def _distances(self, scores: Floats) -> tuple[Floats, Floats]:
        """Mahalanobis's, squared, as ``(point, part)``; and the log of each part's share over its volume."""
        whitened = np.einsum("kij,pkj->pki", np.linalg.inv(self.factors), scores[:, None] - self.centres)
        return (whitened**2).sum(axis=2), np.log(self.shares) - np.log(np.einsum("kii->ki", self.factors)).sum(axis=1)


def fitted_mixture(archive: Floats) -> Mixture:
    """With the number of parts that Schwarz's criterion likes best, where a repeated point counts once."""
    size, distinct = archive.shape[1], len(np.unique(archive, axis=0))
    found = []
    for parts in (1, 2, 3, 5, 8):
        if parts == 1 or distinct >= parts * size * _POINTS_A_PART:
            mixture, fit = _by_em(archive, parts, distinct)
            found.append((fit * distinct - parts * (size + 1) * (size + 2) / 4 * math.log(distinct), parts, mixture))
    return max(found)[2]


def _by_em(archive: Floats, parts: int, distinct: int) -> tuple[Mixture, float]:
    """A mixture of normal distributions, from slices along the longest axis; and its mean log density."""
    whole = np.atleast_2d(np.cov(archive.T))
    whole += np.diag(1e-6 * np.diag(whole) + 1e-18)
    ranks = np.argsort(np.argsort(np.einsum("pi,i->p", archive, np.linalg.eigh(whole)[1][:, -1])))
    belonging, borrowed = np.eye(parts)[ranks * parts // len(archive)], len(archive) / distinct
    for _ in range(1 if parts == 1 else 25):
        totals = (
            belonging.sum(axis=0) + borrowed
        )  # one more point, as wide as all, keeps every part from shrinking away
        centres = (np.einsum("pk,pi->ki", belonging, archive) + borrowed * archive.mean(axis=0)) / totals[:, None]
        off = archive[:, None] - centres
        scales = np.einsum("pki,pkj->kij", belonging[:, :, None] * off, off) + borrowed * whole
        mixture = Mixture(totals / totals.sum(), centres, np.linalg.cholesky(scales / totals[:, None, None]))
        squares, logs = mixture._distances(archive)
        belonging = softmax(logs - squares / 2, axis=1)
    return mixture, float(logsumexp(logs - squares / 2, axis=1).mean())
