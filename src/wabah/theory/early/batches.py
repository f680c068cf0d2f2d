"""The theory of constant rates at many points at once.

Points at which the same terms vanish share a structure: which compartments stay empty, which totals are conserved,
which types infect which. The full theory finds it at one of them, and the rest is arithmetic on arrays. That must
reproduce the full theory there, and any point that fails a check is left for the full theory.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wabah.base.errors import WabahError
from wabah.model.definition import Model
from wabah.model.expression import TIME, Expr, name, names_in, walk
from wabah.model.limits import MAX_COUNT
from wabah.theory.deterministic.conservation import ReducedSystem, conserved_totals
from wabah.theory.deterministic.disease_free import DiseaseFree, find_disease_free, origin_of, without_infection
from wabah.theory.deterministic.dynamics import Dynamics, Evaluator, Floats, Indices, Mask, with_empty
from wabah.theory.deterministic.settling import NEGLIGIBLE
from wabah.theory.early.branching import Branching
from wabah.theory.early.graphs import classes
from wabah.theory.early.invasion import Invasion, study_invasion
from wabah.theory.early.linearisation import TRACE, Linearisation, Lineariser
from wabah.theory.early.reproduction import CRITICAL, NextGeneration, split_flows

AT_ONCE = 2_000_000  # entries in a stack of matrices


class Batches:
    """A model in which ``names`` vary. A state here is a column: the compartments, then the varying parameters."""

    def __init__(self, model: Model, names: tuple[str, ...]) -> None:
        self._model, self._names, self._size = model, names, len(model.compartments)
        plain, kept = replace(model, events=()), [each for each in names if each in model.parameters]
        self._dynamics = dynamics = Dynamics.of(plain, kept)
        self._infected = dynamics.mask(model.infected)
        starts = (name(each) if each in names else model.compartments[each].value for each in dynamics.compartments)
        self._initial = Evaluator(plain.expand(starts, names), names)
        self._parameters = Evaluator(plain.expand(map(name, model.parameters), names), names)
        self._constants = dynamics.compile(_constants(model, dynamics.expressions))
        self._healthy = healthy = without_infection(plain, dynamics)[0]
        self._healthy_constants = dynamics.compile(_constants(model, healthy.expressions))
        self._healthy_slopes = dynamics.compile(list(healthy.derivatives.values()))
        lineariser = Lineariser(plain, dynamics)
        self._places = np.array(list(lineariser.derivatives), dtype=np.intp).reshape(-1, 2).T
        self._slopes = dynamics.compile(list(lineariser.derivatives.values()))
        rates = dict(zip(dynamics.transitions, dynamics.expressions, strict=True))
        self._base = dynamics.compile(with_empty([rates[each] for each in lineariser.transitions], model.infected))
        self._anchors: dict[bytes, tuple[Invasion, ReducedSystem | None] | None] = {}
        self._shapes: dict[bytes, Shape | None] = {}
        self._settled: dict[bytes, Floats] = {}

    def solve(self, table: Floats, extinction: bool) -> Iterator[tuple[Indices, Floats, Floats, Floats]]:
        """For groups of points (columns of ``table``): which, R0, and by type the survival and the initial count."""
        step = max(1, AT_ONCE // (len(self._infected) * max(len(self._infected), len(self._dynamics.transitions))))
        for first in range(0, table.shape[1], step):
            with np.errstate(all="ignore"):
                found = list(self._solve(table[:, first : first + step], extinction))
            yield from ((points + first, r0, survival, seeds) for points, r0, survival, seeds in found)

    def _solve(self, table: Floats, extinction: bool) -> Iterator[tuple[Indices, Floats, Floats, Floats]]:
        initial = self._initial(table)
        counts = initial[: self._size]
        counts[:] = np.where(np.abs(counts - np.round(counts)) <= 1e-12 * np.abs(counts), np.round(counts), counts)
        constants, rates = self._constants(initial), self._dynamics.rates(initial)
        sound = np.isfinite(np.vstack([table, constants, rates, self._parameters(table)])).all(axis=0)
        sound &= ((counts >= 0) & (counts <= MAX_COUNT)).all(axis=0) & (rates >= 0).all(axis=0)
        for point in np.flatnonzero(sound) if self._model.events else ():
            sound[point] = self._model_at(table[:, point]) is not None
        start = self._put_back(initial)
        signs = np.sign(np.vstack([constants, start[: self._size]]))
        for key, points in _groups(signs, np.flatnonzero(sound)):
            if key not in self._anchors:
                self._anchors[key] = self._anchor(table[:, points[0]])
            if (anchor := self._anchors[key]) is None:
                continue
            states = self._disease_free(anchor[0].disease_free, anchor[1], table[:, points], start[:, points])
            slopes = self._linearise(start[:, points], states)
            for pattern, alike in _groups(slopes > 0, np.flatnonzero((slopes >= 0).all(axis=0))):
                if key + pattern not in self._shapes:
                    known = anchor[0] if anchor[0].model == self._model_at(table[:, points[alike[0]]]) else None
                    self._shapes[key + pattern] = self._shape(known, table[:, points[alike[0]]], slopes[:, alike[0]])
                if (shape := self._shapes[key + pattern]) is not None:
                    r0, survival, good = shape.solve(slopes[:, alike], extinction)
                    chosen = points[alike[good]]
                    yield chosen, r0[good], survival[:, good], initial[self._infected][:, chosen]

    def _model_at(self, values: Floats) -> Model | None:
        try:
            return self._model.with_values(dict(zip(self._names, values.tolist(), strict=True)))
        except WabahError:
            return None

    def _put_back(self, initial: Floats) -> Floats:
        start, model, row = initial.copy(), self._model, {each: i for i, each in enumerate(self._model.compartments)}
        flows = np.nan_to_num(self._dynamics.rates(initial + 1e-3 * self._infected[:, None]))
        for point, column in enumerate(flows.T.tolist()):
            sent = dict(zip(model.transitions, column, strict=True))
            for compartment in model.infected:
                if (count := initial[row[compartment], point]) and (origin := origin_of(model, compartment, sent)):
                    start[row[origin], point] += count
        start[self._infected] = 0
        return start

    def _anchor(self, values: Floats) -> tuple[Invasion, ReducedSystem | None] | None:
        """The full theory at a point with constant rates, and its disease-free dynamics if they are linear."""
        if (model := self._model_at(values)) is None or TIME in names_in(*with_empty(model.rates(), ())):
            return None
        found = study_invasion(model, shares=True)
        if (free := found.disease_free) is None or free.imports:
            return None
        if not settles_linearly(free):
            return found, None
        moving = free.dynamics.holding(self._dynamics.tallies[: self._size])
        return found, ReducedSystem(moving, 0 * free.start, conserved_totals(moving, free.start))

    def _disease_free(
        self, free: DiseaseFree | None, system: ReducedSystem | None, table: Floats, start: Floats
    ) -> Floats:
        """The disease-free states; NaN where there is none."""
        states, good = start.copy(), np.zeros(start.shape[1], dtype=bool)
        if free is not None and system is not None:
            with suppress(np.linalg.LinAlgError):
                good = self._linear_ends(free.dynamics.active, system, states)
        keys = np.vstack([start[: self._size], self._healthy_constants(start)])
        for point in np.flatnonzero(~good):
            if (key := keys[:, point].tobytes()) not in self._settled:
                self._settled[key] = np.full(self._size, np.nan)
                with suppress(WabahError):
                    model = self._model_at(table[:, point])
                    if model and (state := find_disease_free(model, Dynamics.of(model), shares=True).state) is not None:
                        self._settled[key] = state
            states[: self._size, point] = self._settled[key]
        return states

    def _linear_ends(self, active: Mask, system: ReducedSystem, states: Floats) -> Mask:
        """Move each state to its equilibrium. Gives where that is stable, and so the end of every path."""
        size, healthy, free = self._size, self._healthy, system.free
        if not len(free):
            return np.full(states.shape[1], not system.dynamics.changes[:, active].any())
        changes, basis = system.dynamics.changes[:, active], _basis(system)
        slopes = np.zeros((states.shape[1], *healthy.changes.shape[::-1]))
        rows, columns = np.array(list(healthy.derivatives), dtype=np.intp).reshape(-1, 2).T
        slopes[:, rows, columns] = self._healthy_slopes(states).T
        slopes = np.where(basis.any(axis=1), slopes[:, active, :size], 0) @ basis
        terms = np.concatenate([slopes, healthy.rates(states)[active].T[:, :, None]], axis=2)
        effects, jacobian = system.totals @ changes, changes[free] @ slopes
        good = (np.abs(effects @ terms) <= 1e-14 * (np.abs(effects) @ np.abs(terms))).all(axis=(1, 2))
        good &= np.linalg.eigvals(jacobian).real.max(axis=1) < -1e-12 * np.abs(jacobian).max(axis=(1, 2))
        jacobian[~good] = np.eye(len(free))
        start = states[:size].copy()
        for _ in range(2):  # the second step restores the digits of a compartment that has shrunk
            field = changes[free] @ healthy.rates(states)[active]
            states[:size] -= basis @ np.linalg.solve(jacobian, field.T[:, :, None])[:, :, 0].T
        floor, ends = NEGLIGIBLE * np.where(start > 0, start, start.max(axis=0)), states[:size]
        good &= (ends >= -floor).all(axis=0)
        ends[ends <= floor] = 0
        return np.asarray(good & ends.any(axis=0) & np.isfinite(self._dynamics.rates(states)).all(axis=0))

    def _linearise(self, start: Floats, states: Floats) -> Floats:
        """The slopes as (slope, point); NaN where they need a careful limit, or where infection is imported."""
        slopes = self._slopes(states)
        plain = np.isfinite(states).all(axis=0) & ~self._base(states).any(axis=0) & ~self._base(start).any(axis=0)
        for column, axis in enumerate(np.eye(len(states))[self._infected]):
            rows = self._places[1] == column
            along = self._slopes(states + TRACE * axis[:, None])[rows]
            plain &= (np.abs(slopes[rows] - along) <= 1e-12 * np.abs(along) + np.sqrt(TRACE)).all(axis=0)
        return np.where(plain, slopes, np.nan)

    def _shape(self, found: Invasion | None, values: Floats, slopes: Floats) -> "Shape | None":
        if found is None and (model := self._model_at(values)) is not None:
            found = study_invasion(model, shares=True)
        if found is None or found.r0 is None or found.survival is None or found.generation is None:
            return None
        assert found.lineariser and found.disease_free and found.disease_free.state is not None
        linear = found.lineariser.at(found.disease_free.state)
        shape = Shape(linear, found.generation, self._places)
        r0, survival, good = shape.solve(slopes[:, None], True)
        same = np.allclose(np.append(survival, r0), np.append(found.survival, found.r0), 1e-9, 1e-12)
        return shape if good[0] and same else None


class Shape:
    """Linearisations with the same positive slopes as one that is known."""

    def __init__(self, linear: Linearisation, generation: NextGeneration, places: Indices) -> None:
        self._linear, self._places, self._process = linear, places, Branching.of(linear)
        self._spreading = spreading = np.flatnonzero(generation.spreading)
        self._cycles = classes(generation.matrix[np.ix_(spreading, spreading)].T != 0) if len(spreading) else []

    def solve(self, values: Floats, extinction: bool) -> tuple[Floats, Floats, Mask]:
        """R0, the chance of survival as (type, point), and the points at which these hold."""
        count, spreading = values.shape[1], self._spreading
        slopes = np.zeros((count, *self._linear.slopes.shape))
        slopes[:, self._places[0], self._places[1]] = values.T
        r0, survival = np.zeros(count), np.full((len(self._linear.types), count), 0.0 if extinction else np.nan)
        new, rest = (part[:, spreading[:, None], spreading] for part in split_flows(self._linear, slopes))
        try:
            residence = np.linalg.inv(rest)
            stays = np.einsum("pii,pii->pi", residence, rest)  # visits to each type: at least 1, if it is ever left
            good = ((stays > 0.5) & (stays < 1e9) & (residence.sum(axis=1) > 0)).all(axis=1)
            matrix = new @ residence
            for group in self._cycles:
                r0 = np.maximum(r0, np.abs(np.linalg.eigvals(matrix[:, group[:, None], group])).max(axis=1))
            if extinction and (growing := good & (r0 > 1 + CRITICAL)).any():
                shares = slopes[growing][:, self._linear.slopes > 0].T / self._process.rates[:, None]
                survival[:, growing], good[growing] = self._survival(shares)
        except np.linalg.LinAlgError:
            good = np.zeros(count, dtype=bool)
        return r0, survival, good

    def _survival(self, shares: Floats) -> tuple[Floats, Mask]:
        """Newton's method from certain survival, with each event at its share of the known rate."""
        process, spreading = self._process, self._spreading
        u = np.zeros((len(process.types), shares.shape[1]))
        u[spreading] = 1
        moving = np.ones(shares.shape[1], dtype=bool)
        for _ in range(100):
            part, scale = u[:, moving], shares[:, moving]
            rows, columns, values = process.drift_slopes(part)
            jacobian = np.zeros((len(u), *part.shape))
            np.add.at(jacobian, (rows, columns), values * np.tile(scale, (len(rows) // len(scale), 1)))
            drift = process.drift(part, shares=scale)[spreading].T[:, :, None]
            step = np.linalg.solve(jacobian[np.ix_(spreading, spreading)].transpose(2, 0, 1), drift)[:, :, 0].T
            part[spreading] = np.clip(part[spreading] - step, 0, 1)
            u[:, moving] = part
            moving[moving.copy()] = ~(np.abs(step) <= 1e-13 * part[spreading] + 1e-15).all(axis=0)
            if not moving.any():
                break
        return u, ~moving


def settles_linearly(free: DiseaseFree) -> bool:
    """Whether the disease-free state is the solution of linear equations."""
    return free.dynamics.is_linear and not free.is_unsettled


def _constants(model: Model, rates: tuple[Expr, ...]) -> list[Expr]:
    """The largest parts of the rates that depend on varying parameters and on nothing else."""
    moving: set[Expr] = set()
    parts = list(rates)
    for node in walk(rates):
        if moving.intersection(node.args) or (node.op == "name" and node.value not in model.parameters):
            moving.add(node)
            parts += node.args
    return [part for part in dict.fromkeys(parts) if part not in moving and part.op != "number"]


def _basis(system: ReducedSystem) -> Floats:
    return np.column_stack([system.state(axis) for axis in np.eye(len(system.free))])


def _groups(marks: Floats | Mask, points: Indices) -> list[tuple[bytes, Indices]]:
    """The points that have the same column of marks."""
    groups: dict[bytes, list[int]] = {}
    for point, column in zip(points.tolist(), marks[:, points].T.astype(np.int8), strict=True):
        groups.setdefault(column.tobytes(), []).append(point)
    return [(key, np.array(members)) for key, members in groups.items()]
