"""The log-probability of an observed count in eight lanes: minus infinity where it cannot be, NaN for a bad law."""

import math
from typing import Any

from wabah.engines.kernel.counts import stirling_series
from wabah.engines.kernel.elementary import log, log1p
from wabah.engines.kernel.simd import FLOATS, Floats, floor, traced, where

POISSON, NEGBIN, BINOMIAL = range(3)
LEAST_DISPERSION = 1e-9  # below it a negative binomial is taken at this value, which no count can tell from Poisson
_TINY = 1e-300
_SHIFT = 6


def _log_gamma(x: Floats) -> Floats:
    """Of a positive number, to ten digits: Stirling's series a few steps further on."""
    small, product = x < _SHIFT, x
    for step in range(1, _SHIFT):
        product = product * (x + step)
    z = where(small, x + _SHIFT, x)
    return (z - 0.5) * log(z) - z + 0.5 * math.log(2 * math.pi) + stirling_series(z) - log(where(small, product, 1))


def _times_log(count: Any, x: Floats) -> Floats:
    """count × log x, in which no count makes nothing."""
    return where(x > _TINY, count * log(x), where(0 * x + count > 0, -math.inf, 0))


def _checked(mean: Floats, value: Floats) -> Floats:
    return where((mean > -1e-6) & (mean < math.inf), value, math.nan)


@traced(FLOATS)
def poisson_mass(count: Floats, mean: Floats) -> Floats:
    """Less log(count!), as are the other two."""
    return _checked(mean, _times_log(count, mean) - mean)


@traced(FLOATS)
def negbin_mass(count: Floats, mean: Floats, dispersion: Floats) -> Floats:
    least = where(dispersion > LEAST_DISPERSION, dispersion, LEAST_DISPERSION)
    size, odds = 1 / least, mean * least
    value = _log_gamma(count + size) - _log_gamma(size) + _times_log(count, odds) - (count + size) * log1p(odds)
    return where((dispersion >= 0) & (dispersion < math.inf), _checked(mean, value), math.nan)


@traced(FLOATS)
def binomial_mass(count: Floats, trials: Floats, chance: Floats) -> Floats:
    missed = floor(trials + 0.5) - count
    ways = _log_gamma(missed + count + 1) - _log_gamma(missed + 1)
    value = where(missed >= 0, ways + _times_log(count, chance) + _times_log(missed, 1 - chance), -math.inf)
    return where((chance >= 0) & (chance <= 1), _checked(trials, value), math.nan)
