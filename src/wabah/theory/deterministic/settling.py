"""Where a deterministic path ends: integration finds the equilibrium, and Newton's method gives it its digits."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA
from scipy.linalg import LinAlgWarning

from wabah.theory.deterministic.conservation import ReducedSystem
from wabah.theory.deterministic.dynamics import Dynamics, Floats

# With their most steps. LSODA is the faster, but can fail to notice that a path has turned stiff.
SOLVERS: tuple[tuple[Any, int], ...] = ((LSODA, 3_000), (BDF, 400))
FOR_EVER = 1e30
BOUNDLESS = 1e18  # past any count that a model can hold
NEGLIGIBLE = 1e-13  # of the largest value that a compartment has had


def growth_rate(matrix: Floats) -> float:
    """The largest real part among the eigenvalues."""
    return float(np.linalg.eigvals(matrix).real.max(initial=-np.inf))


def newton(system: ReducedSystem, guess: Floats, floor: Floats) -> Floats | None:
    """The equilibrium that Newton's method finds from the state ``guess``. Values under ``floor`` count as nothing."""
    free, small = guess[system.free], floor[system.free]
    with np.errstate(all="ignore"):
        for _ in range(60):
            size = np.abs(free) + small / NEGLIGIBLE
            jacobian, field = system.jacobian(free) * size, system.field(free)
            if not (np.isfinite(jacobian).all() and np.isfinite(field).all()):
                return None
            rows = np.abs(jacobian).max(axis=1, initial=1e-300)
            step = size * np.linalg.lstsq(jacobian / rows[:, None], -field / rows, rcond=1e-15)[0]
            free = free + step
            if (np.abs(step) <= 1e-14 * np.abs(free) + 1e-2 * small).all():
                break
        state, dynamics = system.state(free), system.dynamics
        allowed = 1e-13 * dynamics.turnover(state) + np.nan_to_num(np.abs(dynamics.jacobian(state))) @ floor
        return state if (np.abs(dynamics.field(state)) <= allowed).all() and (state >= -floor).all() else None


def settle(dynamics: Dynamics, start: Floats) -> Floats | None:
    """The equilibrium that the path from ``start`` tends to; None if it grows or swings for ever."""
    if not dynamics.field(start).any():
        return start
    system = ReducedSystem(dynamics, start)
    if not len(system.free):
        return start
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", LinAlgWarning)
        warnings.filterwarnings("ignore", "lsoda")
        if dynamics.is_linear and _stability(system, start) > 0:
            return None
        end = _directly(system, start) if dynamics.is_linear else None
        if end is None:
            end = _by_integration(system, start, 1e-7)
        if end is not None and _stability(system, end) == 0:
            # On a curve of equilibria the path alone decides the point, and Newton's method cannot mend its error.
            finer = _by_integration(system, start, 1e-12)
            end = end if finer is None else finer
    return end


def _stability(system: ReducedSystem, state: Floats) -> int:
    """The sign of the growth rate at an equilibrium; 0 where rounding hides it."""
    jacobian = np.nan_to_num(system.jacobian(state[system.free]), posinf=1e100, neginf=-1e100)
    growth = growth_rate(jacobian)
    return 0 if abs(growth) <= 1e-15 * np.abs(jacobian).max() else int(np.sign(growth))


def _floor(peaks: Floats) -> Floats:
    return NEGLIGIBLE * np.where(peaks > 0, peaks, peaks.max() or 1)


def _polished(system: ReducedSystem, guess: Floats, peaks: Floats) -> Floats | None:
    floor = _floor(peaks)
    end = newton(system, guess, floor)
    if end is None:
        return None
    # Once more with the compartments that are largest now written in terms of the rest.
    again = ReducedSystem(system.dynamics, end, system.totals)
    closer = newton(again, end, floor)
    end = end if closer is None else closer
    return np.where(end > floor, end, 0.0)


def _directly(system: ReducedSystem, start: Floats) -> Floats | None:
    """A stable linear system has one end, whatever the path."""
    return _polished(system, start, start) if _stability(system, start) < 0 else None


def _path(system: ReducedSystem, start: Floats, tolerance: float) -> Iterator[tuple[float, Floats]]:
    """Times and states, until the steps are used up or the solvers fail. Each goes on from where the last stopped."""
    time, free = 0.0, start[system.free]
    for method, steps in SOLVERS:
        solver = method(
            lambda _, free: system.field(free),
            time,
            free,
            FOR_EVER,
            jac=lambda _, free: np.nan_to_num(system.jacobian(free), posinf=0, neginf=0),
            rtol=tolerance,
            atol=1e-4 * tolerance * start[start > 0].min(initial=1.0),
            first_step=1e-6 / max(np.abs(np.nan_to_num(system.jacobian(free), posinf=0, neginf=0)).max(), 1),
        )
        for _ in range(steps):
            try:
                solver.step()
            except ValueError:  # the rates are no longer finite
                return
            if solver.status == "finished":
                return
            if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t - time < 1e-13 * time:
                break
            time, free = solver.t, solver.y.copy()
            yield time, system.state(free)


def _by_integration(system: ReducedSystem, start: Floats, tolerance: float) -> Floats | None:
    path, peaks, next_look = [start], start, 0.0
    for time, state in _path(system, start, tolerance):
        if not np.abs(state).max() < BOUNDLESS:
            return None
        peaks = np.maximum(peaks, state)
        margin = 100 * tolerance * (np.abs(state) + 1e-2 * peaks)
        slow = (np.abs(state - path[-1]) <= margin).all()
        path.append(state)
        if slow and time >= next_look:
            next_look = 4 * time
            end = _polished(system, state, peaks)
            if (
                end is not None
                and (np.abs(end - state) <= margin + _floor(peaks)).all()
                and _stability(system, end) < 1
            ):
                return end
    return _inside_spiral(system, np.array(path), peaks) if len(path) > SOLVERS[0][1] else None


def _inside_spiral(system: ReducedSystem, path: Floats, peaks: Floats) -> Floats | None:
    """The stable equilibrium that a path is still closing in on, in swings that die down too slowly to follow."""
    _, earlier, _, last = np.array_split(path, 4)
    end = _polished(system, last.mean(axis=0), peaks)
    if end is None or _stability(system, end) > -1:
        return None
    before, now = (np.abs((part - end) / _floor(peaks)).max() for part in (earlier, last))
    return end if now < 0.95 * before else None
