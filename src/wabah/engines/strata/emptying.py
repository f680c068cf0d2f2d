"""Counts that the ODE on arrays has held at zero."""

from contextlib import suppress

import numpy as np

from wabah.engines.deterministic.emptying import first_held, held_warning
from wabah.engines.planning import Method
from wabah.engines.strata.ensemble import Stiff, ensemble_of
from wabah.engines.strata.recording import Recording
from wabah.engines.strata.steps import without_factor
from wabah.engines.strata.system import ArraySystem
from wabah.model.definition import Model
from wabah.model.expression import TIME
from wabah.model.strata.algebra import evaluate_arrays

_MOST_TIMES, _MOST_VALUES = 1000, 5_000_000


def held_on_arrays(model: Model, system: ArraySystem, method: Method, until: float) -> str:
    """What was recorded may be only sums. So a model with a rate that is not proportional to its source is solved once
    more, for every cell."""
    needs = ((flow.rate, term) for flow in system.flows for term in flow.needs)
    doubtful = {term.variable for rate, term in needs if without_factor(rate, system.held(term)) is None}
    if not doubtful:
        return ""
    count = np.clip(_MOST_VALUES // sum(flow.cells.count for flow in system.flows), 20, _MOST_TIMES)
    times, since = np.linspace(0, until, count + 1), dict[str, float | None]()
    with suppress(Stiff):
        ensemble = ensemble_of(model, method, until, Recording.of(model, [*model.compartments, *model.set_by_events]))
        state = {named: paths[0] for named, paths in ensemble.run(times, 1, 0, 1).items()} | {TIME: times[:, None]}
        owners = system.arrays.compartments
        state |= {variable: state[own] / [*owners.values()].count(own) for variable, own in owners.items()}  # stages
        rates = evaluate_arrays([flow.rate for flow in system.flows], state)
        for variable in sorted(doubtful):
            gains, losses = np.zeros((2, *state[variable].shape))
            for flow, rate in zip(system.flows, rates, strict=True):
                amounts = np.where(np.isfinite(rate), rate, 0) * np.ones((len(times), flow.cells.count))
                for term in (term for term in flow.changes if term.variable == variable):
                    np.add.at((gains if term.amount > 0 else losses).T, term.cells, abs(term.amount) * amounts.T)
            empty = state[variable] <= 0
            if (time := first_held(gains[empty], losses[empty], times[empty.nonzero()[0]])) is not None:
                since[owners[variable]] = min(time, since.get(owners[variable]) or time)
    return held_warning(since)
