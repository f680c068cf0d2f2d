"""Figures that add up as they are printed."""

import math
from collections.abc import Sequence


def about(count: float) -> int:
    """A forecast count, to two significant digits."""
    return int(float(f"{round(count):.2g}"))


def unit_of(count: float, digits: int) -> int:
    """The power of ten that leaves a count so many significant digits; at least 1."""
    return int(10 ** max(0, len(str(abs(round(count)))) - digits))


def apportioned(total: int, weights: Sequence[float], unit: int = 1) -> list[int]:
    """Parts in proportion to the weights that add up to ``total``, by the method of largest remainders.

    They are multiples of ``unit``, but for the largest if the total is not. Without any weight, the last has all.
    """
    if not (weight := math.fsum(weights)):
        return [*[0] * (len(weights) - 1), total]
    units, odd = divmod(total, unit)
    exact = [units * each / weight for each in weights]
    parts = [math.floor(each) for each in exact]
    for index in sorted(range(len(parts)), key=lambda i: parts[i] - exact[i])[: units - sum(parts)]:
        parts[index] += 1
    largest = max(range(len(parts)), key=lambda i: weights[i])
    return [unit * part + odd * (index == largest) for index, part in enumerate(parts)]


def percent_of(part: float, whole: float) -> int:
    """In whole percent, with halves rounded up as a reader would."""
    return math.floor(100 * part / whole + 0.5)
