"""A place's own members: negative binomial autoregressions, fitted for all places and many origins at once.

The log of a period's mean is linear in the logs of moving averages of the counts before it, and in harmonics of the
year. All members have the same columns, so their mean is one more set of coefficients.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wabah.inference.forecasting.history import ORDERS, OWN, History
from wabah.inference.forecasting.scores import Indices
from wabah.surveillance.case_data import Grid
from wabah.surveillance.regression import Regression, regress

FIXED = 1e-4  # the standard deviation of a coefficient that is held at its prior
_OUTLIER = 10  # standard deviations, beyond which a count pulls no harder


class Member(NamedTuple):
    """Of (origin, place, ...). ``absorbed`` is the share of the degrees of freedom that the coefficients took."""

    coefficients: Grid
    covariance: Grid
    absorbed: Grid


@dataclass(frozen=True, eq=False)
class Fitting:
    """What the members of some origins share: the share of a ``season`` that each place has shown, and the means and
    the ``dispersion`` of a first fit."""

    history: History
    origins: Indices
    season: Grid
    mean: Grid
    dispersion: Grid

    def regress(
        self, design: Grid, offset: Grid, weights: Grid, centre: Grid, sd: Grid, steps: int = 2, *, pooled: bool = False
    ) -> Regression:
        """With normal priors. If ``pooled``, all places are one series, and the axis of places has length 1."""
        dispersion = self.dispersion * self.history.past.unrest
        grids = [self.history.cases, weights, self.mean, offset, dispersion]
        if pooled:
            grids = [each.reshape(*each.shape[:-2], 1, -1) for each in grids]
            design = design.reshape(*design.shape[:-3], 1, -1, design.shape[-1])
        cases, weights, mean, offset, dispersion = grids
        return regress(
            cases,
            design,
            weights,
            mean,
            steps=steps,
            precision=np.maximum(sd, FIXED) ** -2.0,
            centre=centre,
            offset=offset,
            dispersion=dispersion,
            lowest=-12,
            longest=_OUTLIER * np.sqrt(dispersion + 1 / mean),
        )

    def member(self, centre: Grid, sd: Grid, memory: float = np.inf, steps: int = 2) -> Member:
        """The columns that ``sd`` does not reach are held at their ``centre``. ``memory`` is a half-life in years."""
        history, free = self.history, sd.shape[-1]
        size, weights = history.design.shape[-1], history.weights(self.origins, memory)
        coefficients = np.zeros((*weights.shape[:2], size))
        coefficients[..., : centre.shape[-1]] = centre
        offset = history.past.anchor
        if coefficients[..., free:].any():
            offset = offset + np.einsum("ptk,opk->opt", history.design[..., free:], coefficients[..., free:])
        fit = self.regress(history.design[..., :free], offset, weights, coefficients[..., :free], sd, steps)
        covariance = np.zeros((*coefficients.shape, size))
        coefficients[..., :free], covariance[..., :free, :free] = fit.coefficients, fit.covariance
        left = (np.einsum("opii->opi", fit.covariance) / np.maximum(sd, FIXED) ** 2).sum(axis=-1)
        return Member(coefficients, covariance, (free - left) / np.maximum(weights.sum(axis=-1), 1))

    def prior(self, harmonics: int, freedom: float = 1.0) -> tuple[Grid, Grid]:
        """Means and standard deviations: recent counts carry on, and fade slowly towards the long average.

        What acts in every period is smaller for weeks, of which more compound.
        """
        months = self.history.months
        sd = np.empty((*self.season.shape, OWN.stop + 2 * harmonics))
        sd[..., OWN] = 0.1 * months, 0.375 * freedom, 0.225 * freedom, 0.15 * freedom * months**0.7
        sd[..., OWN.stop :] = self.season[..., None] * 0.3 / ORDERS[: 2 * harmonics] * months**0.8
        return np.array([0, 0.8, 0.8, 0.8 ** (months**0.4)]), sd


def own_members(fitting: Fitting) -> Member:
    """The mean of three: on the whole record, on the recent years, and with a sharp season."""
    members = (
        fitting.member(*fitting.prior(2)),
        fitting.member(*fitting.prior(2), memory=4),
        fitting.member(*fitting.prior(4, freedom=0.5)),
    )
    return Member(*(np.mean(each, axis=0) for each in zip(*members, strict=True)))


def fallback(fitting: Fitting) -> Member:
    """The recent level holds: no season, no drift, and no pull towards the long average."""
    return fitting.member(np.array([0, 1, 0.95, 1]), np.array([FIXED, 0.025, 0.015]), memory=4)


def mixed(ours: Grid, theirs: Grid, shares: Grid) -> Grid:
    """``shares`` of the way from one to the other, along their first axes."""
    return np.asarray((ours.T * (1 - shares.T) + theirs.T * shares.T).T)


def means(history: History, coefficients: Grid) -> Grid:
    """(origin, place, period): each count's mean, given those before it."""
    logs = history.past.anchor + (history.design @ coefficients[..., None])[..., 0]
    return np.asarray(np.exp(np.clip(logs, -12, 40)))
