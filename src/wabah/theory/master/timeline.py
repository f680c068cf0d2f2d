"""Time, cut into pieces within which no event is scheduled and no rate jumps."""

import math
from collections.abc import Sequence

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.events import schedule
from wabah.engines.expressions.breakpoints import time_breakpoints
from wabah.engines.expressions.function import Function
from wabah.engines.expressions.intervals import time_bounds
from wabah.engines.system import System
from wabah.model.arithmetic import evaluate
from wabah.model.expression import COMPARISONS, TIME, Expr, name, names_in, walk
from wabah.theory.master.states import Floats, distinct

_MAX_SETTINGS = 100
_HAIR = 1e-15  # as in the simulated chain: rounding never decides which step a time belongs to


def steps_by(time: float, dt: float) -> int:
    """How many steps of the discrete-time chain are over at ``time``."""
    return math.floor(time / dt * (1 + 8 * _HAIR))


def start_of(step: int, dt: float) -> float:
    """The time at which a step reads its rates."""
    return step * dt * (1 + _HAIR)


def refuse_inexact(system: System, dt: float | None) -> None:
    """Refuse what switches at a moment that differs from state to state."""
    places = {
        **{Message("distribution.in_rate", name=label): each.rate for label, each in system.transitions.items()},
        **{Message("distribution.in_when", event=index + 1): when for index, when in system.conditions.items()},
    }
    for place, expression in places.items():
        for node in walk([expression]):
            used = names_in(node) if node.op in (*COMPARISONS, "floor", "mod") else ()
            if TIME in used and (counts := [each for each in used if each in system.compartments]):
                raise WabahError(Message("distribution.mixed", place=place, names=counts), Message("distribution.use"))
    for index, when in system.conditions.items():
        if dt is not None and TIME in names_in(when):
            raise WabahError(Message("distribution.timed_when", event=index + 1))


class Timeline:
    """The scheduled ``events`` and the pieces up to the last of ``times``."""

    def __init__(self, system: System, times: Floats, dt: float | None) -> None:
        self.system, self.times, self.dt, self.end = system, times, dt, float(times[-1])
        self.events = schedule(system, times)
        every = [*(each.rate for each in system.transitions.values()), *system.timed_conditions]
        # Where an event sets a parameter, as in `t - opened < 7`, the marks depend on the state.
        self._parts = _time_parts(every, system.compartments)
        self._settings = [used for used in names_in(*self._parts) if used != TIME]
        self._rows = [list(system.initial).index(setting) for setting in self._settings]
        bounds = time_bounds(self._parts, name("#start"), name("#end"), ())
        self._bounds = Function([end for pair in bounds for end in pair], ["#start", "#end", *self._settings])
        self._marks: dict[tuple[float, ...], Floats] = {}

    def longer(self, end: float) -> "Timeline":
        return Timeline(self.system, np.append(self.times, end), self.dt)

    def _values(self, states: Floats) -> Floats:
        """The different values that the parameters in the parts have."""
        values = distinct(states[self._rows])[0] if self._rows else np.empty((0, 1))
        if values.shape[1] > _MAX_SETTINGS:
            raise WabahError(Message("distribution.many_settings", names=self._settings), Message("distribution.use"))
        return values

    def piece(self, time: float, states: Floats) -> tuple[float, float]:
        """A time that stands for the piece that ``time`` is in, and the end of that piece."""
        start, end = 0.0, self.end * (1 + 1e-9) + (self.dt or 1e-300)
        for values in map(tuple, self._values(states).T.tolist()) if self._parts else ():
            if values not in self._marks:
                fixed = dict(zip(self._settings, values, strict=True))
                breakpoints = time_breakpoints(self._parts, fixed, 0, self.end * (1 + 1e-9), smooth=self.dt is None)
                self._marks[values] = (
                    np.unique(np.ceil(breakpoints / self.dt - 1e-9) * self.dt) if self.dt else breakpoints
                )
            breakpoints = self._marks[values]
            place = int(np.searchsorted(breakpoints, time, side="right"))
            start, end = max([start, *breakpoints[:place][-1:]]), min([end, *breakpoints[place:][:1]])
        middle = (start + end) / 2
        return float(middle if middle < end else start), float(end)

    def steady(self, start: float, end: float, states: Floats) -> bool:
        """Whether the rates and conditions stay as they are from ``start`` to ``end``."""
        if not self._parts:
            return True
        values = self._values(states)
        bounds = self._bounds(np.vstack([np.tile([[start], [end]], values.shape[1]), values]))
        return bool((bounds[::2] == bounds[1::2]).all())

    def homogeneous(self, time: float, states: Floats) -> bool:
        """Whether nothing depends on time after ``time``."""
        for event in self.system.events:
            if event.every is not None and event.end is None:
                return False
            moments = evaluate([*event.at, *([event.end] if event.end else [])], self.system.model.parameter_values)
            if max(moments, default=0) > time:
                return False
        return self.steady(start_of(steps_by(time, self.dt), self.dt) if self.dt else time, 1e300, states)


def _time_parts(expressions: Sequence[Expr], compartments: Sequence[str]) -> list[Expr]:
    """The largest parts that use time and no compartment."""
    parts, stack, seen = [], list(expressions), set()
    while stack:
        node = stack.pop()
        if node not in seen and TIME in (used := names_in(node)):
            seen.add(node)
            if set(used).isdisjoint(compartments):
                parts.append(node)
            else:
                stack += node.args
    return parts
