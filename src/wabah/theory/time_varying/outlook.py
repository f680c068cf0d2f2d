"""The infection along the disease-free path from the model's own start, wherever that leads."""

import numpy as np

from wabah.model.definition import Model
from wabah.model.parts import Event
from wabah.theory.deterministic.disease_free import DiseaseFree
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.branching import Branching, Numbers
from wabah.theory.refusal import NotApplicable
from wabah.theory.time_varying.backward import AT_START, Counting, Work, leading, survival
from wabah.theory.time_varying.course import Course
from wabah.theory.time_varying.interventions import followed
from wabah.theory.time_varying.path import Population, following
from wabah.theory.time_varying.seasons import SURVIVAL_WORK, rhythms

DECADES = 5  # beyond the times of interest, by when all that will settle has settled


class DiseaseFreeOutlook:
    """The path from the initial state with the infected put back, under ``events``: by default all it can follow.

    It remembers its solutions, which the comparison with the runs and the study of risk share.
    """

    def __init__(self, model: Model, free: DiseaseFree, events: tuple[Event, ...] | None = None) -> None:
        self.events = followed(model) if events is None else events
        self._model, self._free = model, free
        self._courses: dict[tuple[float, ...], Course] = {}
        self._counted: dict[tuple[object, ...], tuple[Counting, Numbers] | None] = {}

    def course(self, *times: float) -> Course:
        """The course until the last of some rising times."""
        if times not in self._courses:
            with following():
                population = Population(self._model, self.events)
                path = population.path(population.state(self._free.start), times[-1], tolerance=1e-9)
                self._courses[times] = Course(population, path, times)
        return self._courses[times]

    def for_ever(self, window: float) -> Course | None:
        """The course until long after ``window``; None if it keeps swinging or growing, or its rates go wrong."""
        if self._free.is_unsettled or rhythms(self._model, self._free, self.events)[0]:
            return None
        try:
            return self.course(*(window * 10.0**power for power in range(DECADES + 1)))
        except NotApplicable:
            return None

    def outbreak(self, counts: Floats, cases: int, until: float, most: Floats | None = None) -> float | None:
        """The chance of ``cases`` cases before ``until`` from ``counts`` at time 0; None if it takes too much work.

        Questions with the same ``most``, the largest counts that will be asked about, share one solution.
        """
        most = np.maximum(counts if most is None else most, 100)
        if (key := (cases, until, *most.tolist())) not in self._counted:
            counting = Counting(self.course(until), cases, most)
            try:
                self._counted[key] = counting, counting.sweep(counting.nothing, AT_START, Work())[0]
            except NotApplicable:
                self._counted[key] = None
        solution = self._counted[key]
        return None if solution is None else solution[0].chance(solution[1], counts)


def lasting(course: Course, dates: Floats = AT_START, *, for_ever: bool) -> Floats:
    """As (date, type), the chance that one individual's infection lasts to the end of a course, or else for ever at
    the rates of that end."""
    process = course.process
    last = np.where(leading(course, process.is_new) | ~process.is_new.any(), 1.0, 0.0)
    if for_ever:
        last *= Branching.of(course.at(course.times[-1])).survival
    return survival(course, last[:, None], dates, Work(SURVIVAL_WORK), steady=for_ever)[:, :, 0]
