"""The exact likelihood of a small SIR epidemic, by the forward algorithm on its master equation."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import expm_multiply


def sir_log_likelihood(beta, gamma, times, cases, *, start=(58, 2), size=60, reporting=0.7, ill=None):
    """``cases`` are binomial of the infections since the time before, and ``ill`` Poisson of I. NaN is a gap."""
    states = [(s, i) for s in range(start[0] + 1) for i in range(sum(start) - s + 1)]
    index, (s, i) = {state: k for k, state in enumerate(states)}, np.array(states).T
    rates = sparse.lil_matrix((len(states), len(states)))
    for (a, b), k in index.items():
        for target, rate in (((a - 1, b + 1), beta * a * b / size), ((a, b - 1), gamma * b)):
            if rate:
                rates[index[target], k], rates[k, k] = rate, rates[k, k] - rate
    rates, chances, total = rates.tocsr(), np.eye(1, len(states), index[start])[0], 0.0
    for row, length in enumerate(np.diff(times, prepend=0)):
        before = np.arange(start[0] + 1)
        moved = expm_multiply(rates * length, chances[:, None] * (s[:, None] == before)).clip(0)
        if not np.isnan(cases[row]):
            moved *= stats.binom.pmf(cases[row], (before - s[:, None]).clip(0), reporting)
        chances = moved.sum(axis=1) * (1 if ill is None or np.isnan(ill[row]) else stats.poisson.pmf(ill[row], i))
        total, chances = total + np.log(chances.sum()), chances / chances.sum()
    return total
