"""A distribution moving through time, on states that grow where probability goes and are dropped where it has left."""

import copy
import math
from collections.abc import Callable

import numpy as np

from wabah.theory.master.budget import StateBudget
from wabah.theory.master.chain import FEW, Chain
from wabah.theory.master.rules import Rules
from wabah.theory.master.states import Floats, Mask, Outcomes, joined, merged, unchanged
from wabah.theory.master.stepping import Stepper
from wabah.theory.master.timeline import Timeline

_FIRST_JUMPS = 20


class Evolution:
    """The ``chances`` of the ``states`` at ``time``, after that time's events.

    Probability is only ever dropped, so each chance is a lower bound, and all are short by ``error_bound`` together.
    Arrays are replaced and never changed, which makes a copy cheap.
    """

    def __init__(self, rules: Rules, timeline: Timeline, tolerance: float, budget: StateBudget) -> None:
        self.rules, self.timeline, self.tolerance, self.budget = rules, timeline, tolerance, budget
        self.time = 0.0
        self.time_extinct = 0.0  # the integral of the chance of extinction, where the rules stop there
        self._doubt = 0.0
        self._steps = self._events_done = 0
        self._clock, self._piece_end = timeline.piece(0, rules.start)
        self.chances = np.ones(1)
        self._become(rules.settle(rules.start.copy(), 0.0, budget))
        self._attend()

    @property
    def states(self) -> Floats:
        return self.chain.states

    @property
    def chain(self) -> Chain:
        return self._stepper.chain

    @property
    def error_bound(self) -> float:
        return max(1 - float(self.chances.sum()), 0) + self._doubt

    @property
    def extinct(self) -> float:
        return min(float(self.chances[self.chain.extinct].sum()), 1.0)

    def at(self, time: float, passing: Callable[[float], None] = lambda _: None) -> "Evolution":
        """The distribution at a later time. This one stays as it is. ``passing`` hears of each step's end."""
        later = copy.copy(self)
        while later.time < time:
            events = later.timeline.events[later._events_done : later._events_done + 1]
            later._step(min([time, later._piece_end, *(due for due, _ in events)]))
            later._attend()
            passing(later.time)
        return later

    def extended(self, end: float) -> "Evolution":
        """The same, with a timeline that goes on to ``end``."""
        longer = copy.copy(self)
        longer.timeline = self.timeline.longer(end)
        longer._attend()
        return longer

    def _use(self, states: Floats, chances: Floats) -> None:
        self._stepper = Stepper(Chain(self.rules, states, self._clock, self.budget), self.budget)
        self.chances = np.concatenate([chances, np.zeros(states.shape[1] - len(chances))])

    def _allowance(self, span: float) -> float:
        """What the next step may lose. Half goes by time, and half to the first steps, which may be very short."""
        self._steps += 1
        by_count = 30 / ((self._steps + 29) * (self._steps + 30))
        return self.tolerance / 5 * (span / (self.timeline.end or 1) + by_count)

    def _become(self, outcomes: Outcomes) -> None:
        states, chances = merged(outcomes.states, self.chances[outcomes.origin] * outcomes.chance)
        keep = _worth_keeping(chances, self._allowance(0) if len(chances) > FEW else 0)
        self._use(states[:, keep], chances[keep])
        fastest = self.rules.rates(self.states, self.time, checked=False).sum(axis=0).max()
        self._span = _FIRST_JUMPS / float(fastest) if fastest else math.inf

    def _attend(self) -> None:
        """The events of this moment: those scheduled, and those whose conditions time has turned."""
        rules, events, before = self.rules, self.timeline.events, self._clock
        self._clock, self._piece_end = self.timeline.piece(self.time, self.states)
        while self._events_done < len(events) and events[self._events_done][0] <= self.time:
            self._happen(events[self._events_done][1])
            self._events_done += 1
            self._clock, self._piece_end = self.timeline.piece(self.time, self.states)
        if rules.system.timed_conditions and (self._clock != before or not self.time):
            self._happen(None)
            self._clock, self._piece_end = self.timeline.piece(self.time, self.states)

    def _happen(self, event: int | None) -> None:
        rules, present = self.rules, unchanged(self.states).take(self.chances > 0)
        over = rules.extinct(present.states) & rules.stops
        going = present.take(~over)
        if event is not None:
            going = going.then(rules.fire(event, going.states, self.time, self.budget))
        # Just after this moment: an event may move the time that a condition waits for into the old piece.
        soon = self.time + 1e-10 * (self.time or self.timeline.end)
        clock = min(self._clock, soon) if rules.system.timed_conditions else self.time
        self._become(joined([present.take(over), going.then(rules.settle(going.states, clock, self.budget))]))

    def _step(self, limit: float) -> None:
        """One step towards ``limit``, tried again on more states until little enough leaves them."""
        growths, shortened = 0, False
        allowed = self._allowance(min(self._span, limit - self.time))
        while True:
            span = max(self._span, self.rules.dt or 0, 1e-13 * self.time)
            end = limit if self.time + 1.3 * span >= limit else self.time + span
            span, chain = end - self.time, self.chain
            stepped = self._stepper.advance(chain.vector(self.chances), self.time, end, allowed / 2, self.timeline)
            if stepped is None:
                self._span, allowed, shortened = span / 4, allowed / 4, True
                continue
            vector, error = stepped
            after, leaks = np.maximum(vector[: chain.count], 0), np.abs(vector[chain.count : -1])
            bearable = allowed if self.time or growths or chain.count >= FEW else 0
            if leaks.sum() <= bearable:
                break
            more = chain.beyond(
                leaks, bearable, [self.time + span * share for share in (0.5, 0.01, 0.99)], span, self.budget
            )
            keep = self._busy(np.maximum(self.chances, after), span, 0 if growths else allowed)
            self._use(np.hstack([chain.states[:, keep], more]), self.chances[keep])
            growths += 1
            if growths % 2 == 0 and chain.count > FEW:
                self._span, allowed = span / 2, allowed / (2 if growths < 8 else 1)
        self._doubt += error + float((after - vector[: chain.count]).sum())
        self.time_extinct += float(vector[-1])
        self.time, self.chances = end, after
        if not growths and not shortened:
            self._span = max(self._span, 2 * span)
        if not growths and (keep := self._busy(after, span, allowed * 1e-4)).mean() < 0.6:
            self._use(chain.states[:, keep], after[keep])

    def _busy(self, chances: Floats, span: float, allowed: float) -> Mask:
        """The states that much probability is in, or passes through in a step."""
        if not allowed or len(chances) <= (32 if self.chain.sinks.size else 2 * FEW):
            return np.ones(len(chances), dtype=np.bool_)
        self.budget.spend(60 * len(chances))
        visits = 1 + span * self.rules.rates(self.states, self.time, checked=False).sum(axis=0)
        return _worth_keeping(chances * visits, allowed / 10)


def _worth_keeping(weights: Floats, allowed: float) -> Mask:
    """All but the least weights, which add up to at most ``allowed``."""
    ordered = np.sort(weights)
    dropped = int(np.searchsorted(np.cumsum(ordered), allowed, side="right"))
    return np.asarray(weights >= ordered[min(dropped, len(ordered) - 1)])
