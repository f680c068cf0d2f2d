"""A guess, from a few simulated runs, at the work that lies ahead. It decides when to give up, and nothing else."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.progress import Watcher, watching
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.planning import Method, make_plan
from wabah.model.expression import name
from wabah.theory.master.budget import StateBudget
from wabah.theory.master.rules import Rules
from wabah.theory.master.states import Floats

_RUNS = 128
_STEPS, _MAX_STEPS = "#steps", 50_000
_WIDTH = 14  # in standard deviations: how far the states reach across a distribution
_SIGHT = 10  # how many times further than it has come the forecast looks
_LOOKS = 30  # within the limit on work


class CostEstimate:
    """Work goes with the number of states times the rate of events. The runs tell how that will change."""

    def __init__(self, rules: Rules, times: Floats, budget: StateBudget) -> None:
        self._rules, self._budget = rules, budget
        self._times = np.union1d(times, times[-1] * 0.5 ** np.arange(6, 20))
        self._last_look = (0.0, 0.0)

    def check(self, time: float) -> None:
        """Give up now if the work done lately means that the budget cannot last."""
        (then, spent), budget = self._last_look, self._budget
        if budget.spent - spent > budget.limit / _LOOKS and time > then:
            self._last_look = time, budget.spent
            states, effort = self._outlook
            start, now, end = np.interp([then, time, self._times[-1]], self._times, effort)
            growth = states[self._times >= time].max() / np.interp(time, self._times, states)
            # Far beyond the times seen, a chain that has settled may be carried by a few long steps.
            ahead = min((end - now) / (now - start), _SIGHT * growth * time / (time - then))
            budget.expect((budget.spent - spent) * ahead)

    @cached_property
    def _outlook(self) -> tuple[Floats, Floats]:
        """The states at each time, and the work up to it in no particular unit."""
        system, times = self._rules.system, self._times
        plan = make_plan(system, times, Method("tau"))
        plan = replace(plan, halt=name(_STEPS) >= _MAX_STEPS, tallies={_STEPS: name(_STEPS) + 1})
        try:
            with watching(Watcher()):
                runs = Ensemble(plan).run(_RUNS, 0, 1)
        except WabahError:
            return np.ones(len(times)), times
        counts = np.array([runs[compartment] for compartment in system.compartments], dtype=np.float64)
        events = np.sum([np.zeros((_RUNS, len(times))), *(runs[label] for label in system.transitions)], axis=0)
        centred = np.moveaxis(counts - counts.mean(axis=1, keepdims=True), 2, 0)
        spreads = np.linalg.svd(centred, compute_uv=False) / np.sqrt(_RUNS)
        # No direction is wider than the counts are large.
        widths = 1 + np.minimum(_WIDTH * spreads, counts.sum(axis=0).max(axis=0)[:, None])
        states, jumps = np.minimum(widths.prod(axis=1), 1e30), events.max(axis=0)[1:]
        return states, np.append(0, np.cumsum((states[1:] + states[:-1]) * (jumps + 8 * np.sqrt(jumps) + 20)))
