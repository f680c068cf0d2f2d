"""Conserved totals, and the dynamics with them taken out."""

from fractions import Fraction

import numpy as np
from scipy.linalg import null_space, qr

from wabah.theory.deterministic.dynamics import Dynamics, Floats, Indices


def conserved_totals(dynamics: Dynamics, around: Floats) -> Floats:
    """Independent rows ``w`` for which ``w @ state`` never changes.

    No transition may change such a total, or its flows may cancel, as births at ``mu * (S + I + R)`` cancel deaths.
    Smooth rates that cancel at scattered states near ``around`` cancel everywhere; others never count as cancelling.
    """
    active = dynamics.active
    changes, size = dynamics.changes[:, active], len(around)
    structural = _tidy(null_space(changes.T).T) if active.any() else np.eye(size)

    generator = np.random.default_rng(0)
    typical = np.maximum(around, 0.1 * around.max(initial=0) or 1)
    rates = dynamics.rates(typical[:, None] * np.exp(generator.uniform(-2, 1, (size, 2 * size + 8))))[active]
    loose = dynamics.piecewise[active] | ~np.isfinite(rates).all(axis=1)
    rates[loose] = generator.uniform(1, 2, rates[loose].shape)
    turnover = (np.abs(changes) @ np.abs(rates)).max(axis=1)
    turnover[turnover == 0] = 1
    scaled = changes @ rates / turnover[:, None]
    directions, strengths, _ = np.linalg.svd(scaled, full_matrices=False)
    balanced = directions[:, strengths < 1e-12].T
    balanced[np.abs(balanced) < 1e-13] = 0

    totals = list(structural)
    for weights in _tidy(balanced / turnover):
        effects = weights @ changes
        cancels = (np.abs(effects @ rates) <= 1e-13 * (np.abs(effects) @ np.abs(rates))).all()
        if cancels and np.linalg.matrix_rank(np.array([*totals, weights]), tol=1e-9) > len(totals):
            totals.append(weights)
    return np.array(totals).reshape(len(totals), size)


def _pivots(rows: Floats) -> Indices:
    return np.asarray(qr(rows, mode="r", pivoting=True)[-1][: len(rows)] if len(rows) else [], dtype=np.intp)


def _tidy(rows: Floats) -> Floats:
    """Rows of the same span in echelon form, with weights that are all but simple fractions made exactly so."""
    if not len(rows):
        return rows
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    echelon = np.asarray(np.linalg.lstsq(rows[:, _pivots(rows)], rows, rcond=1e-30)[0], dtype=float)
    echelon[np.abs(echelon) < 1e-11] = 0
    for place in zip(*np.nonzero(echelon), strict=True):
        simple = float(Fraction(echelon[place]).limit_denominator(100))
        if abs(simple - echelon[place]) < 1e-9 * abs(simple):
            echelon[place] = simple
    return echelon


class ReducedSystem:
    """The dynamics among the states that share ``anchor``'s conserved totals, in the ``free`` compartments alone.

    The largest compartments are the ones written in terms of the rest, so that small ones keep their digits.
    """

    def __init__(self, dynamics: Dynamics, anchor: Floats, totals: Floats | None = None) -> None:
        self.dynamics = dynamics
        self.totals = conserved_totals(dynamics, anchor) if totals is None else totals
        size = np.abs(anchor) / (np.abs(anchor).max(initial=0) or 1)
        bound = _pivots(self.totals * (size + 1e-3))
        self.free = np.setdiff1d(np.arange(len(anchor)), bound)
        self._basis = np.eye(len(anchor))[:, self.free]
        self._basis[bound] = -np.linalg.solve(self.totals[:, bound], self.totals[:, self.free])
        self._origin = anchor - self._basis @ anchor[self.free]

    def state(self, free: Floats) -> Floats:
        """The whole state, from the values of the free compartments."""
        return self._origin + self._basis @ free

    def field(self, free: Floats, time: float = 0.0) -> Floats:
        """The free compartments' rates of change."""
        return self.dynamics.field(self.state(free), time).take(self.free)

    def jacobian(self, free: Floats, time: float = 0.0) -> Floats:
        """The derivative of ``field``. A conserved total leaves no zero eigenvalue in it."""
        moving = self._basis.any(axis=1)
        return self.dynamics.jacobian(self.state(free), time)[np.ix_(self.free, moving)] @ self._basis[moving]
