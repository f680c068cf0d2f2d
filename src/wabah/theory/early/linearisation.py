"""The rates while the infected are few: what each infected individual adds to each transition."""

from dataclasses import dataclass

import numpy as np

from wabah.base.messages import Message
from wabah.model.definition import Model
from wabah.model.expression import TIME, names_in
from wabah.theory.deterministic.dynamics import Dynamics, Floats, Mask, with_empty
from wabah.theory.refusal import NotApplicable

TRACE = 1e-60  # an amount of infection at which any smooth rate is linear to the last digit
APPROACH = 10.0 ** -np.arange(4, 140)


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The transitions that change the infected compartments (the types), to first order in those compartments."""

    types: tuple[str, ...]
    transitions: tuple[str, ...]
    changes: Floats  # (type, transition)
    needs: Floats  # (type, transition)
    is_new: Mask  # by transition: a new infection
    is_case: Mask  # by transition
    base: Floats  # by transition: the rate with nobody infected
    slopes: Floats  # (transition, type): the rate for each individual of the type


class Lineariser:
    """Linearises a model's infection at any state and time. The infected compartments of a state are ignored."""

    def __init__(self, model: Model, dynamics: Dynamics) -> None:
        self._infected = dynamics.mask(model.infected)
        kept = np.flatnonzero(dynamics.changes[self._infected].any(axis=0) | np.isin(dynamics.transitions, model.cases))
        self._dynamics = part = Dynamics(
            dynamics.compartments,
            tuple(dynamics.transitions[i] for i in kept),
            dynamics.changes[:, kept],
            dynamics.needs[:, kept],
            tuple(dynamics.expressions[i] for i in kept),
        )
        self._is_new = np.isin(part.transitions, model.new_infections)
        self._is_case = np.isin(part.transitions, model.cases)
        self._base = part.compile(with_empty(part.expressions, model.infected))
        derivatives = {place: slope for place, slope in part.derivatives.items() if self._infected[place[1]]}
        self._derivatives = part.compile(list(derivatives.values()))
        self._rows, columns = np.array(list(derivatives), dtype=np.intp).reshape(-1, 2).T
        self._columns = (np.cumsum(self._infected) - 1)[columns]
        self._axes = np.eye(len(self._infected))[:, self._infected]
        self.transitions = part.transitions
        places = zip(self._rows.tolist(), self._columns.tolist(), strict=True)
        self.derivatives = dict(zip(places, derivatives.values(), strict=True))  # by (transition, type)
        timed = {row for (row, _), slope in derivatives.items() if TIME in names_in(slope)}
        self.timed = tuple(part.transitions[row] for row in sorted(timed))  # those whose slopes depend on time

    def at(self, state: Floats, time: float = 0.0) -> Linearisation:
        """The exact linearisation: each slope is the derivative's limit as its type goes to zero from above."""
        origin = np.where(self._infected, 0.0, state)
        base = self._base(origin, time)
        self._refuse(~np.isfinite(base), "theory.not_finite")
        # One column for each type alone, and a last one for all of them in an uneven mix.
        mix = 1 + np.sqrt(np.arange(self._axes.shape[1]) + 2.0) % 1
        near = origin[:, None] + TRACE * np.column_stack([self._axes, self._axes @ mix])
        rates, nearby = self._dynamics.rates(near, time), self._derivatives(near, time)
        self._refuse(~np.isfinite(rates[:, -1]), "theory.not_finite")
        jumps = np.abs(rates - base[:, None]) > 1e-9 * np.abs(base[:, None]) + np.sqrt(TRACE)
        self._refuse(np.any(jumps, axis=1), "theory.not_linear")

        values, along = self._derivatives(origin, time), nearby[np.arange(len(self._rows)), self._columns]
        with np.errstate(invalid="ignore"):
            doubtful = ~(np.abs(values - along) <= 1e-12 * np.abs(along) + np.sqrt(TRACE))
        for column in np.unique(self._columns[doubtful]):
            path = self._derivatives(origin[:, None] + np.outer(self._axes[:, column], APPROACH), time)
            for i in np.flatnonzero(doubtful & (self._columns == column)):
                values[i] = _limit(path[i])
        slopes = self._table(values)
        self._refuse(~np.isfinite(slopes.sum(axis=1)), "theory.not_linear")

        with np.errstate(invalid="ignore"):
            excess = np.abs(np.nan_to_num(self._table(nearby[:, -1]) - slopes) @ mix)
        mixed = np.count_nonzero(self._table(np.ones(len(values))), axis=1) > 1
        self._refuse(mixed & (excess > 1e-5 * np.abs(slopes) @ mix + 1e-15), "theory.not_additive")
        self._refuse((base < 0) | ((base == 0) & (slopes < 0).any(axis=1)), "theory.negative")
        return self._result(base, slopes)

    def by_differences(self, state: Floats, step: float, time: float = 0.0) -> Linearisation:
        """The rates for each individual when there are ``step`` of one type, from the rates alone."""
        origin = np.where(self._infected, 0.0, state)
        base = self._base(origin, time)
        rates = self._dynamics.rates(origin[:, None] + step * self._axes, time)
        with np.errstate(all="ignore"):
            return self._result(base, np.nan_to_num((rates - base[:, None]) / step, posinf=0, neginf=0))

    def _table(self, values: Floats) -> Floats:
        table = np.zeros((len(self._dynamics.transitions), self._axes.shape[1]))
        table[self._rows, self._columns] = values
        return table

    def _refuse(self, transitions: Mask, key: str) -> None:
        if transitions.any():
            raise NotApplicable(Message(key, name=self._dynamics.transitions[np.argmax(transitions)]))

    def _result(self, base: Floats, slopes: Floats) -> Linearisation:
        part, infected = self._dynamics, self._infected
        return Linearisation(
            part.names(infected),
            part.transitions,
            part.changes[infected],
            part.needs[infected],
            self._is_new,
            self._is_case,
            base,
            slopes,
        )


def _limit(values: Floats) -> float:
    """The limit of a sequence, read before rounding takes over; NaN if it does not close in on one."""
    with np.errstate(invalid="ignore"):
        gaps = np.abs(np.diff(values))
    last = int(np.argmin(np.append(gaps[1:] < gaps[:-1], False)))
    size = max(abs(values[0]), abs(values[last + 1]))
    if not gaps[last] <= 1e-7 * size:
        return np.nan
    return float(values[last + 1]) if abs(values[last + 1]) > 1e-7 * size else 0.0
