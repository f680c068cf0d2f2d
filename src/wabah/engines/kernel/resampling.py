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
def coalescence(parents: Array, first: int, every: int, ends: Array, chances: Array) -> None:
    """``chances[j, i]``: that two survivors of the generation ``j * every`` before the last have the same ancestor
    ``(i + 1) * every`` generations back, or in the first. ``parents`` is of (generation, particle).

    ``ends`` is room for two numbers for each particle from ``first`` on that is looked at.
    """
    ancestors, edges, count = ends[0], ends[1], ends.shape[1]
    for j in range(len(chances)):
        families, generation = count, len(parents) - 1 - j * every
        for i in range(count):
            ancestors[i], edges[i] = i, i + 1
        for stretch in range(chances.shape[1]):
            for _ in range(min(every, generation + 1)):
                # Parents rise, so a family is a stretch of survivors: its ancestor, and where it ends.
                own, merged, before = parents[generation, first:], -1, -1
                for i in range(families):
                    ancestor = own[np.uint64(ancestors[i])]
                    merged += ancestor != before
                    ancestors[np.uint64(merged)], edges[np.uint64(merged)], before = ancestor, edges[i], ancestor
                families, generation = merged + 1, generation - 1
            squares, start = 0, 0
            for i in range(families):
                squares, start = squares + (edges[i] - start) ** 2, edges[i]
            chances[j, stretch] = squares / count**2
