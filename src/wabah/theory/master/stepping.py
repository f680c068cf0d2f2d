"""One step in time on fixed states, by the method that suits the rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wabah.base.messages import Message
from wabah.engines.faults import StepTooLong, describe
from wabah.engines.methods.dtmc import MAX_PROBABILITY
from wabah.theory.master.budget import StateBudget, TooManyStates
from wabah.theory.master.chain import Chain
from wabah.theory.master.factoring import Elimination
from wabah.theory.master.states import Floats
from wabah.theory.master.steady import EPSILON, Steady, Stepped
from wabah.theory.master.timeline import Timeline, start_of, steps_by


class Overfull(StepTooLong):
    """A step is too long in some state. ``ceiling`` is the greatest total rate of all states, where that is known."""

    ceiling: float | None = None


@dataclass
class Stepper:
    """Steps on one chain. It keeps what serves the next step too."""

    chain: Chain
    budget: StateBudget
    _steady: Steady | None = None

    def advance(self, vector: Floats, start: float, end: float, allowed: float, timeline: Timeline) -> Stepped | None:
        """The vector at ``end``, or None if the step should be shorter. No rate jumps in between."""
        chain, dt = self.chain, self.chain.rules.dt
        if dt is not None:
            return self._discrete(vector, range(steps_by(start, dt), steps_by(end, dt)), dt, allowed, timeline)
        # The ends may be a rounding error on the other side of a jump.
        margin = min(4 * EPSILON * end, (end - start) / 2)
        first, last = start + margin if start else 0.0, end - margin
        if last <= first or timeline.steady(first, last, chain.states):
            return self._fixed(chain.rules.rates(chain.states, first)).advance(vector, end - start, allowed)
        return self._varying(vector, first, last, allowed)

    def _fixed(self, rates: Floats) -> Steady:
        self.budget.spend(100_000 + 15 * rates.size)
        if self._steady is None or not np.array_equal(rates, self._steady.rates):
            self._steady = Steady(self.chain, rates, self.budget)
        return self._steady

    def _discrete(self, vector: Floats, steps: range, dt: float, allowed: float, timeline: Timeline) -> Stepped | None:
        chain, rules = self.chain, self.chain.rules
        if len(steps) > 1 and timeline.steady(start_of(steps[0], dt), start_of(steps[-1], dt), chain.states):
            rates = rules.rates(chain.states, start_of(steps[0], dt))
            totals = rates.sum(axis=0)
            rates[:, totals * dt > MAX_PROBABILITY] = 0
            # What enters such a state stays there, and is found before the last step, which may enter one freely.
            vector, error = self._fixed(rates).repeat(vector, len(steps) - 1, dt)
            steps = steps[-1:]
        else:
            error = EPSILON * len(steps)
            self.budget.expect(len(steps) * self._evaluation)
        for step in steps:
            self.budget.spend(self._evaluation)
            rates = rules.rates(chain.states, start_of(step, dt))
            vector = without_overfull(chain, rates, vector, allowed / len(steps))
            vector = vector + dt * chain.slope(rates, vector)
        return vector, error

    @property
    def _evaluation(self) -> float:
        return float(60_000 + 30 * (self.chain.edges + self.chain.count))

    def _varying(self, vector: Floats, start: float, end: float, allowed: float) -> Stepped:
        from scipy.integrate import DOP853, Radau

        chain, budget = self.chain, self.budget

        def rates(time: float) -> Floats:
            budget.spend(self._evaluation)
            return chain.rules.rates(chain.states, min(max(time, start), end))

        def slope(time: float, values: Any) -> Any:
            return chain.slope(rates(time), values)

        fastest = max(float(chain.exits(rates(time)).max()) for time in (start, (start + end) / 2, end))
        explicit = 5 * fastest * (end - start) * self._evaluation
        implicit = 10 * self._evaluation
        if explicit > 30 * implicit:
            implicit += 2 * Elimination(chain.generator(rates((start + end) / 2)), chain.count).cost
        # The solvers bound the root mean square of a step's error; its sum is what counts here.
        floor: Any = np.full(chain.size, max(allowed, 1e-14) / chain.size)
        floor[-1] = 1e-10 * (end - start)
        solver: DOP853 | Radau
        if stiff := explicit > 30 * implicit:  # its estimate is of order 3 and its result of order 5
            solver = Radau(slope, start, vector, end, rtol=1e-8, atol=floor, jac=lambda t, _: chain.generator(rates(t)))
        else:
            solver = DOP853(slope, start, vector, end, rtol=1e-13, atol=floor / 10)
        while solver.status == "running":
            solver.step()
            budget.spend(implicit / 2 if stiff else 0)
        if solver.status == "failed":
            raise TooManyStates(Message("distribution.stuck", time=solver.t))
        return np.asarray(solver.y, dtype=np.float64), allowed


def without_overfull(chain: Chain, rates: Floats, vector: Floats, allowed: float) -> Floats:
    """The vector, less the states in which the probabilities of a step pass 1.

    Any chance of them is an error in a finite chain. Without an end to the states some always do, however short the
    step, so there a chance below ``allowed`` goes to the error bound instead.
    """
    rules, totals = chain.rules, rates.sum(axis=0)
    over = np.flatnonzero(totals * (rules.dt or 0) > MAX_PROBABILITY)
    if not len(over):
        return vector
    closed = not chain.sinks.size
    if vector[over].sum() > (0 if closed else allowed):
        worst = over[vector[over].argmax()]
        state = describe(rules.system, rules.named(chain.states[:, worst]))
        fault = Overfull(Message("distribution.in_state", state=state), float(totals[worst]))
        if closed and not (rules.system.events or rules.system.varies_in_time):
            fault.ceiling = float(totals.max())
        raise fault
    vector = vector.copy()
    vector[over] = 0
    return vector
