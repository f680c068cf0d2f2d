"""The compartments that an equilibrium fixes: all but the sinks, which only fill and which no rate depends on."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import nnls

from wabah.model.expression import names_in
from wabah.theory.deterministic.conservation import conserved_totals
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.invasion import Invasion
from wabah.theory.equilibria.results import Kind


@dataclass(frozen=True, eq=False)
class Point:
    """An equilibrium of the core."""

    state: Floats
    isolated: bool = True


def same(a: Floats, b: Floats, tolerance: float = 1e-6) -> bool:
    """Whether two states differ only by the error of finding them."""
    return bool((np.abs(a - b) <= tolerance * np.abs(b) + 1e-14 * np.abs(b).max(initial=0)).all())


class Core:
    """A model's dynamics without its sinks. States are those of the core, unless they are called whole."""

    def __init__(self, found: Invasion) -> None:
        self.whole = whole = found.dynamics
        self._initial = found.initial
        self._kept = kept = whole.mask(set(names_in(*whole.expressions)))
        kept |= (whole.changes[:, whole.active] < 0).any(axis=1)
        if not kept.any():
            kept[:] = True
        self.dynamics = replace(
            whole, compartments=whole.names(kept), changes=whole.changes[kept], needs=whole.needs[kept]
        )
        self.start = self._initial[kept]
        self.totals = conserved_totals(self.dynamics, self.start)
        self._whole_totals = self.totals if kept.all() else conserved_totals(whole, self._initial)
        self.infected = self.dynamics.mask(found.model.infected)
        self._all_infected = whole.mask(found.model.infected)

        self.disease_free: Floats | None = None  # the state that R0 belongs to, if it is an equilibrium
        self._whole_free = None if found.disease_free is None else found.disease_free.state
        if self._whole_free is not None and self.is_equilibrium(self._whole_free[kept]):
            self.disease_free = self._whole_free[kept]

    def is_equilibrium(self, state: Floats) -> bool:
        """Whether the flows balance at a state, and it has the conserved totals of the start."""
        balanced = np.abs(self.dynamics.field(state)) <= 1e-10 * self.dynamics.turnover(state)
        within = np.abs(self.totals @ (state - self.start)) <= 1e-10 * np.abs(self.totals) @ (state + self.start)
        return bool(balanced.all() and within.all())

    def _is_disease_free(self, state: Floats) -> bool:
        return self.disease_free is not None and same(state, self.disease_free)

    def _filled(self, state: Floats) -> Floats | None:
        """The whole state, with the sinks holding what the totals leave over; None if they would have to fall."""
        if self._is_disease_free(state):
            return None if self._whole_free is None else self._whole_free.copy()
        whole, totals = self._initial.copy(), self._whole_totals
        whole[self._kept] = state
        weights = totals[:, ~self._kept]
        if weights.any():
            gains, misfit = nnls(weights, totals @ (self._initial - whole))
            size = (np.abs(totals) @ (whole + self._initial)).max()
            if misfit > 1e-9 * size:
                return None
            whole[~self._kept] += np.where(gains > 1e-14 * size, gains, 0)
        return whole

    def admits(self, state: Floats) -> bool:
        """Whether a state is non-negative and leaves the sinks no less than they start with."""
        return bool((state >= 0).all() and np.isfinite(state).all()) and self._filled(state) is not None

    def whole_state(self, state: Floats) -> tuple[Floats, tuple[str, ...]]:
        """Every compartment's value at an admitted state, and the sinks whose values no total fixes."""
        whole = self._filled(state)
        assert whole is not None
        whole[self._kept] = state
        weights = self._whole_totals[:, ~self._kept]
        loose = ~self._kept & self.whole.changes[:, self.whole.active].any(axis=1)
        if weights.any():
            loose[~self._kept] &= (np.abs(null_space(weights)) > 1e-9).any(axis=1)
        return whole, self.whole.names(loose)

    def kind(self, state: Floats) -> Kind:
        """Infected sinks count only where there are no other infected."""
        if not self._all_infected.any():
            return "other"
        if self.infected.any():
            return "endemic" if state[self.infected].any() else "disease-free"
        whole = self.whole_state(state)[0]
        return "endemic" if (whole + self.whole.field(whole))[self._all_infected].any() else "disease-free"

    def has_kink_at(self, state: Floats) -> bool:
        """Whether the slopes of a piecewise rate differ on the two sides of a state."""
        broken = self.dynamics.piecewise
        below, above = (self.dynamics.slopes(state * factor)[broken] for factor in (1 - 1e-9, 1 + 1e-9))
        return not np.allclose(below, above, rtol=1e-4, atol=1e-6 * np.abs(above).max(initial=0), equal_nan=True)
