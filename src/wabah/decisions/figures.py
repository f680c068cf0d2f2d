"""R0 and the extinction probability at other values of a model's parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wabah.base.errors import WabahError
from wabah.base.messages import Message, sentences
from wabah.base.progress import watcher
from wabah.engines.batches.points import Starts
from wabah.model.definition import Model
from wabah.model.expression import TIME, names_in
from wabah.model.fractions import in_individuals, lacks_size
from wabah.theory.checks.plausibility import plausibility_warnings
from wabah.theory.deterministic.disease_free import find_disease_free
from wabah.theory.deterministic.dynamics import Dynamics, Floats
from wabah.theory.diagnosis import drift_warnings
from wabah.theory.early.basis import Basis, basis_of, differ
from wabah.theory.early.batches import Batches, settles_linearly
from wabah.theory.early.invasion import Invasion, study_invasion
from wabah.theory.early.lasting import after_events
from wabah.theory.early.linearisation import Lineariser
from wabah.theory.equilibria import analysis_warnings, find_equilibria
from wabah.theory.refusal import or_warn
from wabah.theory.time_varying.interventions import followed, one_off, repeating
from wabah.theory.time_varying.seasons import find_season


@dataclass(frozen=True)
class Figures:
    """A figure that is not defined is NaN, and ``reason`` says why.

    ``log_extinction`` keeps the digits of a tiny probability, and is also there for fractional initial counts.
    """

    r0: float = math.nan
    extinction: float = math.nan
    log_extinction: float = math.nan
    reason: str = ""


class TheoryAt:
    """The two figures of ``model.with_values(values)`` after its one-off events, and at its settled shares.

    Values that the model refuses give NaN with the refusal as the reason; an unknown name is an error.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._counted = model, in_individuals(model)
        self._batches: dict[tuple[str, ...], Batches] = {}

    @cached_property
    def varies_in_time(self) -> bool:
        """Whether the figures may come from differential equations, which cost digits and time."""
        model = self._counted
        rates = replace(model, events=()).rates([name for name, value in model.parameter_values.items() if not value])
        return bool(followed(model)) or TIME in names_in(*model.rates(), *rates)

    @cached_property
    def is_quick(self) -> bool:
        """Whether a point among many can be expected to take well under a millisecond."""
        with or_warn([]):
            if not (self._rest or self).varies_in_time:
                return settles_linearly(find_disease_free(self._counted, Dynamics.of(self._counted)))
        return False

    @cached_property
    def _rest(self) -> "TheoryAt | None":
        """The theory that takes over after the one-off events, if there are any."""
        once = one_off(self._counted) if self._counted.infected else ()
        return TheoryAt(replace(self._counted, events=repeating(self._counted))) if once else None

    @cached_property
    def _found(self) -> Invasion | None:
        with or_warn([]):
            model = after_events(self._counted)
            return study_invasion(replace(model, events=repeating(model)), shares=True)
        return None

    @cached_property
    def basis(self) -> Basis:
        """What the reproduction number has in it, at the model's own values."""
        if (found := self._found) is None:
            return Basis()
        if self._rest is None:
            return basis_of(found, shares=True)
        before = study_invasion(self._rest.model, shares=True)
        basis = basis_of(before, shares=True)
        return replace(basis, by_events=differ(found.r0, before.r0))

    @cached_property
    def _endemic_warnings(self) -> list[str]:
        """That the infection can persist although the number is below 1."""
        if (found := self._found) is None or found.r0 is None or found.r0 >= 1 or found.season:
            return []
        return analysis_warnings(found.r0, None, find_equilibria(found), self.basis.symbol)

    @cached_property
    def warnings(self) -> list[str]:
        """Those of the analysis that the figures rest on, at the model's own values."""
        model, found = self._counted, self._found
        own = [] if found is None else found.warnings
        if self._rest is not None:
            own = [each for each in own if each != Message("theory.nobody_infected")]
            own.append(Message("threshold.after_events"))
        if found and (free := found.disease_free) and Message("theory.at_shares") not in free.notes:
            found.symbol = self.basis.symbol
            own = [*own, *drift_warnings(found, model.until)]
        left_out = [Message("threshold.events_left_out")] * (followed(model) != model.events)
        return [*own, *left_out, *self._endemic_warnings, *plausibility_warnings(self.model)]

    def __call__(self, values: Mapping[str, float] | None = None, *, extinction: bool = True) -> Figures:
        """The figures at one point. Without ``extinction`` that figure may be left out."""
        return self.many(values or {}, extinction=extinction)[0]

    def r0(self, values: Mapping[str, float] | None = None) -> float:
        return self(values, extinction=False).r0

    def many(self, values: Mapping[str, ArrayLike], *, extinction: bool = True) -> list[Figures]:
        """The figures at each point, where ``values[name][i]`` belongs to point i. Far faster than one by one."""
        model, names = self._counted, tuple(values)
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=np.float64)) for v in values.values()))
        table = np.array(columns).reshape(len(names), len(columns[0]) if names else 1)
        if unknown := [name for name in names if name not in model.parameters and name not in model.compartments]:
            model.with_values(dict.fromkeys(unknown, 0))  # raises the error that suggests a name
        if self.model.fractions_of and (rows := [row for row, key in enumerate(names) if key in model.compartments]):
            counts = Starts(self.model, names, "nearest")(dict(zip(names, table, strict=True)), table.shape[1])[0]
            table[rows] = [counts[names[row]] for row in rows]
        if self._rest is None:
            return self._solve(names, table, extinction)
        found: dict[int, Figures] = {}
        moved = tuple(dict.fromkeys((*names, *model.compartments, *model.set_by_events)))
        starts, seeds = {}, []
        for point, column in enumerate(table.T.tolist()):
            try:
                after = after_events(before := model.with_values(dict(zip(names, column, strict=True))))
            except WabahError as error:
                found[point] = Figures(reason=sentences(*error.args))
                continue
            known = {**after.parameter_values, **after.initial_state}
            starts[point] = [known[name] for name in moved]
            seeds.append(_seeds(before))
        if starts:
            rest = self._rest._solve(moved, np.array(list(starts.values())).T, extinction, np.hstack(seeds))
            found.update(zip(starts, rest, strict=True))
        return [found[point] for point in range(table.shape[1])]

    def _solve(
        self, names: tuple[str, ...], table: Floats, extinction: bool, seeds: Floats | None = None
    ) -> list[Figures]:
        """Without one-off events. ``seeds``, as (type, point), stand in for the initial infected."""
        model, found = self._counted, dict[int, Figures]()
        if model.infected and not repeating(model):
            if names not in self._batches:
                self._batches[names] = Batches(model, names)
            for points, r0, survival, own in self._batches[names].solve(table, extinction):
                figures = figures_of(model, r0, survival, own if seeds is None else seeds[:, points])
                found.update(zip(points.tolist(), figures, strict=True))
        left = [point for point in range(table.shape[1]) if point not in found]
        if left:
            with watcher().task(Message("sensitivity.working")) as advance:
                for done, point in enumerate(left, 1):
                    values = dict(zip(names, table[:, point].tolist(), strict=True))
                    found[point] = _one(model, values, extinction, None if seeds is None else seeds[:, [point]])
                    advance(done / len(left))
        return [found[point] for point in range(table.shape[1])]


def figures_of(model: Model, r0: Floats, survival: Floats, seeds: Floats) -> list[Figures]:
    """From each point's chance of survival and initial count, as (type, point)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(seeds > 0, seeds * np.log1p(-survival), 0 * survival).sum(axis=0)
    reason = (
        Message("fractions.lacking") if lacks_size(model) else Message("sensitivity.fractional", names=model.infected)
    )
    return [
        Figures(number, math.nan, log, reason) if fractional else Figures(number, math.exp(log), log)
        for number, log, fractional in zip(r0.tolist(), logs.tolist(), np.count_nonzero(seeds % 1, axis=0), strict=True)
    ]


def _seeds(model: Model) -> Floats:
    return np.array([[count] for name, count in model.initial_state.items() if name in model.infected])


def _one(model: Model, values: dict[str, float], extinction: bool, seeds: Floats | None) -> Figures:
    try:
        model = model.with_values(values)
    except WabahError as error:
        return Figures(reason=sentences(*error.args))
    seeds = _seeds(model) if seeds is None else seeds
    if model.events or TIME in names_in(*model.rates()):
        with or_warn([]):
            dynamics = Dynamics.of(model)
            free = find_disease_free(model, dynamics, shares=True)
            timed = model.events or free.dynamics.timed or Lineariser(model, dynamics).timed
            if timed and not free.imports and (season := find_season(model, free)):
                if not extinction:
                    return Figures(season.floquet.number)
                return figures_of(model, np.array([season.floquet.number]), season.survival().T, seeds)[0]
    found = study_invasion(model, shares=True)
    r0 = math.nan if found.r0 is None else found.r0
    reason = sentences(*found.warnings) if found.r0 is None or found.extinction is None else ""
    if found.survival is None:
        return Figures(r0, reason=reason)
    (figures,) = figures_of(model, np.array([r0]), found.survival[:, None], seeds)
    return Figures(r0, figures.extinction, figures.log_extinction, reason)
