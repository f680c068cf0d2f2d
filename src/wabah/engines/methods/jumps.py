"""What the methods with one event at a time share."""

import itertools
import math
from collections.abc import Sequence

from wabah.engines.ensembles.step import CHOICE, all_of, current, least
from wabah.engines.expressions.intervals import time_bounds
from wabah.engines.expressions.tape import Jumps
from wabah.engines.system import System
from wabah.model.expression import ONE, ZERO, Expr, call, substitute, total

# Up to this many transitions, all are tested in all lanes at once. Beyond, each lane finds and makes its own.
FEW_TRANSITIONS = 40


def make_jump(system: System) -> tuple[dict[str, Expr], Jumps | None]:
    """The compartments and counts after the jump that the previous step chose; and what must be done first for that."""
    state = current(system)
    changes = [{**transition.change, label: 1} for label, transition in system.transitions.items()]
    if len(changes) > FEW_TRANSITIONS:
        return state, Jumps(changes, CHOICE)
    for j, change in enumerate(changes):
        for variable, amount in change.items():
            state[variable] = call("add_if", state[variable], CHOICE, j, amount)
    return state, None


def running_totals(rates: Sequence[Expr]) -> list[Expr]:
    return list(itertools.accumulate(rates)) or [ZERO]


def pick(target: Expr, totals: Sequence[Expr]) -> Expr:
    """The first transition whose running total is above ``target``; one past the last if there is none."""
    if len(totals) > FEW_TRANSITIONS:
        return call("search", target, *totals)
    choice = ZERO
    for j, total_so_far in enumerate(totals):
        choice = call("if_at_most", total_so_far, target, j + 1, choice)
    return choice


def survey(system: System, state: dict[str, Expr], start: Expr, end: Expr) -> tuple[Expr, Expr, Expr]:
    """For a window of time: a bound on the total rate; whether that is finite and no condition can turn; and whether
    no rate can be negative."""
    rates = system.rates(whole=True)
    bounds = time_bounds([*rates, *system.timed_conditions], start, end, system.compartments)
    ceiling = total(call("max", high, 0) for _, high in bounds[: len(rates)])
    settled = all_of(call("==", low, high) for low, high in bounds[len(rates) :]) & (ceiling < math.inf)
    positive = least(bounds[j][0] for j in system.doubtful) >= 0 if system.doubtful else ONE
    ceiling, settled, positive = substitute([ceiling, settled, positive], state)
    return ceiling, settled, positive
