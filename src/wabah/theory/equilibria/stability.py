"""The stability of an equilibrium, by its eigenvalues and by the Routh table."""

import numpy as np
from scipy.linalg import matrix_balance

from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.theory.deterministic.conservation import ReducedSystem
from wabah.theory.deterministic.dynamics import Floats
from wabah.theory.early.graphs import classes
from wabah.theory.equilibria.core import Core, Point
from wabah.theory.equilibria.results import Equilibrium, Verdict
from wabah.theory.equilibria.routh import SHAKE, routh_of_matrix

INSIDE = 1e-30  # how far from an empty compartment a slope is taken that is not finite there


def eigenvalues(matrix: Floats, zeros: int = 0) -> list[complex]:
    """The largest real part first, and zero where rounding hides it. ``zeros`` of them are known to be zero.

    They are taken block by block, so that a chain of equal stages keeps its repeated root.
    """
    values: list[complex] = []
    for group in classes(matrix != 0) if len(matrix) else ():
        block = matrix_balance(matrix[np.ix_(group, group)], permute=False)[0]
        noise = 0.1 * SHAKE * np.abs(block).sum(axis=1).max()
        values += [complex(z.real if abs(z.real) > noise else 0, z.imag) for z in np.linalg.eigvals(block)]
    values = [0j] * zeros + sorted(values, key=abs)[zeros:]
    return sorted(values, key=lambda z: (-z.real, -z.imag))


def _jacobian(system: ReducedSystem, state: Floats) -> Floats:
    """With zero for each entry whose terms cancel."""
    dynamics, free = system.dynamics, system.free
    jacobian = system.jacobian(state[free])
    gross = np.abs(dynamics.changes[free]) @ np.abs(dynamics.slopes(state)[:, free])
    return np.where(np.isfinite(jacobian) & (np.abs(jacobian) <= 0.1 * SHAKE * gross), 0.0, jacobian)


def _jumps(core: Core, state: Floats) -> dict[int, Floats]:
    """By compartment, the leap in ``dx/dt`` that the least change in it causes, if there is one."""
    dynamics, found = core.dynamics, dict[int, Floats]()
    if not dynamics.piecewise.any():
        return found
    here = dynamics.rates(state)[:, None]
    for sign in (1, -1):
        steps = np.diag(np.where(state > 0, sign * 1e-9 * state, INSIDE))
        near, nearer = (dynamics.rates(state[:, None] + share * steps) - here for share in (1, 1e-2))
        # A slope gives a hundred times less over a step a hundred times shorter; a jump gives the same.
        leaps = dynamics.piecewise[:, None] & (np.abs(nearer) > 0.9 * np.abs(near) + 1e-12 * np.abs(here))
        fields = dynamics.changes @ np.where(leaps & np.isfinite(nearer), nearer, 0)
        found |= {int(c): fields[:, c] for c in np.flatnonzero(fields.any(axis=0))}
    return found


def judge(core: Core, point: Point) -> Equilibrium:
    """All that is told of one equilibrium."""
    notes: list[str] = []
    system = ReducedSystem(core.dynamics, point.state, core.totals)
    jacobian = _jacobian(system, point.state)
    if steep := not np.isfinite(jacobian).all():
        inside = np.maximum(point.state, INSIDE)
        jacobian = np.nan_to_num(_jacobian(system, inside), posinf=1 / INSIDE, neginf=-1 / INSIDE)
    variables = [core.dynamics.compartments[i] for i in system.free]
    jumps = _jumps(core, point.state)
    held = [i for i, c in enumerate(system.free) if c in jumps and not point.state[c] and jumps[c][c] < 0]
    pushes = np.array([jumps[system.free[i]][system.free] for i in held]).reshape(len(held), len(variables)).T
    if sliding := bool(jumps) and len(held) == len(jumps) and np.count_nonzero(pushes[held]) == len(held):
        # Filippov's sliding motion: the jump takes out of an empty compartment just what comes in.
        notes.append(Message("equilibria.held_empty", names=[variables[i] for i in held]))
        rest = [i for i in range(len(variables)) if i not in held]
        jacobian = (jacobian - pushes @ np.linalg.solve(pushes[held], jacobian[held]))[np.ix_(rest, rest)]
        variables = [variables[i] for i in rest]
    polynomial, routh = routh_of_matrix(jacobian)
    values = eigenvalues(jacobian, next(i for i, c in enumerate(reversed(polynomial)) if c))
    verdict: Verdict = "unstable" if routh.unstable else "marginal" if routh.on_axis or not point.isolated else "stable"

    counts = sum(z.real > 0 for z in values), sum(z.real == 0 for z in values)
    if counts != (routh.unstable, routh.on_axis):
        figures = {"right": routh.unstable, "axis": routh.on_axis, "other_right": counts[0], "other_axis": counts[1]}
        notes.append(Message("equilibria.disagree", **figures))
    if jumps and not sliding:
        repels = any(not point.state[c] and jump[c] > 0 for c, jump in jumps.items())
        verdict = "unstable" if repels else "marginal"
        notes.append(Message("equilibria.jump_repels" if repels else "equilibria.jump"))
    elif steep or core.has_kink_at(point.state):
        notes.append(Message("equilibria.not_smooth"))
    if not point.isolated:
        notes.append(Message("equilibria.line"))
    elif verdict == "marginal" and (sliding or not jumps):
        notes.append(Message("equilibria.undecided"))
    state, tallies = core.whole_state(point.state)
    if tallies:
        notes.append(Message("equilibria.tallies", names=tallies))
    return Equilibrium(
        state=FrozenMap(zip(core.whole.compartments, (state + 0.0).tolist(), strict=True)),
        kind=core.kind(point.state),
        stability=verdict,
        isolated=point.isolated,
        tallies=tallies,
        variables=tuple(variables),
        jacobian=tuple(map(tuple, (jacobian + 0.0).tolist())),
        eigenvalues=tuple(values),
        polynomial=polynomial,
        routh=routh,
        notes=tuple(notes),
    )
