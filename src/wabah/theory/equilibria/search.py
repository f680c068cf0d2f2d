"""Equilibria by Newton's method from many starts, for models that algebra cannot solve.

Each set of compartments that can be occupied alone is searched apart, on logarithms. There the emptier equilibria are
infinitely far away, so they cannot draw the search from the unstable ones, and the scale of a count does not matter.
"""

from collections.abc import Iterator

import numpy as np

from wabah.theory.deterministic.conservation import ReducedSystem
from wabah.theory.deterministic.dynamics import Floats, Mask
from wabah.theory.deterministic.settling import BOUNDLESS, NEGLIGIBLE, newton, settle
from wabah.theory.equilibria.core import Core, Point, same

MOST_FACES = 64
STARTS, PLAIN_STARTS = 160, 40
STEPS = 50
LONGEST_STEP = 2.5  # in the logarithm


def _typical(core: Core) -> Floats:
    known = core.start if core.disease_free is None else np.maximum(core.start, core.disease_free)
    return np.where((known > 0) & ~core.infected, known, known.max() or 1)


def _closures(core: Core, occupied: Mask) -> Mask:
    """Each column's compartments, with all that they come to fill."""
    dynamics, typical = core.dynamics, _typical(core)[:, None]
    gains = (dynamics.changes > 0).astype(float)
    while True:
        firing = sum(np.abs(dynamics.rates(occupied * typical * scale)) > 0 for scale in (0.37, 1.3e-4))
        more = occupied | (gains @ firing > 0)
        if np.array_equal(more, occupied):
            return occupied
        occupied = more


def _faces(core: Core) -> list[Mask]:
    """The sets of compartments that can be occupied while the rest stay empty, such as those of one strain."""
    size = len(core.start)
    healthy = (core.start if core.disease_free is None else core.disease_free) * ~core.infected > 0
    queue = [np.ones(size, dtype=bool), healthy, np.zeros(size, dtype=bool)]
    faces: dict[bytes, Mask] = {}
    for seed in queue:
        for face in _closures(core, np.column_stack([seed, seed[:, None] | np.eye(size, dtype=bool)])).T:
            if len(faces) < MOST_FACES and face.tobytes() not in faces:
                faces[face.tobytes()] = face
                queue.append(face)
        if len(faces) == MOST_FACES:
            break
    amounts = core.totals @ core.start
    return [face for face in faces.values() if face.any() and (core.totals[:, face].any(axis=1) | (amounts == 0)).all()]


def _balance(core: Core, start: Floats) -> Floats | None:
    """A state with the same empty compartments at which each inflow is close to its outflow."""
    dynamics, face, state = core.dynamics, start > 0, start.copy()
    changes, totals, amounts = dynamics.changes[face], core.totals[:, face], core.totals @ core.start
    for _ in range(STEPS):
        rates, slopes = dynamics.rates(state), np.nan_to_num(dynamics.slopes(state)[:, face])
        sides = []
        for sign in (1, -1):
            flows, weights = np.where(sign * changes * rates > 0, sign * changes, 0), np.maximum(sign * totals, 0)
            values = np.concatenate([flows @ rates, weights @ state[face] + np.maximum(-sign * amounts, 0)])
            sides.append((values, np.vstack([flows @ slopes, weights]) * state[face] / values[:, None]))
        (gains, gain_slopes), (losses, loss_slopes) = sides
        used = (gains != 0) | (losses != 0)
        misfit, jacobian = np.log(gains / losses)[used], (gain_slopes - loss_slopes)[used]
        if not (np.isfinite(misfit).all() and np.isfinite(jacobian).all()) or state.max() > BOUNDLESS:
            return None
        if np.abs(misfit).max(initial=0) < 1e-12:
            return state
        normal = jacobian.T @ jacobian
        step = np.linalg.solve(normal + 1e-14 * (1 + normal.max()) * np.eye(len(normal)), -jacobian.T @ misfit)
        if (longest := np.abs(step).max()) < 1e-9:
            return state if np.abs(misfit).max() < 1e-8 else None
        state[face] *= np.exp(step * min(1, LONGEST_STEP / longest))
    return None


def _polished(core: Core, guess: Floats, floor: Floats) -> Floats | None:
    """The equilibrium near a guess, which first gets the conserved totals of the start."""
    weighted = core.totals * (guess + floor)
    if len(weighted):
        guess = guess + weighted.T @ np.linalg.lstsq(weighted @ core.totals.T, core.totals @ (core.start - guess))[0]
    state = newton(ReducedSystem(core.dynamics, guess, core.totals), guess, floor)
    if state is None:
        return None
    state = np.where(state > floor, state, 0.0)
    return state if state.max() < BOUNDLESS and core.is_equilibrium(state) else None


def _candidates(core: Core) -> Iterator[Floats | None]:
    typical, size = _typical(core), len(core.start)
    floor = NEGLIGIBLE * typical
    yield core.disease_free
    yield np.zeros(size)
    yield settle(core.dynamics, core.start)
    faces, generator = _faces(core), np.random.default_rng(0)
    starts = int(np.clip(STARTS / (1 + size / 40) / max(len(faces), 1), 3, 40))
    plain_starts = max(4, min(PLAIN_STARTS, 600 // size))
    for face in faces:
        varied = core.infected if (core.infected & face).any() else face
        for level in np.linspace(0, -7, starts):
            start = face * typical * 10 ** (np.where(varied, level, 0) + generator.uniform(-1, 0.3, size))
            state = _balance(core, start)
            yield state if state is None or core.is_equilibrium(state) else _polished(core, state, floor)
    # A rate that changes sign, such as r X (1 - X/K), is its own inflow and outflow, and has no logarithm.
    for level in np.linspace(1, -5, plain_starts):
        yield _polished(core, typical * 10 ** (level * generator.uniform(0, 1, size)), floor)


def is_isolated(core: Core, state: Floats) -> bool:
    """False if a step in a direction that the Jacobian does not see leads to another equilibrium."""
    system, typical = ReducedSystem(core.dynamics, state, core.totals), _typical(core)
    scale = np.where(state > 0, state, typical)[system.free]
    jacobian = np.nan_to_num(system.jacobian(state[system.free]), posinf=0, neginf=0) * scale
    if not len(jacobian):
        return True
    _, strengths, directions = np.linalg.svd(jacobian / np.abs(jacobian).max(axis=1, keepdims=True, initial=1e-300))
    for direction in directions[strengths < 1e-9][-4:]:
        for step in (1e-2, -1e-2):
            guess = np.maximum(system.state(state[system.free] + step * scale * direction), 0)
            other = _polished(core, guess, NEGLIGIBLE * typical)
            if other is not None and np.abs((other - state)[system.free] / scale).max() > 1e-3:
                return False
    return True


def search(core: Core, known: list[Point]) -> list[Point]:
    """The ``known`` equilibria, and all others that turn up."""
    points, seen = list(known), [point.state for point in known]
    for state in _candidates(core):
        if state is None or not (core.admits(state) and core.is_equilibrium(state)):
            continue
        nearly = 1e-11 * _typical(core)  # a double root at zero is found only so closely
        if any(same(state, other) or (np.abs(state - other) <= nearly + 1e-9 * other).all() for other in seen):
            continue
        seen.append(state)
        present = state[core.infected] > 0
        lines = [p for p in points if not p.isolated and np.array_equal(p.state[core.infected] > 0, present)]
        isolated = is_isolated(core, state) and bool(state.any() or not lines)
        if isolated or not lines:
            points.append(Point(state, isolated))
    return points
