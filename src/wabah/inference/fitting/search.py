"""Maximum likelihood by damped Fisher scoring, with many searches side by side in the lanes of one solver.

SciPy's optimisers ask for one point at a time, which would leave all lanes but one idle.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wabah.base.progress import Advance
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.likelihood import Likelihood

_DAMPINGS = np.array([0.03, 1, 30])  # tried at once, as multiples of the last that served
_LONGEST_STEP = 0.3
_CANDIDATES = 32  # positions that are looked at for each start


@dataclass(frozen=True, eq=False)
class Optima:
    """Where searches ended, their log-likelihoods, and whether each had stopped rising."""

    positions: Floats
    log_likelihoods: Floats
    settled: NDArray[np.bool_]


def maximise(
    likelihood: Likelihood,
    starts: Floats,
    held: NDArray[np.bool_] | None = None,
    tolerance: float = 1e-4,
    rounds: int = 100,
    report: Advance = lambda share: None,
    counts: Floats | None = None,
) -> Optima:
    """From each start, with its ``held`` unknowns fixed, until the gains fall below ``tolerance``.

    Of free searches, those that cannot catch up with the best end early. ``counts`` gives each start data of its own.
    """
    positions, size = starts.copy(), starts.shape[1]
    counts = np.tile(likelihood.counts, (len(starts), 1)) if counts is None else counts
    log_likelihoods, means = likelihood(positions, counts)
    damping, calm = np.full(len(starts), 10.0), np.zeros(len(starts), dtype=int)
    active = np.isfinite(log_likelihoods) & (size > 0)
    for done in range(rounds):
        if not (rows := np.flatnonzero(active)).size:
            break
        report(1 - active.mean() * (1 - done / rounds))
        here = positions[rows]
        score, information = likelihood.slopes(here, means[rows], counts[rows])
        fixed = _blocked(here, score) | (False if held is None else held[rows])
        active[rows] = rising = _promise(score, information, fixed) >= tolerance
        if not rising.any():
            break
        rows, here, fixed = rows[rising], here[rising], fixed[rising]
        score, information = score[rising], information[rising]
        tried = damping[rows, None] * _DAMPINGS
        trials = _trials(here, score, information, tried, fixed)
        found, their_means = likelihood(trials.reshape(-1, size), counts[rows].repeat(len(_DAMPINGS), axis=0))
        best = found.reshape(tried.shape).argmax(axis=1)
        picks = np.arange(len(rows)) * len(_DAMPINGS) + best
        gains = found[picks] - log_likelihoods[rows]
        rose = gains > 0
        moved, picked = rows[rose], picks[rose]
        positions[moved], log_likelihoods[moved] = trials.reshape(-1, size)[picked], found[picked]
        means[moved] = their_means[picked]
        damping[rows] = np.clip(np.where(rose, tried.ravel()[picks] / 3, damping[rows] * 1000), 1e-4, 1e18)
        # A failed step shows an optimum only if little was to be expected of it.
        hoped = np.abs(np.einsum("pk,pk->p", score, trials[:, -1] - here))
        calm[rows] = np.where(np.where(rose, gains, hoped) < tolerance, calm[rows] + 1, 0)
        active[rows] = calm[rows] < 2
        if held is None and done >= 10:
            active[rows] &= ~rose | (log_likelihoods[rows] + 3 * gains * (rounds - done) + 3 > log_likelihoods.max())
    return Optima(positions, log_likelihoods, ~active)


def _blocked(here: Floats, direction: Floats) -> NDArray[np.bool_]:
    return ((here <= 0) & (direction < 0)) | ((here >= 1) & (direction > 0))


def _promise(score: Floats, information: Floats, fixed: NDArray[np.bool_]) -> Floats:
    """Twice the gain that an undamped step would bring if the likelihood were quadratic."""
    identity, free = np.eye(score.shape[1]), np.where(fixed, 0, score)
    matrix = np.where(fixed[..., None], identity, information * (1 + 1e-12 * identity) + 1e-4 * identity)
    return np.asarray(np.abs((free * np.linalg.solve(matrix, free[..., None])[..., 0]).sum(axis=1)))


def _trials(here: Floats, score: Floats, information: Floats, dampings: Floats, fixed: NDArray[np.bool_]) -> Floats:
    """As ``(point, damping, unknown)``. An unknown that would cross a bound stops on it, and the others adapt."""
    identity, start = np.eye(here.shape[1]), here[:, None]
    matrix = information[:, None] * (1 + 1e-12 * identity) + dampings[:, :, None, None] * identity
    pinned, step = np.repeat(fixed[:, None], dampings.shape[1], axis=1), np.zeros(matrix.shape[:3])
    for _ in range(3):
        system = np.where(pinned[..., None], identity, matrix)
        step = np.linalg.solve(system, np.where(pinned, step, score[:, None])[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=2, keepdims=True) / _LONGEST_STEP, 1)
        pinned = pinned | (start + step < 0) | (start + step > 1)
        step = np.clip(start + step, 0, 1) - start
    return np.asarray(np.clip(start + step, 0, 1))


def choose_starts(likelihood: Likelihood, guess: Floats, count: int) -> Floats:
    """The guess, and the likeliest of many positions that are spread over the bounds; none at which the model fails."""
    usable = np.isfinite(likelihood(guess[None])[0][0])
    if not likelihood.shaping or (usable and count == 1):
        return guess[None][: int(usable)]
    from scipy.stats import qmc

    many = max(count, 4) * (_CANDIDATES if likelihood.solver.is_quick else 4)
    spread = np.tile(guess, (many, 1))
    spread[:, : likelihood.shaping] = qmc.Halton(likelihood.shaping, seed=0).random(many)
    log_likelihoods, _ = likelihood(spread, stiff=False)
    if np.isfinite(log_likelihoods).sum() < count:
        log_likelihoods[: 4 * count] = likelihood(spread[: 4 * count])[0]
    order = np.argsort(-log_likelihoods, kind="stable")[: np.isfinite(log_likelihoods).sum()]
    return np.concatenate([guess[None][: int(usable)], spread[order]])[:count]
