"""``Density``: what a search climbs and a sampler explores."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wabah.engines.batches.points import Floats
from wabah.inference.fitting.observed import Observed
from wabah.inference.fitting.unknowns import Unknown
from wabah.model.definition import Model

Seeds = NDArray[np.int64]


class Density:
    """The likelihood of some ``unknowns`` of a model that is worked out.

    Positions are arrays of ``(point, unknown)``, each between 0 and 1. A position is its value's rank under the prior,
    so the prior is even over them, and the likelihood alone is the posterior's density.
    """

    def __init__(self, model: Model, observed: Observed, unknowns: Sequence[Unknown], threads: int | None) -> None:
        self.model, self.observed, self.unknowns, self.threads = model, observed, unknowns, threads

    def values(self, positions: Floats) -> dict[str, Floats]:
        return {each.name: each.value(column) for each, column in zip(self.unknowns, positions.T, strict=True)}

    def log_density(self, positions: Floats, seeds: Seeds) -> Floats:
        """Minus infinity where the model fails. If it is an estimate, each point's depends on its seed alone, and its
        exponential is unbiased."""
        raise NotImplementedError
