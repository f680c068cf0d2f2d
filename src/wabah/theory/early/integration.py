"""The solver of the backward equation: VODE, on many small independent systems side by side.

Source: Brown, Byrne and Hindmarsh (1989), SIAM J. Sci. Stat. Comput. 10, 1038.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import ode

from wabah.theory.early.branching import Numbers

Field = Callable[[float, Numbers], Numbers]

_lock = threading.RLock()  # VODE keeps its state in globals


class SolverTolerances(NamedTuple):
    """The solver's tolerances. A stretch longer than ``stiff`` lifetimes of the shortest-lived type is solved
    implicitly, to the share ``implicit`` of them."""

    relative: float
    absolute: Any  # one number, or one for each type
    stiff: float = 300
    implicit: float = 1


@contextmanager
def integrating(
    field: Field, start: Numbers, precision: SolverTolerances, steps: int, *, stiff: bool
) -> Iterator[Callable[[float], Numbers | None]]:
    """Gives the solution of ``du/dt = field(t, u)`` at rising times, from ``start`` at 0; None where the solver fails,
    or takes more than ``steps`` to get there. ``u`` is (type, point), and points do not act on each other."""
    size, points = start.shape
    band, share = max(size - 1, 1) if start.size > 1 else None, precision.implicit if stiff else 1

    def velocity(time: float, flat: Numbers) -> Numbers:
        return field(time, flat.reshape(points, size).T).T.ravel()

    solver: Any = ode(velocity)

    def at(time: float) -> Numbers | None:
        u: Numbers = solver.integrate(time).reshape(points, size).T.copy()
        return u if solver.successful() and np.isfinite(u).all() else None

    with _lock, np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver.set_integrator(
            "zvode" if np.iscomplexobj(start) else "vode",
            nsteps=steps,
            rtol=share * precision.relative,
            atol=share * np.broadcast_to(precision.absolute, (points, size)).ravel(),
            **({"method": "bdf", "with_jacobian": True, "lband": band, "uband": band} if stiff else {}),
        )
        solver.set_initial_value(start.T.ravel(), 0.0)
        yield at
