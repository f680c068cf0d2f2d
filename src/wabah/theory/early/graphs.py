"""Which types lead to which."""

from functools import lru_cache
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse.csgraph import connected_components

from wabah.theory.deterministic.dynamics import Floats, Indices, Mask


def leading_to(links: Mask, targets: Mask) -> Mask:
    """The targets, and every ``i`` with a path to one along ``links[i, j]``."""
    while not np.array_equal(more := targets | links[:, targets].any(axis=1), targets):
        targets = more
    return targets


def classes(links: Mask) -> list[Indices]:
    """The groups whose members all lead to each other, each after the groups that it leads to."""
    if len(links) == 1 or (len(links) and links.all()):
        return [np.arange(len(links))]
    return list(_classes(np.asarray(links, dtype=bool).tobytes(), len(links)))


@lru_cache(maxsize=256)
def _classes(pattern: bytes, size: int) -> list[Indices]:
    """The same few patterns come up at every value of the parameters."""
    links = np.frombuffer(pattern, dtype=bool).reshape(size, size)
    count, labels = connected_components(links.astype(float), connection="strong")
    members = [np.flatnonzero(labels == label) for label in range(count)]
    below = {label: set(labels[links[group].any(axis=0)].tolist()) - {label} for label, group in enumerate(members)}
    return [members[label] for label in TopologicalSorter(below).static_order()]


def spectral_radius(matrix: Floats) -> float:
    """The largest modulus of an eigenvalue, taken class by class: equal roots of two classes then cost no digits."""
    blocks = (matrix[np.ix_(group, group)] for group in classes(matrix != 0)) if len(matrix) else ()
    return max((float(np.abs(np.linalg.eigvals(block)).max()) for block in blocks), default=0.0)
