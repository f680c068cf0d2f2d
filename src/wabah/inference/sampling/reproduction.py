"""Reproduction numbers of many draws: the one that ``analyze`` gives, and the instantaneous one along their paths."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.batches.points import Floats, Starts
from wabah.model.definition import Model
from wabah.model.fractions import in_individuals, individuals
from wabah.theory.budget import excess
from wabah.theory.early.batches import Batches
from wabah.theory.early.invasion import reproduction_number
from wabah.theory.time_varying.effective import reproduction_in
from wabah.theory.time_varying.interventions import repeating

_AT_ONCE = 2e6  # entries of the matrices of all draws and times


def before_chance(model: Model) -> Model:
    """Without the events that draw at random, so that its theory is that of the start."""
    return replace(model, events=tuple(each for each in model.events if not replace(model, events=(each,)).has_draws))


def r0_of_draws(model: Model, values: Mapping[str, Floats], wanted: NDArray[np.intp]) -> Floats:
    """NaN where there is none. If each draw needs a theory of its own, only those ``wanted`` have one."""
    names, table = tuple(values), np.array(list(values.values()))
    distinct, which = np.unique(table, axis=1, return_inverse=True)

    def number_at(point: int) -> float:
        with suppress(WabahError):
            found = reproduction_number(model.with_values(dict(zip(names, distinct[:, point].tolist(), strict=True))))
            return math.nan if found is None else found
        return math.nan

    numbers = np.full(distinct.shape[1], np.nan)
    if not (repeating(model) or excess(model)):
        starts = Starts(model, names, "nearest")(dict(zip(names, distinct, strict=True)), len(numbers))[0]
        for points, r0, *_ in Batches(in_individuals(model), names).solve(np.array([starts[n] for n in names]), False):
            numbers[points] = r0
        if not all(math.isclose(numbers[point], number_at(point), rel_tol=1e-5) for point in (0, -1)):
            numbers[:] = np.nan  # the batches follow a population's shares, which matters only where it grows
    left = np.flatnonzero(np.isnan(numbers))
    left = left if len(left) <= len(wanted) else np.intersect1d(left, which.ravel()[wanted])
    with watcher().task(Message("posterior.theory")) as advance:
        for done, point in enumerate(left.tolist(), 1):
            numbers[point] = number_at(point)
            advance(done / len(left))
    return np.asarray(numbers[which.ravel()])


def along_paths(
    model: Model, values: Mapping[str, Floats], paths: Mapping[str, Floats], times: Floats
) -> Floats | None:
    """As ``(draw, time)``, like the ``paths``; None if the model has no such number."""
    if not model.infected or excess(model):
        return None
    shape = next(iter(paths.values())).shape
    given = {key: np.broadcast_to(column[:, None], shape) for key, column in values.items() if key in model.parameters}
    given |= {key: paths[key] for key in model.set_by_events}
    given |= {key: paths[key] * individuals(model) for key in model.compartments}
    step = max(1, int(_AT_ONCE / (len(times) * len(model.transitions) * len(model.infected))))
    counted, found = in_individuals(model), np.full(shape, np.nan)
    with suppress(WabahError, np.linalg.LinAlgError):
        for rows in (slice(first, first + step) for first in range(0, shape[0], step)):
            own = {key: each[rows].ravel().astype(np.float64) for key, each in given.items()}
            found[rows] = reproduction_in(counted, own, np.tile(times, len(found[rows]))).reshape(-1, len(times))
    return found if np.isfinite(found).any() else None
