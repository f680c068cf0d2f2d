"""The reproduction number, by the next-generation matrix of van den Driessche and Watmough.

Source: van den Driessche and Watmough (2002), Math. Biosci. 180, 29.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wabah.base.messages import Message
from wabah.theory.deterministic.dynamics import Floats, Indices, Mask
from wabah.theory.deterministic.settling import growth_rate
from wabah.theory.early.graphs import classes, leading_to, spectral_radius
from wabah.theory.early.linearisation import Linearisation
from wabah.theory.refusal import NotApplicable

CRITICAL = 1e-13  # a mean offspring this near to 1 is 1, but for rounding
CHECK_TOLERANCE = 1e-4  # to which a second method must confirm a reproduction number


def split_flows(linear: Linearisation, slopes: Floats) -> tuple[Floats, Floats]:
    """F and V from a table of slopes, or from a stack of them."""
    gains = np.maximum(linear.changes, 0) * linear.is_new
    return np.maximum(gains @ slopes, 0), (gains - linear.changes) @ slopes


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """While the infected ``x`` are few, ``dx/dt = (F - V) x``: F holds the new infections, and V all else."""

    types: tuple[str, ...]
    F: Floats
    V: Floats

    @classmethod
    def of(cls, linear: Linearisation) -> Self:
        """F and V. What a new infection uses up, such as the particle that infects a cell, belongs to V."""
        if not linear.is_new.any():
            raise NotApplicable(Message("theory.no_new_infections"))
        for row, parent in np.argwhere((linear.slopes > 0) & (linear.changes.min(axis=0) < 0)[:, None]):
            for other in np.flatnonzero(linear.changes[:, row] < 0):
                if other != parent:
                    names = {"name": linear.transitions[row], "parent": linear.types[parent]}
                    raise NotApplicable(Message("theory.removes_other", other=linear.types[other], **names))
        return cls(linear.types, *split_flows(linear, linear.slopes))

    @cached_property
    def _becomes(self) -> Mask:
        return self.V.T < 0

    @cached_property
    def spreading(self) -> Mask:
        """The types that can lead to a new infection. The rest have no bearing on the reproduction number."""
        return leading_to(self._becomes, self.F.sum(axis=0) > 0)

    @cached_property
    def persisting(self) -> Mask:
        """The types that last for ever, or multiply, without any new infection."""
        lasting = np.zeros(len(self.types), dtype=bool)
        for group in classes(self._becomes):
            block = self.V[np.ix_(group, group)]
            exits = np.diag(block)
            lasting[group] = (exits <= 0).any() or spectral_radius(np.eye(len(group)) - block / exits) > 1 - CRITICAL
        return lasting

    def names(self, chosen: Mask | Indices) -> tuple[str, ...]:
        """The names of some types."""
        return tuple(np.array(self.types)[chosen].tolist())

    @cached_property
    def residence(self) -> Floats:
        """The inverse of V: the time spent as each spreading type (row) for one of each type (column)."""
        if (endless := self.persisting & self.spreading).any():
            raise NotApplicable(Message("theory.endless", names=self.names(endless)))
        times, block = np.zeros_like(self.V), np.ix_(self.spreading, self.spreading)
        times[block] = np.linalg.inv(self.V[block])
        reaches = np.array([leading_to(self._becomes, target) for target in np.eye(len(times), dtype=bool)])
        return np.where(reaches, times, 0.0)

    @cached_property
    def matrix(self) -> Floats:
        """``F V^-1``: the new infections of each type (row) that one of each type (column) causes."""
        return self.F @ self.residence

    @cached_property
    def cycles(self) -> list[tuple[tuple[str, ...], float]]:
        """Each separate cycle of transmission, such as a strain: the types that it infects, and its own number."""
        groups = sorted(classes(self.matrix.T != 0), key=lambda group: group[0])
        numbers = [(self.names(group), spectral_radius(self.matrix[np.ix_(group, group)])) for group in groups]
        return [(names, number) for names, number in numbers if number > 0]

    @property
    def number(self) -> float:
        """The spectral radius of the next-generation matrix."""
        return max((number for _, number in self.cycles), default=0.0)

    def grows(self, divisor: float) -> bool:
        """Whether the infection still grows with its new infections divided by ``divisor``.

        That turns false at the reproduction number, which gives a way to it without the inverse of V.
        """
        return growth_rate((self.F / divisor - self.V)[np.ix_(self.spreading, self.spreading)]) > 0
