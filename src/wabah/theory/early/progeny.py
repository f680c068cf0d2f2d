"""The chance that a branching process reaches a number of cases: the outbreak chance, by theory.

The backward equation gives the generating function of the count of cases on a circle in the complex plane, and a
Fourier sum reads the tail probability from it.

Fourier inversion: Abate and Whitt (1992), Oper. Res. Lett. 12, 245.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import binom

from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.branching import Branching, Numbers, log_of_rest
from wabah.theory.early.integration import SolverTolerances, integrating

ALIASING = 1e-7
PLAIN_TERMS, AVERAGED_TERMS = 50, 14  # beyond these, Euler summation stands in for the rest of the series
MAX_EVENTS = 600
MAX_STEPS = 3_000


def reach_chances(process: Branching, counts: Floats, cases: int, times: Sequence[float]) -> list[float] | None:
    """The chance of ``cases`` cases or more before each of the rising ``times``, from ``counts`` of each type.

    None where the process is too large, or the figures cannot be had to four decimals.
    """
    if not counts[process.ancestors(process.is_case)].any():
        return [0.0] * len(times)
    if len(process.rates) > MAX_EVENTS:
        return None
    marks, chances = circle(cases), []
    terms, weights = process.by_event(marks), process.owners * process.rates
    nothing = np.zeros((len(counts), len(marks)), dtype=complex)
    precision = precision_of(process, counts)
    with integrating(lambda _, u: weights @ terms(u), nothing, precision, MAX_STEPS, stiff=True) as at:
        for time in times:
            if (u := at(time)) is None or (chance := tail_chance(u, counts, cases)) is None:
                return None
            chances.append(chance)
    return chances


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


def precision_of(process: Branching, counts: Floats) -> SolverTolerances:
    """For counting cases: finer for the types that come in great numbers.

    With few types the implicit method soon pays, though the Fourier sum magnifies its error the more.
    """
    crowd = np.maximum(np.maximum(counts, 1), (process.births.T / np.maximum(process.exits, 1e-3)).max(axis=1))
    return SolverTolerances(1e-6, 1e-8 / crowd, stiff=min(8 * len(counts), 300), implicit=0.01)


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
