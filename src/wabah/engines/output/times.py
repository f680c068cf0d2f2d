"""Grids of time that read as people write them: 0.3, not 0.30000000000000004."""

import math

import numpy as np
from numpy.typing import NDArray


def multiples(start: float, step: float, end: float) -> NDArray[np.float64]:
    """``start``, ``start + step``, ... up to and including ``end``."""
    times = start + step * np.arange(max(0, math.floor((end - start) / step + 1e-9) + 1), dtype=np.float64)
    if not len(times) or times[-1] <= 0:
        return times
    rounded = np.round(times, 12 - math.floor(math.log10(times[-1])))
    return np.where(np.abs(rounded - times) <= 1e-15 * times, rounded, times)


def output_times(until: float, every: float) -> NDArray[np.float64]:
    """The multiples of ``every``, and ``until`` as the last point."""
    times = multiples(0, every, until)
    return np.append(times[(times < until - 1e-9 * every) | (times == 0)], until)


def snap(moments: NDArray[np.float64], grid: NDArray[np.float64]) -> NDArray[np.float64]:
    """The moments, with those that only rounding tells from a point of the grid put on it."""
    near = grid[np.minimum(np.searchsorted(grid, moments * (1 - 1e-13)), len(grid) - 1)]
    return np.where(np.abs(near - moments) <= 1e-13 * moments, near, moments)


def round_down(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is at most ``value``."""
    exponent = math.floor(math.log10(value) + 1e-12)
    return next(step for digit in (5, 2, 1) if (step := float(f"{digit}e{exponent}")) <= value * (1 + 1e-9))
