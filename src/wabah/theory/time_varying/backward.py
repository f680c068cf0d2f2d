"""The backward equation of a branching process whose rates change.

As in ``Branching.drift``, it is solved for ``u``: one minus a generating function, for one individual of each type
that is there at a given time, just before any event of that time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wabah.base.messages import Message
from wabah.theory.deterministic.dynamics import Floats, Mask
from wabah.theory.early.branching import Numbers
from wabah.theory.early.graphs import leading_to
from wabah.theory.early.integration import Field, SolverTolerances, integrating
from wabah.theory.early.progeny import circle, precision_of, tail_chance
from wabah.theory.refusal import NotApplicable
from wabah.theory.time_varying.course import Course
from wabah.theory.time_varying.path import SAME_TIME

AT_START = np.zeros(1)
BY_DATE_WORK = 1.6e8
FEWEST_CALLS = 15  # between two breaks
CALL_COST = 3000  # of one evaluation, in operations on one number
# All relative: a chance that a bad season makes minute still counts in the one before.
FINE = SolverTolerances(1e-9, 1e-120)


@dataclass
class Work:
    """What is left of a budget. It counts operations, not seconds, so a result is the same on every machine."""

    left: float = 1e8

    def refuse(self) -> NotApplicable:
        return NotApplicable(Message("risk.too_much_work"))


def sweep(
    course: Course,
    field: Field,
    last: Numbers,
    dates: Floats,
    precision: SolverTolerances,
    work: Work,
    *,
    steady: bool = False,
) -> Numbers:
    """Solve ``-du/dt = field(t, u)`` from ``last`` at the course's end, as (date, type, point). Dates rise.

    With ``steady``, ``last`` is an equilibrium at the final rates, and so holds back to where they last changed.
    """
    size, points = last.shape
    cost = CALL_COST + points * (len(course.samples) + size**2 / 32) * (3 if np.iscomplexobj(last) else 1)
    if FEWEST_CALLS * len(course.breaks) * cost > work.left:
        raise work.refuse()
    start = end = 0.0

    def velocity(elapsed: float, u: Numbers) -> Numbers:
        work.left -= cost
        margin = min(2 * SAME_TIME * end, (end - start) / 2)
        return field(min(max(end - elapsed, start + margin), end - margin), u)

    u, found = last, np.repeat(last[None], len(dates), axis=0)
    places = np.searchsorted(course.breaks, dates * (1 + SAME_TIME), side="right") - 1
    for place in reversed(range(course.settled if steady else len(course.breaks) - 1)):
        start, end = course.breaks[place : place + 2].tolist()
        here, done = np.flatnonzero(places == place)[::-1], 0.0
        stiff = course.paces[place] * (end - start) > precision.stiff
        with integrating(velocity, u, precision, max(1, int(work.left / cost)), stiff=stiff) as after:
            for index, date in (*zip(here, dates[here], strict=True), (None, start)):
                if end - date > done:
                    if (earlier := after(done := end - date)) is None or work.left < 0:
                        raise work.refuse()
                    u = earlier
                if index is not None:
                    found[index] = u
        if place in course.jumps:
            u = course.jumps[place] @ u
            found[here[dates[here] <= start * (1 + SAME_TIME)]] = u
    return found


def _drift(course: Course, marks: Numbers | float) -> Field:
    terms, owners = course.process.by_event(marks), course.process.owners

    @lru_cache(maxsize=1)  # the solver iterates at one time
    def weights(time: float) -> Floats:
        return np.asarray(owners * course.rates(time))

    def field(time: float, u: Numbers) -> Numbers:
        change = np.ascontiguousarray(terms(u))
        return np.asarray(weights(time).dot(change.view(np.float64)).view(change.dtype))  # real and imaginary at once

    return field


def leading(course: Course, events: Mask) -> Mask:
    """The types that can lead to one of some events of the course's process."""
    return leading_to(course.links, course.process.ancestors(events))


def survival(course: Course, last: Floats, dates: Floats, work: Work, *, steady: bool = False) -> Floats:
    """As (date, type, point), the chance that one individual's infection lasts, given that chance at the end."""
    if not last.any():
        return np.zeros((len(dates), *last.shape))
    return np.asarray(np.clip(sweep(course, _drift(course, 1.0), last, dates, FINE, work, steady=steady), 0, 1))


class Counting:
    """The generating function of the count of cases along a course, where it shows the chance of ``cases`` or more."""

    def __init__(self, course: Course, cases: int, counts: Floats) -> None:
        self._course, self._cases, self._marks = course, cases, circle(cases)
        self._precision = precision_of(course.process, counts)
        self.nothing = np.zeros((len(counts), len(self._marks)), dtype=complex)  # where no more cases count

    def sweep(self, last: Numbers, dates: Floats, work: Work) -> Numbers:
        """As (date, type, mark). ``last`` may hold several sets of marks side by side."""
        marks = np.tile(self._marks, last.shape[1] // len(self._marks))
        return sweep(self._course, _drift(self._course, marks), last, dates, self._precision, work)

    def chance(self, u: Numbers, counts: Floats) -> float | None:
        """The chance from ``counts`` of each type; None where it cannot be had to four decimals."""
        return tail_chance(u, counts, self._cases)


def repeating_solution(
    cycle: Callable[[Numbers], Numbers], start: Numbers, measure: Callable[[Numbers], Floats], tolerance: float
) -> Numbers:
    """The ``u`` that one period maps to itself, from above. It is found once ``measure(u)`` stops changing.

    Where plain repetition is slow, as near R0 = 1, Newton's method takes over.
    """
    u, changes, slow = start, [np.inf], False
    for _ in range(60):
        better = _newton_step(cycle, u) if slow else cycle(u)
        changes.append(float(np.abs(measure(better) - measure(u)).max()))
        u, fast = better, len(changes) > 2 and changes[-1] <= 0.2 * changes[-2]
        if changes[-1] < tolerance and (slow or fast):
            return u
        slow |= len(changes) > 3 and not fast
    raise Work().refuse()


def _newton_step(cycle: Callable[[Numbers], Numbers], u: Numbers) -> Numbers:
    size, points = u.shape
    live = np.flatnonzero(u.any(axis=1))
    steps = -1e-6 * np.abs(u[live]).max(axis=1)
    moved = [u + step * np.eye(size)[:, [i]] for i, step in zip(live, steps, strict=True)]
    images = cycle(np.hstack([u, *moved])).reshape(size, -1, points)
    image = images[:, 0]
    jacobian = ((images[live, 1:] - image[live, None]) / steps[None, :, None]).transpose(2, 0, 1)
    better = image.copy()
    step = np.linalg.solve(np.eye(len(live)) - jacobian, (image - u)[live].T[:, :, None])
    better[live] = u[live] + step[:, :, 0].T
    return better if np.iscomplexobj(u) else np.where(better > 0, np.minimum(better, 1), image)
