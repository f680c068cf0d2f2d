"""How far counts stray from their means: the variance is mean + dispersion * mean^2. Places inform each other's."""

import numpy as np
from scipy.special import gammaln, softmax

from wabah.inference.forecasting.history import History
from wabah.surveillance.case_data import Grid

DISPERSIONS = np.geomspace(2e-4, 8, 20)
_LOGS = np.log(DISPERSIONS)
_CENTRE, _VARIANCE = np.log(0.15), 4.0  # of the prior of a log dispersion
_LEAST_VARIANCE, _ROUNDS = 0.25, 5  # of the prior that the places give, and the steps of EM that find it


class Spread:
    """The negative binomial likelihood of each dispersion, whose costly terms are the same at every origin."""

    def __init__(self, history: History) -> None:
        self._cases = history.cases
        self._sizes = 1 / (DISPERSIONS[:, None, None] * history.past.unrest)
        self._constant = gammaln(self._cases + self._sizes) - gammaln(self._sizes) + self._sizes * np.log(self._sizes)

    def posterior(self, mean: Grid, weights: Grid, absorbed: Grid) -> Grid:
        """(origin, place, dispersion). ``absorbed`` is the share of the degrees of freedom that the coefficients took,
        without which the residuals would promise too much."""
        terms = (
            constant - (self._cases + size) * np.log(mean + size)
            for constant, size in zip(self._constant, self._sizes, strict=True)
        )
        logs = np.stack([np.einsum("opt,opt->op", weights, each) for each in terms], axis=-1)
        periods = weights.sum(axis=-1, keepdims=True)
        typical = np.exp((weights * np.log(mean)).sum(axis=-1, keepdims=True) / np.maximum(periods, 1e-9))
        logs += 0.5 * absorbed[..., None] * periods * np.log(DISPERSIONS + 1 / typical)
        chances = softmax(logs - (_LOGS - _CENTRE) ** 2 / (2 * _VARIANCE), axis=-1)
        places = logs.shape[1]
        for _ in range(_ROUNDS * (places > 2)):
            together = chances.sum(axis=1, keepdims=True)
            squares = (_LOGS - (together @ _LOGS / places)[..., None]) ** 2
            variance = ((together * squares).sum(axis=-1, keepdims=True) + _VARIANCE) / (places + 1)
            chances = softmax(logs - squares / (2 * np.maximum(variance, _LEAST_VARIANCE)), axis=-1)
        return np.asarray(chances)


def typical(chances: Grid) -> Grid:
    """(origin, place, 1): the geometric mean of a posterior."""
    return np.asarray(np.exp(chances @ _LOGS)[..., None])
