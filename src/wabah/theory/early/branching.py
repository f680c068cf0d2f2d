"""The multitype branching process that a model follows while its infected are few.

Chance of extinction: Allen and Lahodny (2012), J. Biol. Dyn. 6, 590.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.theory.deterministic.dynamics import Floats, Indices, Mask
from wabah.theory.early.graphs import classes, leading_to, spectral_radius
from wabah.theory.early.linearisation import Linearisation
from wabah.theory.early.reproduction import CRITICAL
from wabah.theory.refusal import NotApplicable

Numbers = NDArray[Any]  # real or complex


@dataclass(frozen=True, eq=False)
class Branching:
    """Independent individuals. At ``rates[e]``, one of type ``parents[e]`` is replaced by ``offspring[e]``.

    There is an event ``e`` for each transition and each type that drives it. A parent that survives the event, as
    in infecting or shedding, is among its own offspring.
    """

    types: tuple[str, ...]
    transitions: tuple[str, ...]  # by event
    parents: Indices
    rates: Floats
    offspring: Floats  # (event, type)
    is_new: Mask  # by event: a new infection
    is_case: Mask  # by event

    @classmethod
    def of(cls, linear: Linearisation) -> Self:
        """The process whose events are a linearisation's positive slopes."""
        rows, parents = np.nonzero(linear.slopes > 0)
        own = np.eye(len(linear.types))[parents]
        entangled = np.concatenate(
            [
                rows[(linear.needs.T[rows] > own).any(axis=1)],
                np.flatnonzero(linear.needs.any(axis=0) & (linear.base > 0)),
            ]
        )
        if len(entangled):
            raise NotApplicable(Message("theory.not_branching", name=linear.transitions[entangled[0]]))
        names = tuple(linear.transitions[row] for row in rows)
        offspring = own + linear.changes.T[rows]
        rates = linear.slopes[rows, parents]
        return cls(linear.types, names, parents, rates, offspring, linear.is_new[rows], linear.is_case[rows])

    @cached_property
    def survives(self) -> Mask:
        """By event: whether the parent is still there after it."""
        return np.asarray(self.offspring[np.arange(len(self.parents)), self.parents] > 0)

    @cached_property
    def _born(self) -> Floats:
        """The offspring apart from a surviving parent."""
        return np.asarray(self.offspring - np.eye(len(self.types))[self.parents] * self.survives[:, None])

    @cached_property
    def owners(self) -> Floats:
        """As (type, event): 1 where the type is the event's parent."""
        return np.asarray(self.parents == np.arange(len(self.types))[:, None], dtype=float)

    @cached_property
    def _by_parent(self) -> Floats:
        """Sums a value of each event over its parent's events, weighted by their rates."""
        return self.owners * self.rates

    @cached_property
    def births(self) -> Floats:
        """The rate at which one of each type (row) gives rise to each type (column)."""
        return np.asarray(self._by_parent @ self._born)

    @cached_property
    def exits(self) -> Floats:
        """The rate at which one of each type ceases to be one."""
        return np.asarray(self._by_parent @ (1.0 * ~self.survives))

    def _have(self, events: Mask) -> Mask:
        """The types that are the parent in one of some events."""
        return np.isin(np.arange(len(self.types)), self.parents[events])

    def ancestors(self, events: Mask) -> Mask:
        """The types that can lead to one of some events."""
        return leading_to(self.births > 0, self._have(events))

    @cached_property
    def _factors(self) -> tuple[Indices, Indices]:
        """Each event's newborn as (type, count) pairs, padded with counts of zero."""
        width = max(1, np.count_nonzero(self._born, axis=1).max(initial=0))
        types = np.argsort(self._born == 0, axis=1, kind="stable")[:, :width]
        return types, np.take_along_axis(self._born, types, axis=1).astype(np.intp)

    def drift(self, u: Numbers, marks: Numbers | float = 1.0, shares: Floats | float = 1.0) -> Numbers:
        """The right side of the backward equation for ``u = 1 - s``, where ``s`` is a generating function's value.

        ``u`` is (type, point); a case multiplies ``s`` by its point's mark. Working in ``u`` keeps the digits of a
        small chance of survival. Each event happens at its share, given as a column, of its rate.
        """
        return np.asarray(self._by_parent @ (shares * self.by_event(marks)(u)))

    def by_event(self, marks: Numbers | float) -> Callable[[Numbers], Numbers]:
        """From ``u`` to each event's term of ``drift`` at a rate of 1. All that ``u`` does not change is done here."""
        counted, (stays, leaves, litters) = self.is_case[:, None] * (1 - marks), self._litters
        unmarked = 1 - counted

        def terms(u: Numbers) -> Numbers:
            lost = counted
            for column, present, several, counts in litters:
                part = u.take(column, 0) * present
                if len(several):
                    part[several] = any_of(part[several], counts)
                lost = lost + part * (unmarked if lost is counted else 1 - lost)
            change: Numbers = lost - u.take(self.parents, 0) * (lost * stays + leaves)
            return change

        return terms

    @cached_property
    def _litters(self) -> tuple[Floats, Floats, list[tuple[Indices, Floats, Indices, Indices]]]:
        """Where the parent stays and where it leaves; and by column of ``_factors``, the types, which events have
        one, and the events and counts with several."""
        stays = self.survives[:, None].astype(np.float64)
        litters = [
            (column, 1.0 * (count > 0)[:, None], np.flatnonzero(count > 1), count[count > 1, None])
            for column, count in zip(*(table.T for table in self._factors), strict=True)
        ]
        return stays, 1 - stays, litters

    def drift_slopes(self, u: Numbers, marks: Numbers | float = 1.0) -> tuple[Indices, Indices, Numbers]:
        """The Jacobian of ``drift`` as rows, columns and (entry, point) values; repeated entries add up."""
        types, counts = self._factors
        s, survives = 1 - u, self.survives[:, None]
        marked = np.where(self.is_case[:, None], marks, 1.0)
        powers = s[types] ** counts[:, :, None]
        values = [self.rates[:, None] * np.where(survives, marked * powers.prod(axis=1) - 1, -1)]
        weight = self.rates[:, None] * marked * np.where(survives, s[self.parents], 1)
        for i, (column, count) in enumerate(zip(types.T, counts.T[:, :, None], strict=True)):
            others = np.delete(powers, i, axis=1).prod(axis=1)
            values.append(weight * count * s[column] ** np.maximum(count - 1, 0) * others)
        return np.tile(self.parents, len(values)), np.concatenate([self.parents, *types.T]), np.concatenate(values)

    @cached_property
    def survival(self) -> Floats:
        """By type, the chance that the infection from one individual never ends: one minus the least fixed point.

        A type that can lead to no new infection has ended, however long it stays.
        """
        spreading = self.ancestors(self.is_new) if self.is_new.any() else np.ones(len(self.types), dtype=bool)
        mortal = ~spreading
        while True:
            endings = ~self.offspring[:, ~mortal].any(axis=1)
            if np.array_equal(more := mortal | self._have(np.asarray(endings)), mortal):
                break
            mortal = more
        u = np.where(mortal, 0.0, 1.0)
        open_types = np.flatnonzero(mortal & spreading)
        for members in classes(self.births[np.ix_(open_types, open_types)] > 0) if len(open_types) else ():
            group = open_types[members]
            mean_offspring = self.births[np.ix_(group, group)] / self.exits[group, None]
            if (self.births[group] @ u).any() or spectral_radius(mean_offspring) > 1 + CRITICAL:
                self._solve(u, group)
        return u

    def _solve(self, u: Floats, group: Indices) -> None:
        """Newton's method from certain survival, from where it falls steadily to the right fixed point."""
        u[group] = 1
        for _ in range(200):
            rows, columns, values = self.drift_slopes(u[:, None])
            jacobian = np.zeros((len(u), len(u)))
            np.add.at(jacobian, (rows, columns), values[:, 0])
            step = np.linalg.solve(jacobian[np.ix_(group, group)], self.drift(u[:, None])[group, 0])
            u[group] = np.clip(u[group] - step, 0, 1)
            if (np.abs(step) <= 1e-13 * u[group]).all():
                return

    def extinction(self, counts: Floats) -> float:
        """The chance that the infection from ``counts`` individuals of each type ends."""
        return all_end(self.survival, counts)


def all_end(survival: Floats, counts: Floats) -> float:
    """The chance that no infection lasts, from ``counts`` of each type and the chance that one of each does."""
    present = counts > 0
    with np.errstate(divide="ignore"):
        return float(np.exp(counts[present] @ np.log1p(-survival[present])))


def log_of_rest(u: Numbers) -> Numbers:
    """``log(1 - u)`` without the loss of a small ``u``, which NumPy's complex ``log1p`` has. Finite at 1."""
    with np.errstate(divide="ignore", invalid="ignore"):
        modulus = np.where(np.abs(u) < 0.5, np.log1p(np.abs(u) ** 2 - 2 * u.real) / 2, np.log(np.abs(1 - u)))
    modulus = np.maximum(modulus, -745.0)
    return np.asarray(modulus + 1j * np.angle(1 - u) if np.iscomplexobj(u) else modulus)


def any_of(u: Numbers, count: Numbers) -> Numbers:
    """``1 - (1 - u)^count``."""
    return np.asarray(-np.expm1(count * log_of_rest(u)))
