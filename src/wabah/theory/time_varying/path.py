"""The disease-free path: the ODE without infection, with its events, at any moment."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.engines.deterministic.ode import solve
from wabah.engines.events import effect, schedule
from wabah.engines.expressions.breakpoints import time_breakpoints
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.expression import TIME, name, names_in, number
from wabah.model.parts import Event
from wabah.theory.deterministic.disease_free import without_infection
from wabah.theory.deterministic.dynamics import Dynamics, Evaluator, Floats, Mask
from wabah.theory.refusal import NotApplicable

TOLERANCE = 1e-11
MOST_STOPS = 500
SAME_TIME = 1e-11  # relative
_NODES = (1 + np.polynomial.legendre.leggauss(5)[0]) / 2
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))


@contextmanager
def following() -> Iterator[None]:
    """A fault of the engine on the disease-free path is a reason for a missing figure, not a fault of the analysis."""
    try:
        yield
    except NotApplicable:
        raise
    except WabahError as error:
        raise NotApplicable(Message("risk.no_path"), *error.args) from None


def distinct(times: Floats, end: float) -> Floats:
    """0, ``end``, and in order the times between them that more than rounding tells apart."""
    times = np.unique(times[(times > 1e-15 * end) & (times < end * (1 - SAME_TIME))])
    return np.concatenate([[0.0], times[np.diff(times, prepend=0) > SAME_TIME * times], [end]])


@dataclass(frozen=True, eq=False)
class Path:
    """Call it with a time, or with several for their states as columns. At an event it gives the state after it."""

    start: Floats  # before any event at time 0
    edges: Floats  # of the pieces
    coefficients: Floats  # (piece, degree, variable), in the time since the piece's start
    breaks: Floats  # the ends, and where the path or its slope may jump
    due: list[tuple[float, int]]  # the scheduled events, by time and number

    def __call__(self, time: float | Floats) -> Floats:
        if isinstance(time, float):  # as a solver asks, many thousands of times
            piece = max(bisect_right(self._starts, time) - 1, 0)
            powers = (time - self._starts[piece]) ** self._degrees
            return np.asarray(np.maximum(powers.dot(self.coefficients[piece]), self._least))
        pieces = np.maximum(np.searchsorted(self.edges[:-1], time, side="right") - 1, 0)
        powers = (time - self.edges[pieces])[..., None] ** self._degrees
        states = np.einsum("...k,...kn->...n", powers, self.coefficients[pieces])
        return np.asarray(np.maximum(states, self._least)).T

    @cached_property
    def _starts(self) -> list[float]:
        return list(self.edges[:-1].tolist())

    @cached_property
    def _degrees(self) -> Floats:
        return np.arange(self.coefficients.shape[1], dtype=float)

    @property
    def corners(self) -> Floats:
        """The states at which the pieces start, as rows."""
        return self.coefficients[:, 0]

    @cached_property
    def _least(self) -> Floats:
        """Zero for what is never truly negative, so that interpolation cannot make it so."""
        values = self.corners
        return np.where(values.min(axis=0) >= -1e-6 * np.abs(values).max(axis=0), 0.0, -np.inf)

    def before(self, time: float) -> Floats:
        """The state just before the events at ``time``."""
        return self(time * (1 - SAME_TIME)) if time > 0 else self.start


class Population:
    """A model's uninfected under some of its events. A state is the compartments, then the parameters that these set.

    With ``only_driven``, the compartments that neither time nor an event acts on, even indirectly, stay as they start.
    """

    def __init__(self, model: Model, events: tuple[Event, ...], *, only_driven: bool = False) -> None:
        self.model = model = replace(model, events=events)
        self.dynamics = Dynamics.of(model, model.set_by_events)
        self.healthy, _ = without_infection(model, self.dynamics)
        if only_driven:
            self.healthy = self.healthy.only(np.asarray(self.healthy.changes[self._driven()].any(axis=0)))
        rates = zip(model.transitions.items(), self.healthy.expressions, strict=True)
        self._model = replace(model, transitions=FrozenMap({n: replace(t, rate=rate) for (n, t), rate in rates}))

    def _driven(self) -> Mask:
        healthy, events = self.healthy, self.model.events
        driven = {n for event in events for n in event.assignments}
        driven |= {n for event in events for move in event.moves for n in move.change}
        uses = [set(names_in(rate)) for rate in healthy.expressions]
        while True:
            swinging = [bool(used & {TIME, *driven}) for used in uses]
            if (more := set(healthy.names(np.asarray(healthy.changes[:, swinging].any(axis=1))))) <= driven:
                return healthy.mask(driven)
            driven |= more

    def state(self, counts: Floats) -> Floats:
        """Some counts, with the parameters as they start."""
        return np.append(counts, [self.model.parameter_values[n] for n in self.model.set_by_events])

    @cached_property
    def effects(self) -> list[Evaluator]:
        """For each event, the mean state after it as a function of the state before it and the time."""
        system = System(self.model)
        changes = (effect(system, event, whole=False, random=False)[0] for event in system.events)
        return [self.dynamics.compile([each.get(n, name(n)) for n in self.dynamics.compartments]) for each in changes]

    def path(self, start: Floats, end: float, *, held: bool = False, tolerance: float = TOLERANCE) -> Path:
        """The path from ``start`` until ``end``; with ``held``, one that stays there."""
        if held or not (self.model.events or self.healthy.timed or self.healthy.field(start).any()):
            ends = np.array([0.0, end])
            return Path(start, ends, start[None, None], ends, [])
        names = self.dynamics.compartments
        system = System(self._model.overriding(dict(zip(names, map(number, start.tolist()), strict=True))))
        due = [(time, index) for time, index in schedule(system, np.array([0.0, end])) if time < end]
        fixed = {n: system.initial[n] for n in self.model.set_by_events}
        if len(due) + len(time_breakpoints(self.healthy.expressions, fixed, 0, end, smooth=True)) > MOST_STOPS:
            raise NotApplicable(Message("risk.too_much_work"))
        solution = solve(system, np.array([0.0, end]), tolerance, dense=True)
        steps = solution.path[-1]  # each gets a polynomial
        stops = steps[1:][np.diff(steps) <= 1e-14 * steps[1:]]
        edges = distinct(steps, end)
        widths = np.diff(edges)
        times = edges[:-1, None] + widths[:, None] * _NODES
        samples = solution.between(times.ravel()).reshape(len(names), *times.shape)
        coefficients = np.einsum("kj,nij->ikn", _FIT, samples - samples[:, :, :1])
        coefficients[:, 0] += samples[:, :, 0].T
        coefficients /= (widths[:, None] ** np.arange(len(_NODES)))[:, :, None]
        return Path(start, edges, coefficients, distinct(np.append(stops, [t for t, _ in due]), end), due)
