"""How the outbreak ends: the first time that nobody is infected, and the cases until then."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from wabah.base.errors import WabahError
from wabah.base.frozen import FrozenMap
from wabah.model.definition import Model
from wabah.theory.master.absorption import Absorbed, absorb
from wabah.theory.master.budget import StateBudget, TooManyStates
from wabah.theory.master.evolution import Evolution
from wabah.theory.master.results import LEVELS, ExtinctionTime, FinalSize, moments, quantiles_of
from wabah.theory.master.rules import CASES, Question, Rules
from wabah.theory.master.stepping import Overfull
from wabah.theory.master.timeline import Timeline, start_of, steps_by

RESOLVED = 1e-5  # with more probability than this out of reach, no mean is given
_SHARE = 0.4  # of the work, for each question
_LONGEST = 2.0**60  # in horizons
_STRIDE = 1.3


class Ending:
    """The two questions, each on a chain of its own that stops at extinction. ``faults`` ended the search early."""

    def __init__(self, timeline: Timeline, tolerance: float, max_states: int) -> None:
        self._timeline, self._tolerance, self._max_states = timeline, tolerance, max_states
        self.faults: list[WabahError] = []

    def _start(self, question: Question, share: float) -> Evolution:
        rules = Rules(self._timeline.system, self._timeline.dt, question)
        return Evolution(rules, self._timeline, self._tolerance, StateBudget(self._max_states, share))

    def _onwards(self, now: Evolution) -> Iterator[Evolution]:
        """The distribution at ever later times, for as long as it can be had."""
        yield now
        horizon = self._timeline.end or 1.0
        pace = float(now.rules.rates(now.states, 0, checked=False).sum(axis=0).max())
        least = min(horizon / 16, 1 / pace if pace else math.inf)
        try:
            while now.time < _LONGEST * horizon:
                if now.time >= now.timeline.end:
                    now = now.extended(2 * now.time or horizon)
                yield (now := now.at(min(now.timeline.end, _STRIDE * now.time + least)))
        except TooManyStates:
            return
        except WabahError as fault:
            self.faults.append(fault)

    def _end(self, question: Question, share: float) -> tuple[Evolution, Absorbed]:
        """Step through time while it matters, and solve for the rest."""
        for now in self._onwards(self._start(question, share)):
            over = now.chain.extinct
            if now.chances[~over].sum() <= self._tolerance:
                return now, Absorbed(now.states[:, over], now.chances[over], wait=0.0)
            if now.timeline.homogeneous(now.time, now.states):
                found, fault = absorb(now.chain, now.chances, now.time, self._tolerance, now.budget)
                if fault is not None and now.time <= self._timeline.end and not isinstance(fault, Overfull):
                    raise fault
                self.faults += [] if fault is None else [fault]
                return now, found
        return now, Absorbed(now.states[:, over], now.chances[over])

    def time(self) -> ExtinctionTime:
        now, found = self._end("time", _SHARE)
        chance = min(float(found.chances.sum()), 1.0)
        unresolved, mean, dt = max(1 - chance - found.never, 0), None, self._timeline.dt
        if found.wait is not None and chance > 0 and unresolved <= RESOLVED * chance:
            since = start_of(steps_by(now.time, dt), dt) if dt else now.time
            mean = (since * chance - now.time_extinct + found.wait) / chance
        levels = [level for level in LEVELS if level < chance]
        quantiles = dict.fromkeys(LEVELS) | dict(zip(levels, self._quantiles(levels), strict=False))
        return ExtinctionTime(
            probability=chance,
            never=found.never,
            unresolved=unresolved,
            mean=mean,
            quantiles=FrozenMap({str(level): time for level, time in quantiles.items()}),
        )

    def _quantiles(self, levels: list[float]) -> Iterator[float]:
        """The times at which the chance of extinction reaches the levels, as far as the work allows."""
        before, levels = None, list(levels)
        try:
            for now in self._onwards(self._start("time", 2 * _SHARE)):
                while levels and now.extinct >= levels[0]:
                    level = levels.pop(0)
                    yield 0.0 if before is None else _crossing(before, now, level)
                if not levels:
                    return
                before = now
        except TooManyStates:
            return

    def size(self, time: ExtinctionTime) -> FinalSize:
        # Where the smaller chain could not be solved, only the small outbreaks are within reach.
        # The same goes for an outbreak that lasts for more events than there may be states.
        system = self._timeline.system
        rules = Rules(system, None, "time")
        hopeful = (
            time.mean is not None and time.mean * rules.rates(rules.start, 0, checked=False).sum() < self._max_states
        )
        now, found = self._end("size", _SHARE if hopeful else _SHARE / 10)
        initial = initial_cases(system.model)
        sizes = found.states[now.rules.variables.index(CASES)].astype(np.int64) + initial
        order = np.argsort(sizes)
        order = order[found.chances[order] > 0]
        sizes, chances = sizes[order], found.chances[order]
        unresolved = max(1 - float(chances.sum()) - time.never, 0)
        resolved = len(sizes) > 0 and unresolved <= RESOLVED * chances.sum()
        mean, sd = moments(sizes, chances) if resolved else (None, None)
        return FinalSize(
            initial_cases=initial,
            probability=xr.DataArray(chances, {"size": sizes}, ["size"]),
            unresolved=unresolved,
            mean=mean,
            sd=sd,
            quantiles=quantiles_of(sizes, chances if resolved else 0 * chances),
        )


def _crossing(before: Evolution, after: Evolution, level: float) -> float:
    """The first time at which the chance of extinction is ``level`` or more, to seven digits."""
    known = {before.time: before.extinct, after.time: after.extinct}
    if before.timeline is not after.timeline:
        before = before.extended(after.timeline.end)

    def excess(time: float) -> float:
        nonlocal before
        if time not in known:
            then = before.at(time)
            known[time] = then.extinct
            before = then if then.extinct < level else before
        return known[time] - level

    time, dt = float(brentq(excess, before.time, after.time, xtol=1e-300, rtol=1e-9, maxiter=2000)), after.rules.dt
    if dt and math.isclose(round(time / dt) * dt, time, rel_tol=1e-8):
        return float(f"{round(time / dt) * dt:.12g}")
    return float(f"{time:.7g}")


def initial_cases(model: Model) -> int:
    """Those who start in a stage that a case passes through. That leaves out vectors and reservoirs."""
    changes = {label: transition.change for label, transition in model.transitions.items()}

    def entered(change: Mapping[str, int]) -> set[str]:
        return {name for name in model.infected if change.get(name, 0) > 0}

    stages = {stage for label in model.cases for stage in entered(changes[label])}
    for _ in model.infected:
        for change in changes.values():
            if any(change.get(stage, 0) < 0 for stage in stages):
                stages |= entered(change)
    return int(sum(model.initial_state[stage] for stage in stages))
