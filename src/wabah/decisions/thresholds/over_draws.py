"""A target's figure for each of a posterior's draws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.decisions.outcomes import Floats
from wabah.decisions.sparse_figures import theory_of
from wabah.decisions.thresholds.axes import Axis
from wabah.decisions.thresholds.objective import Objective
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.targets import Target
from wabah.model.definition import Model

SURE = 0.95
MANY, SOME, FEW = 2000, 400, 100  # draws: for the quick theory, for the ODE in lanes, and for anything slower


def is_quick(model: Model, target: Target) -> bool:
    """Whether a reading among many takes well under a millisecond."""
    if target.theoretical:
        return not model.events and theory_of(model).is_quick
    return target.kind == "ode" and not model.events and len(model.compartments) <= 30


def default_draws(model: Model, target: Target) -> int:
    return (MANY if target.theoretical else SOME) if is_quick(model, target) else FEW


def needed(chance: float, count: int) -> int:
    """How many of so many draws make up a chance."""
    return max(1, math.ceil(chance * count - 1e-9))


class OverDraws(Objective):
    """As an objective, it reads the draw that decides whether the target is met with a ``chance``.

    ``each`` has the drawn names as further axes.
    """

    def __init__(
        self, model: Model, target: Target, axes: Sequence[Axis], drawn: Mapping[str, Floats], **asked: Any
    ) -> None:
        super().__init__(model, target, axes, **asked)
        self.chance, self._asked, self._drawn = SURE, asked, list(drawn)
        self._draws = np.column_stack(list(drawn.values())) if drawn else np.empty((1, 0))
        more = [Axis(key, own[0], own.min(), own.max(), "given") for key, own in drawn.items()]
        self.each = Objective(model, target, [*axes, *more], **asked)
        self.each.together = True

    def __len__(self) -> int:
        return len(self._draws)

    def at(self, points: Floats, draws: NDArray[np.intp]) -> Readings:
        """Each point with its own draw."""
        found = self.each(np.hstack([points, self._draws[draws]]))
        self.fault, self.interpolated = self.each.fault, self.each.interpolated
        return found

    def table(self, points: Floats) -> Readings:
        """As ``(point, draw)``."""
        flat = self.at(np.repeat(points, len(self), axis=0), np.tile(np.arange(len(self)), len(points)))
        return flat[np.arange(len(points) * len(self)).reshape(len(points), len(self))]

    def _deciding(self, table: Readings) -> NDArray[np.intp]:
        """A draw without a figure misses the target: NaN is sorted last."""
        return table.margin.argsort(axis=1, kind="stable")[:, needed(self.chance, len(self)) - 1]

    def _read(self, values: dict[str, Floats], all_runs: bool) -> Floats:
        table = self.table(np.column_stack(list(values.values())))
        found = table[np.arange(len(table.margin)), self._deciding(table)]
        return np.array([found.figure, found.low, found.high, found.level, found.margin < 0])

    def deciding(self, values: Mapping[str, float]) -> Objective:
        (draw,) = self._deciding(self.table(np.array([[values[key] for key in self.names]])))
        model = self.model.with_values(dict(zip(self._drawn, self._draws[draw].tolist(), strict=True)))
        return Objective(model, self.target, self.axes, **self._asked)
