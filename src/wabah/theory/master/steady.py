"""Steps in time while the rates stay as they are: uniformisation, or a rational approximation where that is stiff.

Uniformisation: Jensen (1953), Skand. Aktuarietidskr. 36, 87.
"""

import math
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wabah.theory.master.budget import StateBudget
from wabah.theory.master.chain import Chain
from wabah.theory.master.factoring import Elimination, Factors
from wabah.theory.master.states import Floats

EPSILON = 2.0**-52
_DEGREE = 6
_TAIL = 1e-17
_DENSE = 1500
# A vector after a step, and what the step may have added to its error.
Stepped = tuple[Floats, float]


class Steady:
    """A chain with fixed ``rates``."""

    def __init__(self, chain: Chain, rates: Floats, budget: StateBudget) -> None:
        self.chain, self.rates, self.budget = chain, rates, budget
        budget.spend(300_000 + 80 * chain.edges)
        self.fastest = float(chain.exits(rates).max())
        self._pace = self.fastest or 1.0
        self._generator = chain.generator(rates)
        self._jumps = sparse.csr_array(self._generator / self._pace + sparse.eye_array(chain.size))
        self._product = 8000 + 1.2 * self._jumps.nnz + 1.5 * chain.size
        self._factors: dict[float, list[Factors]] = {}

    @cached_property
    def _elimination(self) -> Elimination:
        self.budget.spend(100 * self._product)
        return Elimination(self._generator, self.chain.count)

    def advance(self, vector: Floats, span: float, allowed: float) -> Stepped | None:
        """The vector after ``span``, or None if a shorter step would be cheaper."""
        if not self.fastest:
            return vector + span * (self._generator @ vector), 0.0
        mean = self.fastest * span
        cost = mean * self._product
        if mean > 1000 and cost > 3 * (implicit := 2 * _DEGREE * self._elimination.cost):
            stepped = self._implicit(vector, span, allowed)
            if stepped is not None or cost > 10 * implicit:
                return stepped
        self.budget.expect(cost)
        counts = np.arange(1, _enough(mean))
        return self._mixed(vector, mean / counts)

    def repeat(self, vector: Floats, steps: int, dt: float) -> Stepped:
        """The vector after steps of the discrete-time chain. The number of them that are not empty is binomial."""
        if not self.fastest:
            return vector + steps * dt * (self._generator @ vector), 0.0
        chance, size = min(self.fastest * dt, 1 - EPSILON), self.chain.size
        squaring = math.log2(steps + 1) * (size**3 / 5 + 20_000)
        if size <= _DENSE and squaring < steps * chance * self._product:
            self.budget.spend(squaring)
            # Squaring the difference from the identity keeps the digits of a short step.
            change = np.asarray(dt * self._generator.toarray())
            for digit in reversed(f"{steps:b}"):
                vector = vector + np.dot(change, vector) if digit == "1" else vector
                change = 2 * change + change @ change
            return vector, EPSILON * steps * chance
        self.budget.expect(steps * chance * self._product)
        counts = np.arange(1, min(_enough(steps * chance), steps + 1))
        return self._mixed(vector, (steps - counts + 1) / counts * (chance / (1 - chance)))

    def _mixed(self, vector: Floats, ratios: Floats) -> Stepped:
        """The mean over a random number of jumps, whose successive chances have these ratios. Nothing is subtracted."""
        peak = int((ratios > 1).sum())
        weights = np.concatenate([np.cumprod(1 / ratios[:peak][::-1])[::-1], [1], np.cumprod(ratios[peak:])])
        weights = weights[: np.flatnonzero(weights > _TAIL)[-1] + 1] / weights.sum()
        self.budget.spend(len(weights) * self._product)
        result = weights[0] * vector
        for weight in weights[1:].tolist():
            vector = np.asarray(self._jumps @ vector)
            if weight > _TAIL:
                result += weight * vector
        return result, EPSILON * len(weights)

    def _implicit(self, vector: Floats, span: float, allowed: float) -> Stepped | None:
        """Two half steps, if they agree with a whole one as far as rounding lets them."""
        span = float(f"{span:.14g}")  # so that equal steps share their factors
        whole = self._rational(vector, span)
        halves = self._rational(self._rational(vector, span / 2), span / 2)
        error = float(np.abs(whole - halves)[:-1].sum())
        if not error <= allowed + EPSILON * (1000 + self.fastest * span):
            return None
        return halves, error + abs(float(halves[:-1].sum() - vector[:-1].sum()))

    def _rational(self, vector: Floats, span: float) -> Floats:
        poles, zeros, scale = _pade()
        if span not in self._factors:
            self.budget.spend(_DEGREE * self._elimination.cost)
            self._factors = dict(list(self._factors.items())[-2:])
            self._factors[span] = [Factors(span * self._generator, pole, self._elimination) for pole in poles[::2]]
        result: NDArray[Any] = vector.astype(np.complex128)
        for k, pole in enumerate(poles):
            factors = self._factors[span][k // 2]
            self.budget.spend(factors.cost)
            solved = factors.solve(result.conj()).conj() if k % 2 else factors.solve(result)
            result = result + (zeros[k] - pole) * solved if k < len(zeros) else scale * solved
        return np.asarray(result.real)


def _enough(mean: float) -> int:
    """A count of jumps that is passed with a chance far below rounding."""
    return int(mean + 10 * math.sqrt(mean) + 35)


@cache
def _pade() -> tuple[list[complex], list[complex], complex]:
    """The poles, in conjugate pairs, and the zeros of the L-stable Padé approximant of exp, of order 11."""

    def roots(degree: int, sign: int) -> list[complex]:
        terms = [sign**k * math.comb(degree, k) * math.factorial(2 * _DEGREE - 1 - k) for k in range(degree + 1)]
        return [complex(root) for root in np.roots(terms[::-1])]

    poles = [pole for root in roots(_DEGREE, -1) if root.imag > 0 for pole in (root, root.conjugate())]
    zeros = roots(_DEGREE - 1, 1)
    return poles, zeros, math.prod(poles) / math.prod(zeros)
