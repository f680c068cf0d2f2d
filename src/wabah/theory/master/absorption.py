"""Where a chain that no longer depends on time ends, and when on average: linear algebra, with no steps in time."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from wabah.base.errors import WabahError
from wabah.engines.methods.dtmc import MAX_PROBABILITY
from wabah.theory.master.budget import StateBudget, TooManyStates
from wabah.theory.master.chain import Chain
from wabah.theory.master.factoring import Elimination, Factors
from wabah.theory.master.states import Floats, Mask
from wabah.theory.master.stepping import without_overfull

_ROUNDING = 1e-5  # the most probability that the solution may fail to account for
_ESCAPED = 5000  # infected at once; if more states then bring no more extinction, the search ends
_PATIENCE = 1e9  # events to wait for, where rounding hides the end of a longer wait


@dataclass(frozen=True)
class Absorbed:
    """The ``chances`` that the chain ends in each of the extinct ``states``, or goes on for ever (``never``).

    ``wait`` is the time until extinction, summed over the chances; it is None where rounding hides it.
    """

    states: Floats
    chances: Floats
    never: float = 0.0
    wait: float | None = None


def absorb(
    chain: Chain, chances: Floats, time: float, tolerance: float, budget: StateBudget
) -> tuple[Absorbed, WabahError | None]:
    """States are added until at most ``tolerance`` leaves them, the budget ends, or a fault of the model is met."""
    found = Absorbed(chain.states[:, chain.extinct], chances[chain.extinct])
    try:
        while True:
            before = found.chances.sum()
            found, leaks, span = _solve(chain, chances, time, tolerance, budget)
            escapes = found.chances.sum() <= before + tolerance and chain.rules.infected(chain.states).max() > _ESCAPED
            if leaks.sum() <= tolerance or escapes:
                break
            more = chain.beyond(leaks, tolerance, [time], span, budget)
            chain = Chain(chain.rules, np.hstack([chain.states, more]), chain.time, budget)
    except TooManyStates:
        pass
    except WabahError as fault:
        return found, fault
    return found, None


def _solve(
    chain: Chain, chances: Floats, time: float, tolerance: float, budget: StateBudget
) -> tuple[Absorbed, Floats, float]:
    """The ending on these states, what each sink catches, and the mean time until either."""
    rules, start = chain.rules, chain.vector(chances)[:-1]
    rates = rules.rates(chain.states, time)
    every_rate = rates.copy()
    overfull = np.flatnonzero(rates.sum(axis=0) * (rules.dt or 0) > MAX_PROBABILITY)
    rates[:, overfull] = 0
    budget.spend(1_000_000 + 400 * chain.edges)
    generator = chain.generator(rates)[:-1, :-1]
    ends = np.concatenate([chain.extinct, np.ones(chain.sinks.shape[1], dtype=np.bool_)])
    ends[overfull] = True
    trapped = ~_leading_to(generator, ends)
    passing = np.flatnonzero(~ends & ~trapped)
    final, waits, span, exact = np.where(ends | trapped, start, 0), np.zeros(len(start)), 0.0, True
    if len(passing):
        outflow = sparse.csr_array(generator[:, passing])
        inner = outflow[passing]
        elimination = Elimination(inner, len(passing))
        fastest = float(-inner.diagonal().min())
        for shift in (0.0, fastest / _PATIENCE):
            budget.spend(elimination.cost)
            try:
                factors = Factors(inner, shift, elimination)
            except RuntimeError:  # singular to rounding
                continue
            stay = factors.solve(start[passing])
            with np.errstate(all="ignore"):
                arrived = np.where(ends | trapped, outflow @ stay, 0)
                exact = not shift and abs(arrived.sum() - start[passing].sum()) <= _ROUNDING
            if exact:
                break
        if exact and arrived.sum() > 0:
            arrived *= min(1, start[passing].sum() / arrived.sum())
        final, waits, span = final + np.maximum(arrived, 0), outflow @ factors.solve(stay), float(stay.sum())
    final = without_overfull(chain, every_rate, final, tolerance)
    ended = np.flatnonzero(chain.extinct)
    wait = float(waits[ended].sum()) if exact else None
    found = Absorbed(chain.states[:, ended], final[ended], float(final[trapped].sum()), wait)
    return found, final[chain.count :], span


def _leading_to(generator: sparse.csr_array, targets: Mask) -> Mask:
    """The states with a path to a target. A row of the generator lists the states that lead to its own."""
    if not targets.any():
        return targets
    distance = dijkstra(abs(generator), indices=np.flatnonzero(targets), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distance))
