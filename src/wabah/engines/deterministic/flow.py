"""The right-hand side of a model's ODE, for the compartments and the running count of each transition."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wabah.engines.expressions.function import Function
from wabah.engines.expressions.ranges import vanishes
from wabah.engines.expressions.switches import ramped
from wabah.engines.system import System
from wabah.model.calculus import derivative
from wabah.model.expression import TIME, ZERO, call, name, names_in, substitute

Array = NDArray[np.float64]
_LARGEST_DENSE = 50_000


class Flow:
    """Points are columns of the compartments, the parameters that events set, and the time.

    A rate that does not vanish with its source fades out over the source's last ``layer``, a sliver of an individual.
    An abrupt stop would make the solver chatter wherever an empty source is being refilled.
    """

    def __init__(self, system: System, tolerance: float) -> None:
        self.size = len(system.compartments)
        self.layer = float(np.clip(1e-9 * max(system.model.initial_state.values()), 1e-9, 1e-4))
        self.fading: set[str] = set()
        self.inputs = [*system.initial, TIME]
        present = {compartment: call("max", name(compartment), 0) for compartment in system.compartments}
        written = substitute(system.rates(whole=False), present)
        formulas = [transition.rate for transition in system.transitions.values()]
        formulas, ramps = ramped(formulas, set(system.compartments), min(100 * tolerance, 1e-3))
        self.switches = Function(substitute(ramps, present), self.inputs) if ramps else None
        rates = []
        for transition, rate in zip(system.transitions.values(), substitute(formulas, present), strict=True):
            fading = [source for source in transition.left if not vanishes(transition.rate, {source})]
            self.fading.update(fading)
            # Just below zero the factor of a single source is negative, and draws it back.
            factors = [call("min", (name(c) if len(fading) == 1 else present[c]) / self.layer, 1) for c in fading]
            for factor in factors:
                rate = rate * factor
            rates.append(rate)
        self.written_rates = Function(written, self.inputs)
        self.rates = Function(rates, self.inputs)
        users_of = defaultdict(list)
        for j, rate in enumerate(rates):
            for used in names_in(rate):
                users_of[used].append(j)
        slopes, places = [], []
        for i, compartment in enumerate(system.compartments):
            users = users_of[compartment]
            for j, slope in zip(users, derivative([rates[j] for j in users], compartment), strict=True):
                if slope is not ZERO:
                    slopes.append(slope)
                    places.append((j, i))
        self._slopes, self._places = Function(slopes, self.inputs), np.array(places, dtype=np.intp).reshape(-1, 2).T
        changes, rows = np.zeros((self.size, len(rates))), {c: i for i, c in enumerate(system.compartments)}
        for j, transition in enumerate(system.transitions.values()):
            changes[[rows[c] for c in transition.change], j] = list(transition.change.values())
        self._own_changes = np.abs(changes.T[tuple(self._places)])
        self.changes: Any = changes if changes.size <= _LARGEST_DENSE else sparse.csr_array(changes)

    def _finite_slopes(self, point: Array) -> Array:
        values = self._slopes(point)
        return np.where(np.isfinite(values), values, 0)

    def slopes(self, point: Array) -> Array:
        """The derivative of each rate by each compartment; zero where there is none."""
        slopes = np.zeros(self.changes.T.shape)
        slopes[tuple(self._places)] = self._finite_slopes(point)
        return slopes

    def pace(self, point: Array) -> float:
        """A bound on the rate at which any compartment grows or relaxes."""
        steepness = np.abs(self._finite_slopes(point))
        return float(np.bincount(self._places[1], steepness * self._own_changes, minlength=1).max())

    def velocity(self, point: Array) -> Array:
        """A rate that is not finite counts as zero: at a solver's trial point that is no error yet."""
        rates = self.rates(point)
        if not math.isfinite(rates.dot(rates)):
            rates[~np.isfinite(rates)] = 0
        return np.concatenate((self.changes.dot(rates), rates))

    def jacobian(self, point: Array) -> Array:
        slopes = self.slopes(point)
        jacobian = np.zeros((self.size + len(slopes),) * 2)
        jacobian[:, : self.size] = np.concatenate([self.changes @ slopes, slopes])
        return jacobian
