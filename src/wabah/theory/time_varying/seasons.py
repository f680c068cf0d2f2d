"""A model whose rates or events repeat, once its population has settled into their rhythm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.parts import Event
from wabah.theory.deterministic.disease_free import DiseaseFree
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.branching import Numbers
from wabah.theory.early.linearisation import Lineariser
from wabah.theory.time_varying.backward import (
    AT_START,
    BY_DATE_WORK,
    Counting,
    Work,
    leading,
    repeating_solution,
    survival,
)
from wabah.theory.time_varying.course import MOST_BREAKS, Course
from wabah.theory.time_varying.floquet import Floquet
from wabah.theory.time_varying.interventions import effects_of, in_one_period, repeating, rhythm
from wabah.theory.time_varying.orbit import find_orbit
from wabah.theory.time_varying.path import Population, following
from wabah.theory.time_varying.periods import common_period, periods_in

SURVIVAL_WORK = 4e8


@dataclass(frozen=True, eq=False)
class PeriodicOrbit:
    """One period of the periodic disease-free path."""

    course: Course
    events: tuple[Event, ...]  # the model's repeating events, which are part of it
    notes: tuple[str, ...]  # Messages

    @property
    def period(self) -> float:
        return self.course.end

    @property
    def state(self) -> Floats:
        """The compartments at time 0."""
        return self.course.path(0.0)[: len(self.course.population.model.compartments)]

    @cached_property
    def floquet(self) -> Floquet:
        return Floquet(self.course)

    @cached_property
    def _survival(self) -> Floats:
        work = Work(SURVIVAL_WORK)
        return repeating_solution(
            lambda u: survival(self.course, u, AT_START, work)[0],
            1.0 * self.floquet.lasting[:, None],
            lambda u: np.log(u + 1e-100),
            1e-6,
        )

    def survival(self, dates: Floats = AT_START) -> Floats:
        """As (date, type), the chance that the infection from one individual never ends."""
        if not dates.any():
            return np.repeat(self._survival.T, len(dates), axis=0)
        return survival(self.course, self._survival, dates, Work(SURVIVAL_WORK))[:, :, 0]

    def outbreak(self, counts: Floats, cases: int, dates: Floats = AT_START) -> list[float | None]:
        """By date, the chance that ``counts`` of each type ever lead to ``cases`` cases."""
        counting, work = Counting(self.course, cases, counts), Work(BY_DATE_WORK)
        live = leading(self.course, self.course.process.is_case)

        def chances(u: Numbers) -> Floats:
            return np.array([counting.chance(u, each) or 0.0 for each in (counts, *np.eye(len(live)))])

        last = repeating_solution(
            lambda u: counting.sweep(u, AT_START, work)[0], counting.nothing + live[:, None], chances, 1e-4
        )
        return [counting.chance(u, counts) for u in counting.sweep(last, dates, work)]


def rhythms(model: Model, free: DiseaseFree, events: tuple[Event, ...]) -> tuple[set[float], bool]:
    """The periods in what bears on the early infection under ``events``, and whether time enters in no other way."""
    population = Population(model, events)
    periods, only = periods_in(
        [
            *Lineariser(model, population.dynamics).derivatives.values(),
            *(population.healthy if events else free.dynamics).expressions,
            *(effect for event in events for effect in effects_of(model, event)),
        ]
    )
    return periods | {rhythm(model, event)[1] for event in events if event in repeating(model)}, only


def find_season(model: Model, free: DiseaseFree) -> PeriodicOrbit | None:
    """None for a model that does not repeat, or whose population has no periodic path to settle on."""
    events = repeating(model)
    periods, only = rhythms(model, free, events)
    if not (periods and only and (period := common_period(periods)) and period / min(periods) <= MOST_BREAKS):
        return None
    once = tuple(in_one_period(model, event, period) for event in events)
    with following():
        population = Population(model, once)
        if free.state is not None and not events:
            return PeriodicOrbit(Course(population, population.path(free.state, period, held=True)), (), ())
        if season := _settled(population, free, period, events, ()):
            return season
        partly = Population(model, once, only_driven=True)
        if partly.healthy.expressions == population.healthy.expressions:
            return None
        return _settled(partly, free, period, events, (Message("theory.partly_held"),))


def _settled(
    population: Population, free: DiseaseFree, period: float, events: tuple[Event, ...], notes: tuple[str, ...]
) -> PeriodicOrbit | None:
    start, whole = population.state(free.start), population.dynamics
    if (orbit := find_orbit(population, start, period)) is None:
        return None
    path, rising = orbit
    undefined = np.isfinite(whole.rates(start)) & ~np.isfinite(whole.rates(path.start))
    if undefined.any() or (free.start.any() and not path.start[: len(free.start)].any()):
        return None
    if rising.any():
        notes += (Message("theory.tallies", names=whole.names(rising)),)
    return PeriodicOrbit(Course(population, path), events, notes)
