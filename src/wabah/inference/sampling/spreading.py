"""A density whose points are worked out on a Dask cluster. Each has its own seed, so the figures are the same."""

import pickle
import threading
from functools import lru_cache
from typing import Any

import numpy as np

from wabah.engines.batches.cluster import on_workers, worker_threads
from wabah.engines.batches.points import Floats
from wabah.inference.fitting.density import Density, Seeds
from wabah.inference.sampling.stochastic import FilterDensity


class OnCluster(Density):
    """It follows the settings of ``own``."""

    def __init__(self, own: Density, client: Any) -> None:
        super().__init__(own.model, own.observed, own.unknowns, own.threads)
        self._own, self._client = own, client
        more = (own.filter.method,) if isinstance(own, FilterDensity) else ()
        self._recipe = pickle.dumps((type(own), (own.model, own.observed, own.unknowns, own.threads or 1, *more)))

    def log_density(self, positions: Floats, seeds: Seeds) -> Floats:
        settings = {key: value for key, value in vars(self._own).items() if key in ("particles", "lenient")}
        parts = np.array_split(np.arange(len(seeds)), max(1, min(worker_threads(self._client), len(seeds))))
        tasks = ((self._recipe, settings, positions[rows], seeds[rows]) for rows in parts)
        return np.concatenate(list(on_workers(self._client, _log_density, tasks, lambda done: None)))


@lru_cache(maxsize=64)
def _built(recipe: bytes, thread: int) -> Density:
    """Once for each of a worker's threads."""
    kind, arguments = pickle.loads(recipe)
    density: Density = kind(*arguments)
    return density


def _log_density(recipe: bytes, settings: dict[str, Any], positions: Floats, seeds: Seeds) -> Floats:
    vars(density := _built(recipe, threading.get_ident())).update(settings)
    with np.errstate(all="ignore"):
        return density.log_density(positions, seeds)
