"""The methods' steps on arrays. Without ``random``, a step takes the mean of each draw, which shows its own error.

Symmetric splitting: Strang (1968), SIAM J. Numer. Anal. 5, 506.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from wabah.engines.ensembles.step import FAULT, NOW, REACH, STOP, WINDOW, Step, at, least
from wabah.engines.ensembles.streams import normal, poisson
from wabah.engines.events import truth_of
from wabah.engines.methods import runge_kutta
from wabah.engines.methods.binomial import leaving_chance
from wabah.engines.methods.sde import SAFE_DEVIATIONS
from wabah.engines.planning import Method
from wabah.engines.strata.exits import Draws, Exits, competing, fire, share_out, source_of
from wabah.engines.strata.lengths import is_timed_by_state, step_end, unsteady
from wabah.engines.strata.system import ArraySystem, State
from wabah.engines.system import shifted
from wabah.model.arithmetic import fold_constants
from wabah.model.expression import ONE, ZERO, Expr, call, fold, name, names_in, total
from wabah.model.limits import MAX_COUNT
from wabah.model.strata.arrays import ArrayFlow

_TINY = 1e-300


def _rates(system: ArraySystem, flows: Iterable[ArrayFlow], state: State, time: Expr, *, whole: bool) -> list[Expr]:
    return at((system.rate(flow, whole=whole) for flow in flows), state, time)


def _advance(system: ArraySystem, after: State, end: Expr, rates: Iterable[Expr]) -> dict[str, Expr]:
    wrong = [1 - ((rate >= 0) & (rate < math.inf)) for rate in rates]
    wrong += [after[variable] > MAX_COUNT for variable in system.compartments if system.may_overflow]
    return {**after, NOW.value: end, REACH.value: call("if", system.largest(wrong), FAULT, end)}


def _step(updates: State, method: Method, chance: Draws) -> Step:
    private = {WINDOW.value: 2 * (method.dt or 0)}
    return Step(updates=updates, stepwise=True, whole=chance.whole, random=chance.random, private=private)


def _hazards(system: ArraySystem, exits: Exits, state: State, time: Expr, chance: Draws) -> list[Expr]:
    """Each flow's rate for one individual of its source, if it has one. Where that is a number, it stays one."""
    found = []
    for flow in exits.flows:
        rate = system.rate(flow, whole=chance.whole)
        if source := source_of(flow):
            own = without_factor(flow.rate, system.held(source)) if exits.taken == 1 else None
            if own is None:
                pool = system.algebra.picked(_pool(exits, system.current(), chance), source.cells)
                rate = rate / call("max", pool, _TINY)
            else:
                is_plain = own.op == "number" and len(flow.needs) == flow.needs[0].amount == 1
                rate = own if is_plain else system.rate(replace(flow, rate=own), whole=chance.whole)
        found.append(rate)
    return at(found, state, time)


def without_factor(rate: Expr, factor: Expr) -> Expr | None:
    def visit(node: Expr, args: list[Expr | None]) -> Expr | None:
        match node.op, args:
            case _ if node is factor:
                return ONE
            case "*" | "/", [Expr() as first, _]:
                return call(node.op, first, node.args[1])
            case "*", [None, Expr() as second]:
                return node.args[0] * second
            case "+", [Expr() as first, Expr() as second]:
                return first + second
        return None

    found = fold([rate], visit)[0]
    return found and fold_constants([found])[0]


def _pool(exits: Exits, state: State, chance: Draws) -> Expr:
    held = state[exits.source or ""]
    return held if exits.taken == 1 else call("floor", held / exits.taken) if chance.whole else held / exits.taken


def _draw(
    system: ArraySystem, exits: Exits, state: State, hazards: Sequence[Expr], length: Expr, chance: Draws
) -> list[Expr]:
    """The events in a time in which the hazards stay as they are."""
    if exits.source is None:
        return [chance.poisson(system.each(hazards[0] * length, exits.flows[0].cells.count))]

    def leaving(hazard: Expr) -> Expr:
        return chance.binomial(_pool(exits, state, chance), leaving_chance(hazard * length))

    return share_out(system, exits, hazards, leaving, chance.part)


def _apply(
    system: ArraySystem, state: State, groups: Sequence[Exits], amounts: Sequence[Expr], chance: Draws
) -> dict[str, Expr]:
    """Only a flow that takes from two compartments, or two sets of exits from one, can ask for more than is there."""
    flows, sources = [flow for each in groups for flow in each.flows], [each.source for each in groups if each.source]
    if len(set(sources)) < len(sources) or any(sum(term.amount < 0 for term in f.changes) > 1 for f in flows):
        return fire(system, state, flows, amounts, whole=chance.whole)
    after = system.changed(state, flows, amounts)
    return after | ({} if chance.whole else {source: call("max", after[source], 0) for source in sources})


def binomial_step(system: ArraySystem, method: Method, *, random: bool) -> Step:
    """In a fixed step, each individual leaves by one of its competing exits, or stays."""
    end, closing_in = step_end(system, method, whole=random)
    state, groups, chance = system.current(), competing(system.flows), Draws(random, random)
    rates = [_hazards(system, each, {}, (NOW + end) * 0.5, chance) for each in groups]
    drawn = [_draw(system, each, state, own, end - NOW, chance) for each, own in zip(groups, rates, strict=True)]
    after = _apply(system, state, groups, [amount for own in drawn for amount in own], chance)
    updates = _advance(system, after, end, (rate for own in rates for rate in own))
    return _step(updates | closing_in, method, chance)


def tau_step(system: ArraySystem, method: Method, *, random: bool) -> Step:
    """A leap of second order, in small counts too. The compartments' exits act in turn, there and back again.

    A turn is exact where it does not change its own hazards. Else it is a weak trapezoidal leap in those.
    """
    end, closing_in = step_end(system, method, whole=random)
    state, chance = system.current(), Draws(random, random)
    groups, middle, seen = competing(system.flows), (NOW + end) * 0.5, list[Expr]()
    turns = [*((each, 0.5) for each in groups[:-1]), *((each, 1.0) for each in groups[-1:])]
    for exits, share in [*turns, *reversed(turns[:-1])]:
        length, rates = (end - NOW) * share, _hazards(system, exits, state, middle, chance)
        seen += rates
        if _feeds_back(system, exits):
            length = length * 0.5
            half = _apply(system, state, [exits], _draw(system, exits, state, rates, length, chance), chance)
            later = _hazards(system, exits, half, middle, chance)
            rates = [call("max", 2 * new - old, 0) for new, old in zip(later, rates, strict=True)]
            state, seen = half, seen + later
        state = _apply(system, state, [exits], _draw(system, exits, state, rates, length, chance), chance)
    return _step(_advance(system, state, end, seen) | closing_in, method, chance)


def _feeds_back(system: ArraySystem, exits: Exits) -> bool:
    """Whether the exits may change their own rates, other than in proportion to the individuals who are left."""
    changed = {term.variable for flow in exits.flows for term in flow.changes}
    for flow in exits.flows:
        own = without_factor(flow.rate, system.held(source)) if (source := source_of(flow)) else flow.rate
        if own is None or not changed.isdisjoint(names_in(own)):
            return True
    return exits.source is not None and exits.taken > 1


def sde_step(system: ArraySystem, method: Method, *, random: bool) -> Step:
    """Normal increments, and Poisson ones within reach of zero, as without strata."""
    (end, closing_in), amounts = step_end(system, method, whole=False), []
    rates = _rates(system, system.flows, {}, (NOW + end) * 0.5, whole=False)
    for flow, rate in zip(system.flows, rates, strict=True):
        amount = mean = system.each(rate * (end - NOW), flow.cells.count)
        if random:
            rooms = [(system.held(term) / abs(term.amount), term.amount) for term in flow.changes]
            margins = [room - mean if change < 0 else room + mean for room, change in rooms]
            near = least(margins) < SAFE_DEVIATIONS * call("sqrt", mean) if rooms else ZERO
            size = least([ONE, *(room for room, change in rooms if change < 0)])
            smooth = mean + call("sqrt", mean) * normal(call("if", near, 0, mean))
            amount = call("if", near, size * poisson(call("if", near, mean / size, 0)), smooth)
        amounts.append(amount)
    after = fire(system, system.current(), system.flows, amounts, whole=False)
    return _step(_advance(system, after, end, rates) | closing_in, method, Draws(random, whole=False))


def ode_step(system: ArraySystem, until: float, tolerance: float) -> Step:
    """Dormand and Prince's pair. Steps close in by halving on the moment at which a condition turns."""
    end, flows, before = call("min", NOW + WINDOW, STOP), system.flows, system.current()
    length, stages = end - NOW, [_rates(system, flows, {}, NOW, whole=False)]

    def moved(start: State, weights: Sequence[float]) -> dict[str, Expr]:
        amounts = [shifted(ZERO, zip(weights, rates, strict=True)) * length for rates in zip(*stages, strict=True)]
        return system.changed(start, flows, amounts)

    for weights in runge_kutta.STAGES:
        after = {variable: call("max", value, 0) for variable, value in moved(before, weights).items()}
        time = call("min", NOW + length * sum(weights), end * (1 - 1e-15))
        stages.append(_rates(system, flows, after, time, whole=False))
    # The counts are left out, so that the steps do not depend on what is recorded.
    misses, infected = moved(dict.fromkeys(before, ZERO), runge_kutta.ERROR), system.model.infected
    floors = {v: 1e-20 if compartment in infected else 1e-10 for v, compartment in system.arrays.compartments.items()}
    error = system.largest(
        call("abs", misses[v]) / (call("max", after[v], name(v)) * tolerance + floors[v]) for v in system.compartments
    )
    truths = zip(system.conditions, at(truth_of(system, whole=False), after, end), strict=True)
    turned = total(call("!=", holds, name(f"#held{i}")) for i, holds in truths)
    turned = turned + (unsteady(system, end, rates=True) if is_timed_by_state(system) else ZERO)
    turned = turned * (length > 1e-10 * until)
    # A count that leaves zero in a kink can never meet a relative tolerance.
    negligible = (length <= 1e-10 * until) & (system.largest(call("abs", misses[v]) for v in floors) < 1e-6)
    accepted, window = runge_kutta.next_window(call("if", negligible, 0, error), end)
    accepted, window = accepted & (turned <= 0), call("if", turned, call("min", window, length / 2), window)
    after = {variable: call("if", accepted, after[variable], old) for variable, old in before.items()}
    updates = _advance(system, after, call("if", accepted, end, NOW), stages[0]) | {WINDOW.value: window}
    return Step(updates=updates, stepwise=True, whole=False, random=False, private={WINDOW.value: until * 1e-4})
