"""The likelihood of a long record for a model with constant parameters, when it is the months ahead that matter."""

from functools import cached_property

import numpy as np

from wabah.engines.batches.points import Floats
from wabah.inference.fitting.density import Seeds
from wabah.inference.fitting.likelihood import FLOOR, Likelihood
from wabah.inference.fitting.observing import DISPERSION, log_pmf
from wabah.inference.fitting.unknowns import Unknown
from wabah.surveillance.periods import PER_YEAR

LEAST_NOISE = Unknown(DISPERSION, 0.02, 2, 0.2, 0.0)  # no model follows real counts to better than 14%
_MOST_A_YEAR = 24  # errors of neighbouring weeks go together, so a year counts for no more periods than this
_HALF_LIFE = 1.0  # of a period's weight, in years


class RecentLikelihood(Likelihood):
    """Of one series of weeks or months, in which a period weighs less the older it is."""

    @cached_property
    def weights(self) -> Floats:
        per_year, known = PER_YEAR[self.observed.series[0].timed.calendar.scale], self.observed.known
        weights = 0.5 ** (np.arange(len(known))[::-1][known] / per_year / _HALF_LIFE)
        return np.asarray(weights * min(1, _MOST_A_YEAR / per_year) / weights.mean())

    def log_density(self, positions: Floats, seeds: Seeds) -> Floats:
        means = self.means(positions, stiff=False)[:, self.observed.known] + FLOOR
        found = log_pmf(self.counts, means, self.dispersions(positions)[:, :1]) @ self.weights
        return np.where(np.isfinite(found), found, -np.inf)
