"""The ODE on the lane kernel where an explicit solver will do, and by SciPy where it will not."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.ensembles.step import NOW, REACH
from wabah.engines.expressions.ranges import vanishes
from wabah.engines.expressions.switches import gaps, jumps_in_time
from wabah.engines.planning import Method, make_plan
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.expression import call, name, names_in

Floats = NDArray[np.float64]
Arrays = dict[str, NDArray[Any]]

SOLVED, STIFF, FAILED, UNTRIED = range(4)
_STEPS, _MOST_ODE_STEPS = "#steps", 20_000


class OdeLanes:
    """A system's ODE on the lane kernel; ``ensemble`` is None if an explicit solver will not do for it."""

    def __init__(self, system: System, times: Floats, method: Method) -> None:
        self.model, self.times, self.limit = system.model, times, _MOST_ODE_STEPS + 10 * len(times)
        self.ensemble: Ensemble | None = None
        plain = all(vanishes(each.rate, {source}) for each in system.transitions.values() for source in each.left)
        jumps = jumps_in_time([each.rate for each in system.transitions.values()])
        foreseeable = set(names_in(*jumps)).isdisjoint([*system.compartments, *self.model.set_by_events])
        kinks = gaps(each.rate for each in system.transitions.values())
        foreseeable &= set(names_in(*kinks)).isdisjoint(system.compartments)
        if plain and foreseeable and not system.conditions:
            plan = make_plan(system, times, method)
            # A fault ends its own lane, with an infinite count of steps, and leaves the others running.
            reach = plan.step.updates[REACH.value]
            step = replace(plan.step, updates={**plan.step.updates, REACH.value: call("if", reach >= 0, reach, NOW)})
            steps = call("if", reach >= 0, name(_STEPS) + 1, math.inf)
            with suppress(WabahError):
                self.ensemble = Ensemble(
                    replace(plan, step=step, halt=name(_STEPS) >= self.limit, tallies={_STEPS: steps})
                )

    def solve(self, starts: Mapping[str, Floats], count: int, threads: int | None) -> tuple[Arrays, NDArray[np.intp]]:
        """The variables as ``(point, time)``, and how each point fared."""
        if self.ensemble:
            with suppress(WabahError):
                result = self.ensemble.run(1, 0, threads, values=starts)
                steps = result[_STEPS][:, -1]
                return result, np.select([steps < self.limit, steps < math.inf], [SOLVED, STIFF], FAILED)
        return unsolved(self.model, count, self.times), np.full(count, UNTRIED)


def unsolved(model: Model, count: int, times: Floats) -> Arrays:
    variables = [*model.compartments, *model.transitions, *model.set_by_events]
    return {variable: np.full((count, len(times)), np.nan) for variable in variables}


def solve_carefully(model: Model, times: Floats, method: Method, result: Arrays, point: int) -> None:
    """By SciPy, which copes with stiffness and conditions, and tells a real fault from a step's overshoot."""
    from wabah.engines.deterministic import ode

    system = System(model, rounding="none")
    for variable, path in ode.solve(system, times, method.tolerance or ode.DEFAULT_TOLERANCE).values.items():
        if variable in result:
            result[variable][point] = path
