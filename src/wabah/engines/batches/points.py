"""Runs at many points in the space of parameters, each lane on its own values."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.deterministic.ode_lanes import (
    SOLVED,
    STIFF,
    UNTRIED,
    Arrays,
    Floats,
    OdeLanes,
    solve_carefully,
    unsolved,
)
from wabah.engines.ensembles.ensemble import Ensemble
from wabah.engines.expressions.function import Function
from wabah.engines.expressions.ranges import Range
from wabah.engines.expressions.switches import jumps_in_time
from wabah.engines.pilot import common_method
from wabah.engines.planning import Method, make_plan
from wabah.engines.system import System
from wabah.model.definition import Model
from wabah.model.expression import TIME, ZERO, name, names_in, substitute
from wabah.model.fractions import Rounding, as_shares, count_of
from wabah.model.limits import MAX_COUNT

__all__ = ["Arrays", "Floats", "Points", "Solver", "schedule_parameters"]


class Starts:
    """What the runs of points start from, in individuals, as a function of the values of ``names``."""

    def __init__(self, model: Model, names: Sequence[str], rounding: Rounding = "none") -> None:
        self._names, self._variables = names, [*model.compartments, *model.set_by_events]
        self._compartments = len(model.compartments)
        parts = {**model.compartments, **model.parameters}
        given = {v: name(v) if v in names else parts[v].value for v in self._variables}
        starts = (count_of(model, value, rounding) if v in model.compartments else value for v, value in given.items())
        formulas = replace(model, events=()).expand(starts, names)
        self._function = Function(substitute(formulas, {TIME: ZERO}), names)

    def __call__(self, values: Mapping[str, Floats], count: int) -> tuple[dict[str, Floats], NDArray[np.bool_]]:
        """Each variable's starting values, and which points are possible."""
        table = np.array([values[key] for key in self._names]).reshape(len(self._names), count)
        starts = self._function(table)
        counts = starts[: self._compartments]
        possible = np.isfinite(table).all(axis=0) & ((counts >= 0) & (counts <= MAX_COUNT)).all(axis=0)
        return {**values, **dict(zip(self._variables, starts, strict=True))}, possible


class Points:
    """Values of some of a model's parameters and initial counts: ``values[name][i]`` is that of point i.

    Initial counts that come out fractional are rounded in the methods that count individuals. With
    ``fractions_of``, the ``values`` of compartments and the results of ``run`` are shares.
    """

    def __init__(self, model: Model, values: Mapping[str, ArrayLike]) -> None:
        self.model = model
        self.values = {key: np.atleast_1d(np.asarray(column, dtype=np.float64)) for key, column in values.items()}
        self.count = max(map(len, self.values.values()), default=1)
        if self.values:
            self.model_at(0)  # refuses unknown names
        self.starts, possible = Starts(model, list(self.values))(self.values, self.count)
        for point in np.flatnonzero(~possible):
            self.model_at(int(point))  # raises the error that names the cause

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Points":
        return Points(self.model, {key: column[rows] for key, column in self.values.items()})

    def model_at(self, point: int) -> Model:
        """The model with one point's values."""
        values = {key: float(column[point]) for key, column in self.values.items()}
        try:
            return self.model.with_values(values)
        except WabahError as error:
            shown = [Message("engine.value_of", name=key, value=value) for key, value in values.items()]
            raise WabahError(Message("engine.at_point", values=shown), *error.args) from None

    def choose_method(self, until: float, method: str, **settings: float | None) -> Method:
        """One method for all points: what the most demanding of those with extreme values needs."""
        return common_method(self.extremes(), until, method, **settings)

    def extremes(self) -> Iterator[Model]:
        """The models at up to eight points that have a lowest or a highest value."""
        ends = sorted({int(pick(column)) for column in self.values.values() for pick in (np.argmin, np.argmax)} or {0})
        return map(self.model_at, ends[:: -(-len(ends) // 8)])

    def run(
        self, method: Method, times: Floats, runs: int, seed: int, threads: int | None = None, first_run: int = 0
    ) -> Arrays:
        """Compartments, transitions and parameters that events set, as ``(point, run, time)``.

        Run k has the same stream at every point. The ODE has one run, whatever is asked.
        """
        runs, result = 1 if method.name == "ode" else runs, Arrays()
        wanted = [*self.model.compartments, *self.model.transitions, *self.model.set_by_events]
        for rows, group in self.alike(method):
            part = (
                group._solve(method, times, threads)
                if method.name == "ode"
                else group._simulate(method, times, runs, seed, threads, first_run)
            )
            for variable in wanted:
                block = part[variable].reshape(len(group), runs, len(times))
                if group is self:
                    result[variable] = block
                else:
                    result.setdefault(variable, np.empty((len(self), runs, len(times)), block.dtype))[rows] = block
        return as_shares(self.model, result)

    def run_each(self, method: Method, times: Floats, runs: range, seed: int, threads: int | None = None) -> Arrays:
        """As ``(run, time)``, where run k has stream k at point k. After the last point comes the first again."""
        rows = np.array(runs) % len(self)
        if method.name == "ode":
            solved = self[rows].run(method, times, 1, seed, threads)
            return {key: np.repeat(own[:, 0], len(rows) // len(own), axis=0) for key, own in solved.items()}
        if schedule_parameters(self.model, self.values, method):
            each = [self[rows[[at]]].run(method, times, 1, seed, threads, run) for at, run in enumerate(runs)]
            return {key: np.concatenate([one[key][0] for one in each]) for key in each[0]}
        starts = {key: column[rows] for key, column in self.starts_under(method).items()}
        ensemble = Ensemble(make_plan(self.system(), times, method))
        return as_shares(self.model, ensemble.run(1, seed, threads, runs.start, values=starts, common_streams=False))

    def starts_under(self, method: Method) -> dict[str, Floats]:
        """The ``starts`` as a method rounds them, in individuals."""
        if method.name != "ode" and self.model.fractions_of:
            return Starts(self.model, list(self.values), "nearest")(self.values, self.count)[0]
        counted = () if method.name in ("ode", "sde") else self.model.compartments
        return {key: np.round(column) if key in counted else column for key, column in self.starts.items()}

    def alike(self, method: Method) -> Iterator[tuple[NDArray[np.intp], "Points"]]:
        """Groups of points that share their schedule: the lanes of one block must stop at the same times."""
        structural = schedule_parameters(self.model, self.values, method)
        if not structural:
            yield np.arange(len(self)), self
            return
        for rows in _groups([self.values[key] for key in structural]):
            yield rows, self[rows]

    def system(self) -> System:
        """The system in which these parameters are variables; its schedule is that of the first point."""
        return System(self.model_at(0), self._ranges())

    def _ranges(self) -> dict[str, Range]:
        parameters = self.model.parameters
        return {key: (column.min(), column.max()) for key, column in self.values.items() if key in parameters}

    def _lanes(self, method: Method, times: Floats) -> OdeLanes:
        """A search asks for one point after another. They share a tape, unless their values decide where it stops."""
        model, ranges = self.model, self._ranges()
        rates = model.rates([*ranges, *model.set_by_events])
        if TIME in names_in(*rates) or schedule_parameters(model, self.values, method):
            return OdeLanes(self.system(), times, method)
        wide = tuple((key, (-_round_up(-low), _round_up(high))) for key, (low, high) in ranges.items())
        return _shared_lanes(model, wide, tuple(times.tolist()), method)

    def _simulate(
        self, method: Method, times: Floats, runs: int, seed: int, threads: int | None, first_run: int
    ) -> Arrays:
        ensemble = Ensemble(make_plan(self.system(), times, method))
        return ensemble.run(runs, seed, threads, first_run, values=self.starts_under(method))

    def _solve(self, method: Method, times: Floats, threads: int | None) -> Arrays:
        """In lanes where an explicit solver will do; by SciPy, point by point, where it will not."""
        result, outcome = self._lanes(method, times).solve(self.starts, len(self), threads)
        for point in np.flatnonzero(outcome != SOLVED).tolist():
            solve_carefully(self.model_at(point), times, method, result, point)
        return result


class Solver:
    """The ODE at batch after batch of points within ``ranges``, from one tape. A point at which it fails gives NaN."""

    def __init__(self, model: Model, ranges: Mapping[str, Range], times: Floats, threads: int | None = None) -> None:
        self._model, self._times, self._threads, self._method = model, times, threads, Method("ode")
        self._ranges = {key: ends for key, ends in ranges.items() if key in model.parameters}
        self._starts = Starts(model, list(ranges))
        self._structural = schedule_parameters(model, ranges, self._method)
        self._lanes = _shared_lanes(model, tuple(self._ranges.items()), tuple(times.tolist()), self._method)

    @property
    def is_quick(self) -> bool:
        """Whether all points share the lanes of one tape."""
        return self._lanes.ensemble is not None and not self._structural

    def __call__(self, values: Mapping[str, Floats], count: int, *, stiff: bool = True) -> Arrays:
        """Variables as ``(point, time)``. Without ``stiff``, points that are too stiff for the lanes give NaN too."""
        starts, possible = self._starts(values, count)
        result, left = unsolved(self._model, count, self._times), np.zeros(count, dtype=bool)

        def model_at(point: int, names: Iterable[str]) -> Model:
            return self._model.with_values({key: float(values[key][point]) for key in names})

        def solve(lanes: OdeLanes, rows: NDArray[np.intp]) -> None:
            part, outcome = lanes.solve({key: column[rows] for key, column in starts.items()}, len(rows), self._threads)
            if lanes.ensemble and (outcome == UNTRIED).all():  # an event failed in some lane
                for half in np.array_split(rows, 2) if len(rows) > 1 else ():
                    solve(lanes, half)
                return
            for variable, paths in result.items():
                paths[rows[outcome == SOLVED]] = part[variable][outcome == SOLVED]
            left[rows] = (outcome == UNTRIED) | ((outcome == STIFF) & stiff)

        rows = np.flatnonzero(possible)
        if self._structural and self._lanes.ensemble:
            for group in _groups([values[key][rows] for key in self._structural]):
                with suppress(WabahError):
                    system = System(model_at(rows[group[0]], self._structural), self._ranges)
                    solve(OdeLanes(system, self._times, self._method), rows[group])
        elif len(rows):
            solve(self._lanes, rows)
        for point in np.flatnonzero(left).tolist():
            with suppress(WabahError):
                solve_carefully(model_at(point, values), self._times, self._method, result, point)
        return as_shares(self._model, result)


@lru_cache(maxsize=8)
def _shared_lanes(
    model: Model, ranges: tuple[tuple[str, Range], ...], times: tuple[float, ...], method: Method
) -> OdeLanes:
    """Fits of one model to many places, and the steps of a search, have the same tape."""
    return OdeLanes(System(model, dict(ranges)), np.array(times), method)


def _round_up(value: float) -> float:
    """The next power of 16 with the value's sign."""
    if not 1e-300 < abs(value) < 1e300:
        return value
    power = math.log2(abs(value)) / 4
    return max(value, 16.0 ** math.ceil(power) if value > 0 else -(16.0 ** math.floor(power)))


def _groups(columns: Sequence[Floats]) -> list[NDArray[np.intp]]:
    """The rows that agree in all of the columns."""
    groups = np.unique(columns, axis=1, return_inverse=True)[1].ravel()
    return [np.flatnonzero(groups == number) for number in range(groups.max(initial=-1) + 1)]


def schedule_parameters(model: Model, varied: Collection[str], method: Method) -> list[str]:
    """Those of the varied parameters that move the moments at which a run must stop."""
    timing = [time for event in model.events for time in (*event.at, event.every, event.start, event.end) if time]
    if method.name in ("binomial", "sde", "ode"):
        timing += jumps_in_time(model.rates([*varied, *model.set_by_events]))
    used = names_in(*replace(model, events=()).expand(timing, varied))
    return [key for key in used if key in varied and key in model.parameters]
