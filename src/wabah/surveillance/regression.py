"""The one seasonal regression: log-linear in harmonics of the year and any other columns, for many series at once.

It is fitted by iteratively reweighted least squares: McCullagh and Nelder (1989), Generalized Linear Models, 2.5.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wabah.surveillance.case_data import Grid


class Regression(NamedTuple):
    """For each series: the coefficients at the posterior's mode, their covariance, and the fitted means."""

    coefficients: Grid
    covariance: Grid
    mean: Grid


def harmonics(years: NDArray[Any], count: int) -> Grid:
    """(period, 2 * count): the cosines of the first harmonics of the year, then their sines."""
    angles = 2 * np.pi * years[:, None] * np.arange(1, count + 1)
    return np.hstack([np.cos(angles), np.sin(angles)])


def regress(
    counts: Grid,
    design: Grid,
    weights: Grid,
    start: Grid,
    *,
    steps: int,
    precision: Grid | float,
    centre: Grid | float = 0.0,
    offset: Grid | float = 0.0,
    dispersion: Grid | float = 0.0,
    lowest: float = -30.0,
    longest: Grid | float = np.inf,
) -> Regression:
    """``weights`` and the means to ``start`` from are of (..., period), and ``design`` is of (period, column), or of
    (..., period, column) if the series differ in it.

    A count has the variance mean + ``dispersion`` * mean^2, over its weight. Each coefficient has a normal prior with
    this ``centre`` and ``precision``. No log of a mean is below ``lowest``, and no count pulls it up by more than
    ``longest`` in a step.
    """
    size, mean, shared = design.shape[-1], start, design.ndim == 2
    if shared:
        products = (design[:, :, None] * design[:, None, :]).reshape(len(design), size**2)

    def times(vectors: NDArray[Any], matrix: Grid) -> Grid:
        return np.asarray(vectors @ matrix if shared else (vectors[..., None, :] @ matrix)[..., 0, :])

    across = design.swapaxes(-1, -2)
    for step in range(1, steps + 1):
        working = weights * mean / (1 + dispersion * mean)
        response = np.log(mean) - offset + np.minimum(counts / mean - 1, longest)
        information = working @ products if shared else (across * working[..., None, :]) @ design
        information = information.reshape(*working.shape[:-1], size**2)
        information[..., :: size + 1] += precision
        information = information.reshape(*working.shape[:-1], size, size)
        score = times(working * response, design) + precision * centre
        if step < steps:
            coefficients = np.linalg.solve(information, score[..., None])[..., 0]
        else:
            covariance = np.linalg.inv(information)
            coefficients = (covariance @ score[..., None])[..., 0]
        mean = np.exp(np.clip(times(coefficients, across) + offset, lowest, 40))
    return Regression(np.asarray(coefficients), np.asarray(covariance), mean)


def predictor_variance(fit: Regression, design: Grid) -> Grid:
    """(..., period): the variance of the log of each fitted mean."""
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    return np.asarray(fit.covariance.reshape(*fit.coefficients.shape[:-1], -1) @ products.T)
