"""The deterministic limit, through SciPy's solvers, with events and with a stop at every abrupt change in time."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import LSODA, OdeSolver, Radau

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import Advance, watcher
from wabah.engines import faults
from wabah.engines.deterministic.flow import Array, Flow
from wabah.engines.events import effect, schedule, truth_of
from wabah.engines.expressions.breakpoints import time_breakpoints
from wabah.engines.expressions.function import Function
from wabah.engines.kernel.driver import MAX_CASCADE
from wabah.engines.system import System
from wabah.model.expression import TIME, names_in, walk

DEFAULT_TOLERANCE = 1e-9
_MAX_STEPS = 1_000_000  # between two stops; a solver gives up once its pace over _PACE_STEPS would need more
_PACE_STEPS = 2000
_MAX_EVENTS = 10_000  # set off by conditions
_OVERFLOW = 1e100
_PROBES = np.linspace(0, 1, 9)[1:]  # where in each of the solver's steps the conditions and rates are looked at


@dataclass(frozen=True)
class Solution:
    """The variables at the output times, and the points that the solver passed through."""

    values: dict[str, Array]
    path: Array  # (inputs of ``flow``, points)
    flow: Flow
    end: float
    steps: list["_Step"]

    def between(self, times: Array) -> Array:
        """The compartments and the parameters that events set, as (variable, time), at rising times inside the steps.

        Only a ``dense`` solution can give them.
        """
        cuts = np.searchsorted(times, [step.end for step in self.steps[:-1]], side="right")
        parts = zip(self.steps, np.split(times, cuts), strict=True)
        return np.hstack([step.at(some, self.flow.size) for step, some in parts if len(some)])


class _Step(NamedTuple):
    """The solver's interpolation up to ``end``, in the time since ``start``."""

    start: float
    end: float
    dense: Callable[[Array], Array]
    parameters: Array

    def at(self, times: Array, size: int) -> Array:
        values = np.empty((size + len(self.parameters), len(times)))
        values[:size], values[size:] = np.maximum(self.dense(times - self.start)[:size], 0), self.parameters[:, None]
        return values


class _Stuck(Exception):
    """This solver makes no more progress."""


def solve(
    system: System, times: Array, tolerance: float = DEFAULT_TOLERANCE, budget: float = math.inf, *, dense: bool = False
) -> Solution:
    """The ODE at ``times``, to the relative ``tolerance``.

    Infections are followed to relative accuracy far below one individual, because the depth of a trough decides when
    the next wave comes. Where a kink defeats that, an absolute floor and then a fully implicit solver take over.
    After ``budget`` steps the solution ends where it has got to, which is then its last point.
    A ``dense`` solution keeps what it needs for ``Solution.between``.
    """
    flow = Flow(system, tolerance)
    with watcher().task(Message("engine.solving")) as report, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for solver, floor in ((LSODA, 1e-40), (LSODA, 1e-12), (Radau, 1e-12)):
            run = _Run(system, flow, times, tolerance, solver, floor, dense)
            try:
                return run.finish(report, budget)
            except _Stuck:
                if run.y[: flow.size].max() > 1e9 * max(1, *system.initial.values()):
                    raise faults.runaway(system, run.state(), run.time) from None
    raise WabahError(Message("engine.solver_stuck", time=run.time, state=faults.describe(system, run.state())))


class _Run:
    """One attempt, by one solver. ``y`` holds the compartments and the running counts at ``time``."""

    def __init__(
        self,
        system: System,
        flow: Flow,
        times: Array,
        tolerance: float,
        solver: type[LSODA | Radau],
        floor: float,
        dense: bool,
    ) -> None:
        self.system, self.flow, self.times, self.tolerance, self.solver = system, flow, times, tolerance, solver
        start = np.array(list(system.initial.values()))
        self.y = np.concatenate([start[: flow.size], np.zeros(len(system.transitions))])
        self.parameters, self.time = start[flow.size :], 0.0
        deep = system.model.infected or system.compartments
        floors = [1e-3 * flow.layer if c in flow.fading else floor if c in deep else 1e-12 for c in system.compartments]
        self.floors = np.array([*floors, *[1e-12] * len(system.transitions)])
        self.rows: list[Array] = []
        self.path: list[Array] = []
        self.dense, self.steps = dense, list[_Step]()
        self.conditions = Function(
            truth_of(system, whole=False), [*flow.inputs, *(f"#held{i}" for i in system.conditions)]
        )
        self.waiting: set[int] = set()
        self.held = np.array([not system.events[i].at_start for i in system.conditions], dtype=np.float64)
        self.fired = 0
        self.effects = []
        for event in system.events:
            changes, valid = effect(system, event, whole=False, random=False)
            targets = [flow.inputs.index(target) for target in changes]
            self.effects.append((targets, Function([valid, *changes.values()], flow.inputs)))
        rates = [transition.rate for transition in system.transitions.values()]
        self.wary = bool(system.conditions or system.doubtful or flow.switches) or not all(
            map(system.surely_finite, rates)
        )
        self.timed = [*rates, *system.conditions.values()] if system.varies_in_time else []
        # Counts inside a function of time, as in exp(-A * (t - 30)^2). Held still, they show where to expect a pulse.
        shaped = (names_in(node) for node in walk(self.timed) if node.op in ("exp", "min", "max", "^", "sin", "cos"))
        inside = {used for names in shaped if TIME in names for used in names}
        self.shaping = [(i, compartment) for i, compartment in enumerate(system.compartments) if compartment in inside]

    def point(self, y: Array | None = None, time: float | None = None) -> Array:
        y, time = self.y if y is None else y, self.time if time is None else time
        return np.concatenate((y[: self.flow.size], self.parameters, (time,)))

    def state(self) -> dict[str, float]:
        return dict(zip(self.system.initial, self.point().tolist(), strict=False))

    def finish(self, report: Advance, budget: float) -> Solution:
        due, until = deque(schedule(self.system, self.times)), self.times[-1]
        breakpoints, marked_for = np.empty(0), None
        while True:
            if self.time and due and due[0][0] <= self.time:
                self.watch()  # at one moment, scheduled events come first
            else:
                self.settle()
            while due and due[0][0] <= self.time:
                self.apply(due.popleft()[1])
                self.settle()
            self.check_rates()
            if self.times[len(self.rows)] <= self.time:
                self.rows.append(np.concatenate([self.y, self.parameters]))
            if len(self.path) > budget and self.time < until:
                self.rows.append(np.concatenate([self.y, self.parameters]))
            if self.time >= until or len(self.path) > budget:
                return self.solution()
            if self.timed and marked_for != (fixed := self.held_still()):
                breakpoints, marked_for = time_breakpoints(self.timed, fixed, self.time, until, smooth=True), fixed
                if self.shaping:
                    shaping = dict.fromkeys(self.system.compartments, 1.0) | {
                        c: self.y[i] or 1 for i, c in self.shaping
                    }
                    breakpoints = np.union1d(
                        breakpoints, time_breakpoints(self.timed, fixed | shaping, self.time, until, smooth=True)
                    )
            following = breakpoints[np.searchsorted(breakpoints, self.time, side="right") :][:1]
            self.integrate(
                min(until, due[0][0] if due else until, *following), lambda: report(self.time / until), budget
            )
            report(self.time / until)

    def held_still(self) -> dict[str, float]:
        return dict(zip(self.system.model.set_by_events, self.parameters.tolist(), strict=True))

    def apply(self, index: int) -> None:
        targets, function = self.effects[index]
        point = self.point()
        valid, *values = function(point)
        if not valid:
            raise faults.event_fault(self.system, index, self.state(), self.time)
        point[targets] = values
        self.y[: self.flow.size], self.parameters = point[: self.flow.size], point[self.flow.size : -1]

    def watch(self) -> None:
        holds = self.conditions(np.concatenate([self.point(), self.held]))
        self.waiting |= {i for i, turned in zip(self.system.conditions, holds > self.held, strict=True) if turned}
        self.held = holds

    def settle(self) -> None:
        """Apply the events whose conditions have turned true, and those that they set off."""
        for cascade in range(MAX_CASCADE if self.system.conditions else 0):
            self.watch()
            if not self.waiting:
                return
            self.waiting.remove(index := min(self.waiting))
            self.fired += 1
            if self.fired > _MAX_EVENTS or cascade == MAX_CASCADE - 1:
                raise faults.endless_events(index, self.time)
            self.apply(index)

    def bad_rates(self, points: Array) -> Array:
        """Which rates are not finite, or more negative than the solver's own error explains, at each point."""
        rates = self.flow.written_rates(points)
        bad = ~np.isfinite(rates)
        for k in np.flatnonzero((rates < 0).any(axis=0)):
            error = 100 * (self.tolerance * np.abs(points[: self.flow.size, k]) + self.floors[: self.flow.size])
            bad[:, k] |= rates[:, k] < -np.abs(self.flow.slopes(points[:, k])) @ error - 1e-12
        return bad.astype(np.float64)

    def check_rates(self) -> None:
        point = self.point()
        for j in np.flatnonzero(self.bad_rates(point[:, None])):
            label, rate = list(self.system.transitions)[j], self.flow.written_rates(point)[j]
            raise faults.bad_rate(self.system, label, rate, self.state(), self.time, Message("engine.hint_rate"))

    def first_turn(self, dense: Callable[[Array], Array], start: float, low: float, high: float) -> float | None:
        """The first moment of a step, counted from ``start``, at which a condition turns, a rate goes bad, or the
        state is past a switch that the solver has stepped right over."""
        found, switches, size = None, self.flow.switches, self.flow.size
        sides = switches(self.path[-1])[:, None] if switches else None
        while found is None or high - low > 8 * math.ulp(max(start + high, 1e-9 * self.times[-1])):
            probes = low + (high - low) * _PROBES
            probes[-1] = high
            points = np.empty((len(self.flow.inputs), len(probes)))
            points[:size], points[-1] = np.maximum(dense(probes)[:size], 0), start + probes
            points[size:-1] = self.parameters[:, None]
            turned = self.bad_rates(points).any(axis=0)
            if self.system.conditions:
                held = np.tile(self.held[:, None], len(probes))
                turned |= (self.conditions(np.vstack([points, held])) != held).any(axis=0)
            if switches and sides is not None:
                turned |= (np.abs(switches(points) - sides) == 1).any(axis=0)
            if not turned.any():
                break
            k = int(turned.argmax())
            low, high = probes[k - 1] if k else low, probes[k]
            found = high
        return found

    def integrate(self, end: float, report: Callable[[], None], budget: float) -> None:
        """Go on to ``end``, or to where a condition turns. The solver's time starts at zero, to keep its digits."""
        start = self.time
        earliest, latest = math.nextafter(start, end), end - 4 * math.ulp(end)
        if latest <= earliest or end - start < 1e-100:  # too short for the solver's arithmetic
            self.time = end
            while self.times[len(self.rows)] < end:
                self.rows.append(np.concatenate([self.y, self.parameters]))
            return

        def inside(elapsed: float, y: Array) -> Array:
            return self.point(y, min(max(start + elapsed, earliest), latest))

        # A count that starts from nothing has no digits to keep yet, and would only have the solver chase rounding.
        floors: Any = np.where(self.y > 0, self.floors, np.maximum(self.floors, 1e-20))
        solver: OdeSolver = self.solver(
            lambda elapsed, y: self.flow.velocity(inside(elapsed, y)),
            0.0,
            self.y,
            end - start,
            rtol=self.tolerance,
            atol=floors,
            jac=lambda elapsed, y: self.flow.jacobian(inside(elapsed, y)),
        )
        self.path.append(inside(0, self.y))
        stalls, checkpoint = 0, 0.0
        for step in range(1, _MAX_STEPS):
            before = solver.t
            try:
                with np.errstate(all="ignore"):
                    solver.step()
            except ValueError:  # SciPy's word for a matrix that has overflowed
                break
            stalls = stalls + 1 if solver.t - before <= 1e-14 * solver.t else 0
            if solver.status == "failed" or stalls > 200 or not np.isfinite(solver.y).all():
                break
            turn = self.first_turn(solver.dense_output(), start, before, solver.t) if self.wary else None
            self.y = solver.y.copy() if turn is None else solver.dense_output()(turn)
            self.y[: self.flow.size] = np.maximum(self.y[: self.flow.size], 0)
            elapsed = solver.t if turn is None else turn
            self.time = end if elapsed >= end - start else min(start + elapsed, end)
            self.path.append(inside(elapsed, self.y))
            if self.dense:
                self.steps.append(_Step(start, self.time, solver.dense_output(), self.parameters))
            if self.times[len(self.rows)] < self.time:
                passed = self.times[len(self.rows) : np.searchsorted(self.times, self.time)]
                self.rows += [np.concatenate([y, self.parameters]) for y in solver.dense_output()(passed - start).T]
            if self.y[: self.flow.size].max() > _OVERFLOW:
                raise faults.runaway(self.system, self.state(), self.time)
            if turn is not None or solver.status == "finished" or len(self.path) > budget:
                return
            if step % _PACE_STEPS == 0:
                if (solver.t - checkpoint) * _MAX_STEPS < (end - self.time) * _PACE_STEPS:
                    break
                checkpoint = solver.t
                report()
        raise _Stuck

    def solution(self) -> Solution:
        system, model = self.system, self.system.model
        columns = dict(
            zip([*system.compartments, *system.transitions, *model.set_by_events], np.array(self.rows).T, strict=True)
        )
        values = {compartment: np.maximum(columns[compartment], 0) for compartment in system.compartments}
        for label in model.transitions:
            values[label] = np.maximum(np.diff(columns.get(label, np.zeros(len(self.rows))), prepend=0), 0)
        values |= {parameter: columns[parameter] for parameter in model.set_by_events}
        return Solution(values, np.array(self.path or [self.point()]).T, self.flow, self.time, self.steps)
