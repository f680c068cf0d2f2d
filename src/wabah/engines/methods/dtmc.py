"""The discrete-time chain: in a step of ``dt``, each transition fires with probability rate × dt, and at most one does.

The number of empty steps before an event is geometric, and is drawn at once: a run costs its events, not its steps.

Source: Allen (2008), in Mathematical Epidemiology (Springer), 81.
"""

from wabah.engines.ensembles.step import CHOICE, FAULT, NOW, REACH, STOP, WINDOW, Step, at, sound
from wabah.engines.ensembles.streams import uniform, wait
from wabah.engines.methods.jumps import make_jump, pick, running_totals, survey
from wabah.engines.system import System
from wabah.model.expression import Expr, call

MAX_STEPS = 1e13
MAX_PROBABILITY = 1 + 1e-12
# A jump is dated this much before its multiple of dt, and rates are read this much after, so that rounding decides
# neither what an output point shows nor which side of a condition on time a step is on.
_HAIR = 1e-15


def _steps_to_event(probability: Expr) -> Expr:
    return call("if", probability < 1, 1 + call("floor", wait(0, -call("log1p", -probability))), 1)


def step(system: System, until: float, dt: float) -> Step:
    """A step's probabilities come from the state and the time at its start."""

    def steps_by(time: Expr) -> Expr:
        return call("floor", time / dt * (1 + 8 * _HAIR))

    def start_of(tick: Expr) -> Expr:
        return tick * (dt * (1 + _HAIR))

    (state, jumps), tick = make_jump(system), steps_by(REACH)
    updates = {**state, NOW.value: REACH}
    if system.varies_in_time:
        length = call("max", call("min", WINDOW, steps_by(STOP) - tick), 1)
        ceiling, settled, positive = survey(system, state, start_of(tick), start_of(tick + length - 1))
        retry = call("==", settled & (positive | (length * dt < 1e-4 * until)), 0) & (length > 1)
        ceiling = call("if", ceiling * dt < 1, ceiling, 1 / dt)
        candidate = _steps_to_event(call("if", ceiling < 1 / dt, ceiling * dt, 1))
        hit = call("if", retry, 0, candidate <= length)
        steps = call("if", retry, 0, call("min", candidate, length))
        seen_at = start_of(tick + call("max", steps - 1, 0))
        rates = at(system.rates(whole=True), state, seen_at)
        totals, target = running_totals(rates), uniform(ceiling)
        choice = call("if", hit, pick(target, totals), -1)
        longer = call("min", 2 * WINDOW, call("floor", call("if", hit, 8 / ceiling, until) / dt) + 1)
        rejected = retry | (hit & (target >= totals[-1]))
        updates[WINDOW.value] = call("if", rejected, call("floor", length / 2) + (length < 2), longer)
    else:
        seen_at, rates = REACH, at(system.rates(whole=True), state, REACH)
        totals = running_totals(rates)
        steps = _steps_to_event(totals[-1] * dt)
        choice = pick(uniform(totals[-1]), totals[:-1])
    fine = sound(system, rates) & (totals[-1] * dt <= MAX_PROBABILITY)
    reach = call("max", (tick + steps) * (dt * (1 - _HAIR)), REACH)
    updates |= {
        NOW.value: call("if", fine, REACH, seen_at),
        REACH.value: call("if", fine, reach, FAULT),
        CHOICE.value: choice,
    }
    return Step(updates=updates, stepwise=False, jumps=jumps, private={WINDOW.value: 1}, clock=NOW * (1 + 2 * _HAIR))
