"""Whether the ODE has held a count at zero which the rates as written would take below it."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.engines.expressions.function import Function
from wabah.engines.system import System

if TYPE_CHECKING:
    from wabah.engines.deterministic.ode import Solution

_MOST_NAMED = 5


def first_held(gains: NDArray[np.float64], losses: NDArray[np.float64], times: NDArray[np.float64]) -> float | None:
    """Of the moments at which a count is empty, the first at which it loses more than it gains, rounding aside."""
    return min(times[losses > gains * (1 + 1e-6) + 1e-12].tolist(), default=None)


def held_warning(since: dict[str, float | None]) -> str:
    """Empty if no compartment has a time."""
    found = sorted((time, name) for name, time in since.items() if time is not None)
    names = [name for _, name in found[:_MOST_NAMED]] + ["…"] * (len(found) > _MOST_NAMED)
    return Message("engine.held_at_zero", names=names, time=found[0][0]) if found else ""


def held_in(system: System, solution: "Solution") -> str:
    """Judged at every point that the solver passed through, so a short spell between two outputs counts too."""
    flow, since = solution.flow, dict[str, float | None]()
    for row, compartment in enumerate(system.compartments):
        if compartment in flow.fading and (empty := solution.path[row] < flow.layer).any():
            points = solution.path[:, empty]
            points[row] = 0
            own = [each for each in system.transitions.values() if each.change.get(compartment)]
            changes = np.array([each.change[compartment] for each in own])
            flows = changes[:, None] * Function([each.rate for each in own], flow.inputs)(points) if own else 0 * points
            flows[~np.isfinite(flows)] = 0  # 0 / 0, in an empty population
            since[compartment] = first_held(flows.clip(min=0).sum(axis=0), -flows.clip(max=0).sum(axis=0), points[-1])
    return held_warning(since)
