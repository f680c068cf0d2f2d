"""R-hat and effective sample sizes, of split and rank-normalised chains.

Source: Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), Bayesian Anal. 16, 667.
"""

import math

import numpy as np
from scipy.special import ndtri

from wabah.engines.batches.points import Floats

MOST_R_HAT, LEAST_ESS = 1.01, 400


def r_hat(draws: Floats) -> float:
    """Of ``(chain, draw)``: the larger of those for the location and for the spread. NaN if all draws are equal."""
    halves = _split(draws)
    return max(_scale_reduction(_normalised(each)) for each in (halves, np.abs(halves - np.median(halves))))


def bulk_ess(draws: Floats) -> float:
    return _effective_size(_normalised(_split(draws)))


def tail_ess(draws: Floats) -> float:
    """The smaller of those for the 5% and the 95% quantile."""
    return min(_effective_size(_split(draws <= end).astype(np.float64)) for end in np.quantile(draws, [0.05, 0.95]))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.vstack([draws[:, :half], draws[:, -half:]])


def _normalised(draws: Floats) -> Floats:
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - (counts - 1) / 2)[which].reshape(draws.shape)
    return np.asarray(ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)))


def _scale_reduction(chains: Floats) -> float:
    length, within, between = chains.shape[1], chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    if not np.ptp(chains):
        return math.nan
    return math.sqrt((length - 1) / length + between / within) if np.ptp(chains, axis=1).any() else math.inf


def _effective_size(chains: Floats) -> float:
    """Autocorrelations are added in pairs, which Geyer's rule keeps positive and falling."""
    if not np.ptp(chains):
        return math.nan
    length, off = chains.shape[1], chains - chains.mean(axis=1, keepdims=True)
    covariances = np.fft.irfft(np.abs(np.fft.rfft(off, 2 * length)) ** 2)[:, :length].mean(axis=0) / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + chains.mean(axis=1).var(ddof=1))
    correlations[0] = 1
    pairs = correlations[: length - length % 2].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlations[2 * end], 0)
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
