"""How many generations an infection takes to come back to where it began."""

import numpy as np
from scipy.sparse.csgraph import shortest_path

from wabah.theory.deterministic.dynamics import Indices, Mask
from wabah.theory.early.graphs import classes


def cycles(links: Mask) -> list[list[Indices]]:
    """Each cycle of transmission, as the sets of types that it passes through in turn along ``links[i, j]``.

    There are two sets where hosts infect only vectors and vectors only hosts, and one if there is no such order.
    """
    found = []
    for group in sorted(classes(links), key=lambda group: group[0]):
        inner = links[np.ix_(group, group)]
        if inner.any():
            depth = shortest_path(np.ascontiguousarray(inner, dtype=float), unweighted=True, indices=0).astype(int)
            sources, targets = np.nonzero(inner)
            period = int(np.gcd.reduce(depth[sources] + 1 - depth[targets]))
            found.append([group[depth % period == turn] for turn in range(period)])
    return found


def generations(links: Mask) -> int:
    """The generations in a full cycle; 1 unless all cycles of transmission have the same number."""
    periods = {len(turns) for turns in cycles(links)}
    return periods.pop() if len(periods) == 1 else 1
