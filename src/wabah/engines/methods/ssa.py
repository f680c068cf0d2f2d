"""Exact simulation: Gillespie's direct method, with thinning where rates vary in time.

Direct method: Gillespie (1977), J. Phys. Chem. 81, 2340.
Thinning: Lewis and Shedler (1979), Nav. Res. Logist. Q. 26, 403.
"""

from wabah.engines.ensembles.step import CHOICE, FAULT, NOW, REACH, STOP, WINDOW, Step, at, none_negative, sound
from wabah.engines.ensembles.streams import uniform, wait
from wabah.engines.methods.jumps import make_jump, pick, running_totals, survey
from wabah.engines.system import System
from wabah.model.expression import call


def step(system: System, until: float) -> Step:
    """Each step draws the wait, then the transition."""
    if system.varies_in_time:
        return _thinned(system, until)
    state, jumps = make_jump(system)
    rates = at(system.rates(whole=True), state, REACH)
    totals = running_totals(rates)
    reach = call("if", none_negative(system, rates), wait(REACH, totals[-1]), FAULT)
    choice = pick(uniform(totals[-1]), totals[:-1]) if rates else CHOICE
    updates = {**state, NOW.value: REACH, REACH.value: reach, CHOICE.value: choice}
    return Step(updates=updates, stepwise=False, jumps=jumps)


def _thinned(system: System, until: float) -> Step:
    """Candidates come at a rate that bounds the true one over a window, and are kept in proportion to the true one.

    Any choice of windows gives the exact process. They shrink after a rejection and grow otherwise, and close in on
    the moment at which a condition on time turns.
    """
    (state, jumps), now = make_jump(system), REACH
    shortest = 1e-14 * call("max", now, 1e-3 * until)
    # From STOP itself, the window only steps past it, so that the output of that time can be written.
    end = call("if", now < STOP, call("min", now + WINDOW, STOP), now * (1 + 2**-52) + 1e-300)
    ceiling, settled, positive = survey(system, state, now, end)
    length = end - now
    retry = call("==", settled & (positive | (length < 1e-4 * until)), 0) & (length > shortest)
    ceiling = call("if", settled, ceiling, 0)
    candidate = wait(now, ceiling)
    hit = call("if", retry, 0, candidate < end)
    reach = call("if", retry, now, call("min", candidate, end))
    rates = at(system.rates(whole=True), state, reach)
    totals, target = running_totals(rates), uniform(ceiling)
    fine = sound(system, rates)
    rejected = retry | (hit & (target >= totals[-1]))
    longer = call("min", 2 * WINDOW, call("if", hit, 8 / ceiling, until))
    updates = {
        **state,
        NOW.value: call("if", fine, now, reach),
        REACH.value: call("if", fine, reach, FAULT),
        CHOICE.value: call("if", hit, pick(target, totals), -1),
        WINDOW.value: call("max", call("if", rejected, length / 2, longer), shortest / 2),
    }
    return Step(updates=updates, stepwise=False, jumps=jumps, private={WINDOW.value: until})
