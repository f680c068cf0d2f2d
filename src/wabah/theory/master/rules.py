"""A model as a Markov chain: what a state is, how fast each transition leaves it, and where that leads."""

from typing import Literal

import numpy as np

from wabah.base.messages import Message
from wabah.engines.expressions.function import Function
from wabah.engines.faults import bad_rate
from wabah.engines.system import System
from wabah.model.expression import TIME, names_in
from wabah.theory.master.budget import StateBudget
from wabah.theory.master.interventions import Interventions, at_time, memory_names
from wabah.theory.master.states import Floats, Indices, Mask, Outcomes

CASES = "#cases"
# The whole course, or only what is needed for the time of the first extinction, or for the cases until then.
Question = Literal["course", "time", "size"]


class Rules:
    """A state holds the compartments, the parameters that events set, each condition's truth, and perhaps the cases.

    With ``dt``, the chain is the discrete-time one.
    """

    def __init__(self, system: System, dt: float | None, question: Question) -> None:
        self.system, self.dt, self.stops = system, dt, question != "course"
        model = system.model
        self.variables = [*system.initial, *memory_names(system), *([CASES] if question == "size" else [])]
        held = [float(not system.events[index].at_start) for index in system.conditions]
        self.start = np.zeros((len(self.variables), 1))
        self.start[: len(system.initial) + len(held), 0] = [*system.initial.values(), *held]
        self._infected = [self.variables.index(name) for name in model.infected]
        rates = system.rates(whole=True)
        self._rates = Function(rates, [TIME, *self.variables])
        self._timed = np.array([TIME in names_in(rate) for rate in rates], dtype=np.bool_)
        self.changes = np.zeros((len(self.variables), len(rates)))
        self._needs = np.zeros((len(system.compartments), len(rates)))
        for j, (label, transition) in enumerate(system.transitions.items()):
            change = {**transition.change, CASES: label in model.cases}
            self.changes[:, j] = [change.get(name, 0) for name in self.variables]
            self._needs[:, j] = [transition.left.get(name, 0) for name in system.compartments]
        if self.stops and not system.events:
            # A compartment that nothing reads, such as the recovered, would only multiply the states.
            sources = (source for transition in system.transitions.values() for source in transition.left)
            read = {*names_in(*rates), *sources, *model.infected, CASES}
            self.changes[[name not in read for name in self.variables]] = 0
        self._interventions = Interventions(system, self.variables)

    def named(self, state: Floats) -> dict[str, float]:
        return dict(zip(self.variables, state.tolist(), strict=True))

    def infected(self, states: Floats) -> Floats:
        return np.asarray(states[self._infected].sum(axis=0))

    def extinct(self, states: Floats) -> Mask:
        return np.equal(self.infected(states), 0)

    def rates(self, states: Floats, time: float, *, checked: bool = True) -> Floats:
        """The rates by transition and state. One that is impossible is an error if ``checked``, and else zero."""
        rates = at_time(self._rates, states, time)
        if self.stops:
            rates[:, self.extinct(states)] = 0
        if rates.size and not (rates.min() >= 0 and rates.max() < np.inf):
            # A season that touches zero may pass it by a rounding error.
            wrong = ~np.isfinite(rates) | (rates < np.where(self._timed, -1e-12, 0)[:, None])
            if checked and wrong.any():
                i, j = np.argwhere(wrong.T)[0]
                label, hint = list(self.system.transitions)[j], Message("engine.hint_rate")
                raise bad_rate(self.system, label, float(rates[j, i]), self.named(states[:, i]), time, hint)
            rates[wrong | (rates < 0)] = 0
        return rates

    def possible(self, states: Floats, time: float) -> Mask:
        """Which transitions can leave which states, now or at another time."""
        possible = self.rates(states, time, checked=False) > 0
        for j in np.flatnonzero(self._timed):
            possible[j] = (states[: len(self._needs)] >= self._needs[:, j, None]).all(axis=0)
        if self.stops:
            possible[:, self.extinct(states)] = False
        return possible

    def jump(self, states: Floats, transitions: Indices, time: float, budget: StateBudget) -> Outcomes:
        """Where each state goes by its transition, and by the events that this sets off."""
        return self.settle(states + self.changes[:, transitions], time, budget)

    def settle(self, states: Floats, time: float, budget: StateBudget) -> Outcomes:
        """The states after the ``when`` events that are due."""
        outcomes = self._interventions.settle(states, time, budget)
        if self.stops:
            others = len(self.variables) - (CASES in self.variables)
            outcomes.states[:others, self.extinct(outcomes.states)] = 0
        return outcomes

    def fire(self, event: int, states: Floats, time: float, budget: StateBudget) -> Outcomes:
        return self._interventions.fire(event, states, time, budget)
