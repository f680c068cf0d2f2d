"""What runs of a model lead one to expect of all the observed series."""

from collections.abc import Mapping, Sequence

import numpy as np

from wabah.engines.batches.points import Arrays, Floats
from wabah.engines.expressions.function import Function
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.observing import Means
from wabah.model.definition import Model
from wabah.model.expression import ZERO, names_in


class Expectation:
    """For runs in which the ``varied`` names have values of their own. Periods are as in ``observed.counts``."""

    def __init__(self, model: Model, observed: Observed, varied: Sequence[str] = ()) -> None:
        self._observed, self._transitions = observed, model.transitions
        self._means = [Means(model, each.observation, varied) for each in observed.series]
        formulas = model.expand([each.observation.dispersion or ZERO for each in observed.series], varied)
        self.dispersing = names_in(*formulas)
        self._dispersions = Function(formulas, self.dispersing)

    def means(self, paths: Arrays, values: Mapping[str, Floats]) -> Floats:
        """As ``(run, period)``, from paths at ``observed.times``. The reporting is that at a period's end."""
        found, times, any_path = [], self._observed.times, next(iter(paths.values()))
        for means, rows in zip(self._means, self._observed.rows, strict=True):
            own = {"": any_path[:, rows[1:]]}
            for key in paths.keys() & means.inputs:
                is_summed = key in self._transitions and rows[-1] - rows[0] >= len(rows)
                path = paths[key][:, : rows[-1] + 1]
                own[key] = np.add.reduceat(path, rows[:-1] + 1, axis=1) if is_summed else path[:, rows[1:]]
            found.append(means(own, times[rows[1:]], values))
        return np.concatenate(found, axis=1)

    def dispersions(self, values: Mapping[str, Floats], count: int) -> Floats:
        """As ``(run, period)``: 0 without negative binomial noise, and NaN where one would be negative."""
        table = np.array([values[key] for key in self.dispersing], dtype=np.float64)
        found = self._dispersions(table.reshape(len(self.dispersing), count)).T
        sizes = [len(each.timed.counts) for each in self._observed.series]
        return np.repeat(np.where(found >= 0, found, np.nan), sizes, axis=1)
