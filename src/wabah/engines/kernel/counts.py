"""The Poisson and binomial distributions in eight lanes: what inversion and transformed rejection need of each.

PTRS: Hörmann (1993), Insurance Math. Econom. 12, 39. BTRS: Hörmann (1993), J. Stat. Comput. Simul. 46, 101.
"""

import math
from typing import NamedTuple

from wabah.engines.kernel.control import Slot, if_any
from wabah.engines.kernel.elementary import exp, log, log1p
from wabah.engines.kernel.simd import Floats, Mask, absolute, floor, multiply_add, sqrt, where

_HUGE = 1e18


class Proposal(NamedTuple):
    """A count, to be accepted if the distribution reaches ``height`` there. Where ``certain``, it is known to."""

    count: Floats
    height: Floats
    certain: Mask


class Recurrence(NamedTuple):
    """P(0) = first, and P(k) / P(k - 1) = numerator / k - offset, up to k = largest."""

    first: Floats
    numerator: Floats
    offset: Floats
    largest: Floats


def stirling_series(x: Floats) -> Floats:
    """What Stirling's formula leaves of log Gamma(x), for x from 3 on."""
    r = 1 / x
    square = r * r
    return r * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))


def _stirling_rest(x: Floats) -> Floats:
    """The same for whole x from 1 on."""
    return where(x == 1, 0.08106146679532726, where(x == 2, 0.04134069595540929, stirling_series(x)))


class Poisson:
    def __init__(self, mean: Floats) -> None:
        self.mean = mean
        self.random = (mean > 0) & (mean < _HUGE)

    def outcome(self, count: Floats) -> Floats:
        return count

    def without_drawing(self) -> Floats:
        return where(self.mean >= _HUGE, self.mean, 0)  # far past any count that can be held: the caller will see it

    def recurrence(self) -> Recurrence:
        return Recurrence(exp(0 - self.mean), self.mean, 0, math.inf)

    def propose(self, u: Floats, v: Floats) -> Proposal:
        """For ``u`` in (-1/2, 1/2) and ``v`` in (0, 1). The height is to be compared with P(k)."""
        b = multiply_add(sqrt(self.mean), 2.53, 0.931)
        a = multiply_add(b, 0.02483, -0.059)
        edge = 0.5 - absolute(u)
        square = edge * edge
        k = floor(multiply_add(2 * a / edge + b, u, self.mean + 0.43))
        height = v * square * multiply_add(b - 3.4, 1.1239, 1.1328) / ((b - 3.4) * multiply_add(b, square, a))
        return Proposal(k, height, (edge >= 0.07) & ((0.9277 - v) * (b - 2) >= 3.6224))

    def rejects(self, k: Floats, height: Floats) -> Mask:
        # Both sides are multiplied by sqrt(2 pi (k + 1)), which saves a logarithm.
        excess = k + 1 - self.mean
        log_mass = excess - k * log1p(excess / self.mean) - _stirling_rest(k + 1)
        return (k < 0) | (log(height * sqrt(2 * math.pi * (k + 1))) > log_mass)


class Binomial:
    """It counts the rarer of success and failure, whose probability is ``p``."""

    def __init__(self, n: Floats, chance: Floats) -> None:
        self.n, self.flipped = n, chance > 0.5
        self.p = where(self.flipped, 1 - chance, chance)
        self.q, self.mean = 1 - self.p, n * self.p
        self.random = (self.p > 0) & (n >= 1) & (n < _HUGE)

    def outcome(self, count: Floats) -> Floats:
        """The successes for a count of the rarer kind, and the reverse."""
        return where(self.flipped, self.n - count, count)

    def without_drawing(self) -> Floats:
        return where(self.flipped & (self.n >= 1), self.n, 0)

    def recurrence(self) -> Recurrence:
        odds = self.p / self.q
        return Recurrence(exp(self.n * log1p(0 - self.p)), odds * (self.n + 1), odds, self.n)

    def propose(self, u: Floats, v: Floats) -> Proposal:
        """For ``u`` in (-1/2, 1/2) and ``v`` in (0, 1). The height is to be compared with P(k) / P(mode)."""
        deviation = sqrt(self.mean * self.q)
        b = multiply_add(deviation, 2.53, 1.15)
        a = multiply_add(b, 0.0248, multiply_add(self.p, 0.01, -0.0873))
        edge = 0.5 - absolute(u)
        square = edge * edge
        k = floor(multiply_add(2 * a / edge + b, u, self.mean + 0.5))
        height = v * square * deviation * multiply_add(b, 2.83, 5.1) / (b * multiply_add(b, square, a))
        return Proposal(k, height, (edge >= 0.07) & ((0.92 - v) * b >= 4.2))

    def rejects(self, k: Floats, height: Floats) -> Mask:
        mode, log_height = floor((self.n + 1) * self.p), log(height)
        estimate, error, damping = self._log_ratio_by_series(k, mode)
        log_ratio = Slot(estimate)
        undecided = (k >= 0) & (k <= self.n) & (absolute(log_height - estimate) * damping <= error)
        with if_any(undecided, likely=False):
            log_ratio.set(where(undecided, self._log_ratio(k, mode), estimate))
        return (k < 0) | (k > self.n) | (log_height > log_ratio.get())

    def _log_ratio_by_series(self, k: Floats, mode: Floats) -> tuple[Floats, Floats, Floats]:
        """log(P(k) / P(mode)) with one logarithm, and the numerator and denominator of a bound on its error.

        It is the sum of log(p (n + 1 - j) / (q j)) over the d = k - mode values of j between the two. About their
        centre c, the sum of log j is d log c - d (d² - 1) / (24 c²), less a rest of the sign of d that is at most
        |d| s² / (20 (1 - s)), where s = (d / 2c)² < 1. The same holds for n + 1 - j, and the two rests are opposed.
        """
        d, centre = k - mode, (k + mode + 1) * 0.5
        mirror = self.n + 1 - centre
        shared = 1 / (centre * mirror * self.q)
        over_centre, over_mirror = mirror * self.q * shared, centre * self.q * shared
        near, far = over_centre * over_centre, over_mirror * over_mirror
        curvature = multiply_add(d, d, -1) * (1 / 24) * (near - far)
        s = d * d * 0.25 * where(near > far, near, far)
        return d * (log(self.p * mirror * mirror * shared) + curvature), absolute(d) * s * s * (1 / 20), 1 - s

    def _log_ratio(self, k: Floats, mode: Floats) -> Floats:
        """log(P(k) / P(mode)), by Stirling's formula."""
        n = self.n
        return (
            (mode + 0.5) * log1p((mode - k) / (k + 1))
            + (n - mode + 0.5) * log1p((k - mode) / (n - k + 1))
            + (k - mode) * log(self.p * (n - k + 1) / (self.q * (k + 1)))
            + (_stirling_rest(mode + 1) + _stirling_rest(n - mode + 1))
            - (_stirling_rest(k + 1) + _stirling_rest(n - k + 1))
        )
