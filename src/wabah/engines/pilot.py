"""What one rough solution of the ODE tells of a run's cost and pace. Methods and steps are chosen by it, so that they
depend on the model alone: never on the seed or the number of runs."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wabah.base.errors import WabahError
from wabah.engines.faults import Runaway
from wabah.engines.ode_lanes import SOLVED, OdeLanes
from wabah.engines.planning import Method
from wabah.engines.system import System
from wabah.model.arithmetic import evaluate
from wabah.model.definition import Model
from wabah.model.expression import TIME

# One exact run is affordable up to this many events, fewer in a model with more than ten transitions.
AFFORDABLE_EVENTS = 1e7
_TOLERANCE = 1e-4
_MOST_IN_LANES = 30  # transitions: the tape of more takes longer to assemble than SciPy takes to load
_MOST_STEPS = 2500  # past them, the rest of the run is taken to go on as it has so far


@dataclass(frozen=True)
class Pilot:
    events: float  # in one exact run
    peak_rate: float  # the highest total rate
    pace: float  # the fastest rate at which a compartment grows or relaxes


@lru_cache(maxsize=32)
def pilot(model: Model, until: float) -> Pilot:
    from wabah.engines.ode import solve

    system = System(model)
    try:
        solution = solve(system, np.array([0, until], dtype=np.float64), _TOLERANCE, _MOST_STEPS)
    except WabahError as error:
        # The runs may well be sound where the ODE is not; if they are not, their own error is the one to show.
        rates = evaluate(system.rates(whole=False), {**system.initial, TIME: 0})
        rate = sum(rate for rate in rates if 0 < rate < math.inf)
        return Pilot(math.inf if isinstance(error, Runaway) else rate * until, rate, 0)
    flow, path = solution.flow, solution.path
    totals = np.nan_to_num(flow.rates(path), nan=0, posinf=0).sum(axis=0)
    paces, sliver = [0.0], min(1, 0.01 * (path[: flow.size].max() or 1))
    for point in path[:, :: math.ceil(path.shape[1] / 200)].T:
        # The steepness of a rate in the last sliver of a count, or on a threshold, sets no pace.
        lifted = np.concatenate([np.maximum(point[: flow.size], sliver), point[flow.size :]])
        if flow.switches and (flow.switches(lifted) % 1).any():
            continue
        paces.append(flow.pace(lifted))
    events = sum(solution.values[label][-1] for label in model.transitions) * until / (solution.end or until)
    return Pilot(float(events), float(totals.max()), float(max(paces)))


@lru_cache(maxsize=32)
def expected_events(model: Model, until: float) -> float:
    """About how many events one exact run has. SciPy is loaded only for a stiff, switching or large model."""
    if 0 < len(model.transitions) <= _MOST_IN_LANES:
        with suppress(WabahError):
            lanes = OdeLanes(System(model), np.array([until], dtype=np.float64), Method("ode", tolerance=_TOLERANCE))
            totals, (outcome,) = lanes.solve({}, 1, 1)
            if outcome == SOLVED:
                return float(sum(totals[label].sum() for label in model.transitions))
    return pilot(model, until).events


def exact_is_affordable(model: Model, until: float) -> bool:
    return expected_events(model, until) * max(1, len(model.transitions) / 10) <= AFFORDABLE_EVENTS
