"""Systematic resampling, and what the family tree of the survivors shows.

Source: Kitagawa (1996), J. Comput. Graph. Stat. 5, 1.
"""

import numpy as np

from wabah.engines.kernel.compiling import entry
from wabah.engines.kernel.simd import Array


@entry
def resample(weights: Array, offset: float, parents: Array) -> None:
    """Fill ``parents`` with rising indices, each in proportion to its weight. ``offset`` is uniform in (0, 1)."""
    count, total = len(parents), 0.0
    for i in range(len(weights)):
        total += weights[i]
    for i in range(count):
        parents[i] = 0
    # Each writes its number where its children would begin; one that has none is overwritten. So nothing branches.
    scale, below = count / total, 0.0
    for i in range(len(weights)):
        first = np.uint64(below * scale + offset)
        if first < count and below < total:
            parents[first] = i
        below += weights[i]
    latest = parents[0]
    for i in range(count):
        parents[i] = latest = max(latest, parents[i])


@entry
def coalescence(parents: Array, first: int, count: int, ends: Array, chances: Array) -> None:
    """``chances[k, lag]``: that two survivors of generation k, of ``count`` from ``first`` on, descend from the same
    particle of generation k - lag. ``parents`` is of (generation, particle), and ``ends`` is room for (2, count)."""
    for k in range(len(parents)):
        families = count
        for i in range(count):
            ends[0, i], ends[1, i] = i, i + 1
        for lag in range(min(chances.shape[1], k + 1)):
            # Parents rise, so a family is a stretch: its ancestor, and where it ends.
            merged, before = -1, -1
            for i in range(families):
                ancestor = parents[k - lag, np.uint64(first + ends[0, i])]
                merged += ancestor != before
                ends[0, np.uint64(merged)], ends[1, np.uint64(merged)], before = ancestor, ends[1, i], ancestor
            families, squares, start = merged + 1, 0, 0
            for i in range(families):
                squares, start = squares + (ends[1, i] - start) ** 2, ends[1, i]
            chances[k, lag] = squares / count**2
