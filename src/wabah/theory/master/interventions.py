"""What events do to whole sets of states, with every outcome of a random move and its chance."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.events import effect
from wabah.engines.expressions.function import Function
from wabah.engines.faults import endless_events, event_fault
from wabah.engines.kernel.driver import MAX_CASCADE
from wabah.engines.system import System
from wabah.model.expression import TIME, names_in
from wabah.theory.master.budget import StateBudget
from wabah.theory.master.states import Floats, Indices, Outcomes, distinct, joined, runs_of, sums, unchanged

_NEGLIGIBLE = 1e-25  # an outcome with a smaller chance is dropped, and so counts towards the error bound
_OUTCOMES_A_STATE = 20


def at_time(function: Function, states: Floats, time: float) -> Floats:
    """The values of a function of time and the variables."""
    return function(np.vstack([np.full(states.shape[1], time), states]))


def memory_names(system: System) -> list[str]:
    """The variables that remember whether each ``when`` condition held."""
    return [f"#held{index}" for index in system.conditions]


class Interventions:
    """The events of a system whose states have the rows ``variables``."""

    def __init__(self, system: System, variables: Sequence[str]) -> None:
        self.system, self.variables = system, list(variables)
        inputs = [TIME, *variables]
        self._held = [self.variables.index(name) for name in memory_names(system)]
        self._conditions = Function(list(system.conditions.values()), inputs)
        self._effects = []
        for index, event in enumerate(system.events):
            assigned, _ = effect(system, replace(event, moves=()), whole=True, random=False)
            _, valid = effect(system, event, whole=True, random=False)
            values = [*assigned.values(), *(move.rate for move in event.moves)]
            if event.when is not None and TIME in names_in(*values):
                raise WabahError(Message("distribution.when_uses_time", event=index + 1), Message("distribution.use"))
            self._effects.append(Function([valid, *values], inputs))

    def fire(self, index: int, states: Floats, time: float, budget: StateBudget) -> Outcomes:
        """One event, without those that it sets off."""
        event, row = self.system.events[index], self.variables.index
        valid, *values = at_time(self._effects[index], states, time)
        if not (valid == 1).all():
            state = dict(zip(self.variables, states[:, np.argmin(valid == 1)].tolist(), strict=True))
            raise event_fault(self.system, index, state, time)
        result = unchanged(states.copy())
        for target, value in zip(event.assignments, values, strict=False):
            result.states[row(target)] = value
        # Those who have not moved yet, and the share of each compartment that earlier moves have claimed.
        sources = list(dict.fromkeys(source for move in event.moves for source in move.left))
        left = states[[row(source) for source in sources]]
        claimed = np.zeros_like(left)
        result.states[[row(source) for source in sources]] = left
        for move, share in zip(event.moves, values[len(event.assignments) :], strict=True):
            (source,) = move.left
            k = sources.index(source)
            chance = np.minimum(share / np.maximum(1 - claimed[k], 1e-300), 1)
            claimed[k] += share
            which, moved, chances = _binomials(left[k], chance[result.origin], result.chance, budget)
            result, left = result.take(which)._replace(chance=chances), left[:, which]
            left[k] -= moved
            result.states[row(source)] -= moved
            for target in move.right:
                result.states[row(target)] += moved
        return result

    def settle(self, states: Floats, time: float, budget: StateBudget) -> Outcomes:
        """The events whose conditions have turned true, and those that they set off: the first in the file first."""
        if not self._held:
            return unchanged(states)
        size, events = len(states), list(self.system.conditions)
        # While they are under way, states carry extra rows that say which events are still to happen.
        going = unchanged(np.vstack([states, np.zeros((len(events), states.shape[1]))]))
        settled, index = [], events[0]
        for _ in range(MAX_CASCADE):
            budget.spend(100_000 + 50 * going.states.size)
            holds = at_time(self._conditions, going.states[:size], time) != 0
            going.states[size:] = np.maximum(going.states[size:], holds > going.states[self._held])
            going.states[self._held] = holds
            waiting = np.asarray(going.states[size:].any(axis=0))
            settled.append(going._replace(states=going.states[:size]).take(~waiting))
            if not waiting.any():
                return joined(settled)
            going = going.take(waiting)
            first, fired = going.states[size:].argmax(axis=0), []
            for k in np.unique(first).tolist():
                group, index = going.take(first == k), events[k]
                group.states[size + k] = 0
                after = self.fire(index, group.states[:size], time, budget)
                due = group.states[size:, after.origin]
                fired.append(group.then(after._replace(states=np.vstack([after.states, due]))))
            going = joined(fired)
            rows, places = distinct(np.vstack([going.states, going.origin]))
            going = Outcomes(rows[:-1], rows[-1].astype(np.intp), sums(places, going.chance, rows.shape[1]))
        raise endless_events(index, time)


def _binomials(counts: Floats, chances: Floats, weights: Floats, budget: StateBudget) -> tuple[Indices, Floats, Floats]:
    """Every number of successes worth keeping: which trial it belongs to, the number, and its weighted chance."""
    from scipy.stats import binom

    variance = counts * chances * (1 - chances)
    reach = np.where(variance > 0, 20 + np.sqrt(400 + 120 * variance), 0)  # Bernstein: the rest is below e^-60
    least = np.maximum(np.floor(counts * chances - reach), 0)
    lengths = np.minimum(np.ceil(counts * chances + reach), counts) - least + 1
    budget.hold(lengths.sum() // _OUTCOMES_A_STATE)
    budget.spend(300 * lengths.sum())
    which, offset = runs_of(lengths.astype(np.intp))
    moved = (least[which] + offset).astype(np.float64)
    weighted = weights[which] * binom.pmf(moved, counts[which], chances[which])
    keep = weighted > _NEGLIGIBLE
    return which[keep], moved[keep], weighted[keep]
