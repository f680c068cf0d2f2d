"""The chance that a branching process reaches a number of cases: the outbreak chance, by theory.

The backward equation gives the generating function of the count of cases on a circle in the complex plane, and a
Fourier sum reads the tail probability from it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.integrate import BDF
from scipy.sparse import csc_array
from scipy.special import binom

from wabah.theory.branching import Branching, Numbers, log_of_rest
from wabah.theory.dynamics import Floats

ALIASING = 1e-7
PLAIN_TERMS, AVERAGED_TERMS = 50, 14  # beyond these, Euler summation stands in for the rest of the series
MAX_EVENTS = 600
MAX_STEPS = 1_500


def reach_chances(process: Branching, counts: Floats, cases: int, times: Sequence[float]) -> list[float] | None:
    """The chance of ``cases`` cases or more before each of the rising ``times``, from ``counts`` of each type.

    None where the process is too large, or the figures cannot be had to four decimals.
    """
    if not counts[process.ancestors(process.is_case)].any():
        return [0.0] * len(times)
    if len(process.rates) > MAX_EVENTS:
        return None
    with np.errstate(all="ignore"):
        solutions = _backward(process, circle(cases), counts, times)
    chances = [chance for u in solutions or () if (chance := tail_chance(u, counts, cases)) is not None]
    return chances if len(chances) == len(times) else None


def circle(cases: int) -> Numbers:
    """The marks at which the generating function shows the chance of ``cases`` cases or more."""
    n = cases - 1  # the tail wanted is P(count > n)
    terms = np.arange(min(n, PLAIN_TERMS + AVERAGED_TERMS) + 1)
    return np.asarray(ALIASING ** (0.5 / n) * np.exp(1j * np.pi * terms / n)) if n else np.zeros(1, dtype=complex)


def tail_chance(u: Numbers, counts: Floats, cases: int) -> float | None:
    """That chance from ``counts`` of each type, given ``1 - E[mark^cases]`` as (type, mark); None if it is unsure."""
    present = counts > 0
    with np.errstate(all="ignore"):
        values = -np.expm1(counts[present] @ log_of_rest(u[present])) / (1 - circle(cases))
        chance = _coefficient(values.real, cases - 1)
    return round(min(max(chance, 0.0), 1.0), 6) + 0.0 if np.isfinite(chance) else None


def resolution(process: Branching, counts: Floats) -> Floats:
    """The solver's absolute tolerance by type: finer for the types that come in great numbers."""
    crowd = np.maximum(np.maximum(counts, 1), (process.births.T / np.maximum(process.exits, 1e-3)).max(axis=1))
    return np.asarray(1e-8 / crowd)


def _backward(process: Branching, marks: Numbers, counts: Floats, times: Sequence[float]) -> list[Numbers] | None:
    """``1 - E[mark^cases]`` as (type, mark), at each time."""
    size, points = len(process.types), len(marks)
    offsets = size * np.arange(points)

    def table(flat: Numbers) -> Numbers:
        return flat.reshape(points, size).T

    def jacobian(_: float, flat: Numbers) -> csc_array:
        rows, columns, values = process.drift_slopes(table(flat), marks)
        places = ((rows[:, None] + offsets).ravel(), (columns[:, None] + offsets).ravel())
        return csc_array((values.ravel(), places), shape=(len(flat), len(flat)))

    absolute: Any = np.tile(resolution(process, counts), points)
    solver = BDF(
        lambda _, flat: process.drift(table(flat), marks).T.ravel(),
        0.0,
        np.zeros(size * points, dtype=complex),
        times[-1],
        jac=jacobian,
        rtol=1e-6,
        atol=absolute,
    )
    solutions: list[Numbers] = []
    for _ in range(MAX_STEPS):
        try:
            solver.step()
        except RuntimeError:  # a singular step matrix
            return None
        if solver.status == "failed":
            return None
        while solver.t >= times[len(solutions)]:
            solutions.append(table(solver.dense_output()(times[len(solutions)])))
            if len(solutions) == len(times):
                return solutions
    return None


def _coefficient(values: Floats, n: int) -> float:
    """The coefficient of ``z^n``, from a series' real parts at the marks; NaN if Euler summation is unsure."""
    if n == 0:
        return float(values[0])
    terms = values * (-1.0) ** np.arange(len(values)) / (n * np.sqrt(ALIASING))
    sums = np.cumsum(terms) - terms[0] / 2
    if len(values) == n + 1:
        return float(sums[-1] - terms[-1] / 2)
    weights = binom(AVERAGED_TERMS, np.arange(AVERAGED_TERMS + 1)) / 2**AVERAGED_TERMS
    averages = np.convolve(sums, weights, mode="valid")[-10:]
    return float(averages[-1]) if np.ptp(averages) < 5e-5 else np.nan
