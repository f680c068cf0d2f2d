"""The periodic disease-free path: the state that one period maps to itself."""

import numpy as np

from wabah.model.expression import names_in
from wabah.theory.deterministic.dynamics import Floats, Mask
from wabah.theory.time_varying.floquet import exponents, nodes, propagate
from wabah.theory.time_varying.interventions import effects_of
from wabah.theory.time_varying.path import TOLERANCE, Path, Population, distinct

CLOSED = 2e-10  # the gap between the ends of a period, as a share of each count
ROUGH = 1e-6  # the tolerance while the ends are far apart
MOST_LEAPS = 50
NEUTRAL = 1e-6  # a share of a disturbance so small that a period does not count as shrinking it
NOISE = 300  # the error of a period, in tolerances of the solver


def find_orbit(population: Population, start: Floats, period: float) -> tuple[Path, Mask] | None:
    """The periodic path that ``start`` tends to, with the tallies that keep rising; None if there is none.

    Each step leaps as many periods as the linearised map can be trusted with. Unlike Newton's method, that keeps
    conserved totals and cannot end on an unstable path, yet a slow demography takes no longer than a fast one.
    """
    model, whole = population.model, population.dynamics
    used = {*names_in(*(e for event in model.events for e in effects_of(model, event)))}
    used |= {source for event in model.events for move in event.moves for source in move.left}
    tallies = whole.tallies & ~whole.mask(used)
    state, peaks = start, np.abs(start)
    tolerance = ROUGH
    for _ in range(MOST_LEAPS):
        path = population.path(state, period, tolerance=tolerance)
        sizes = np.abs(path.corners).max(axis=0)
        peaks = np.maximum(peaks, sizes)
        floor = 1e-4 * np.where(peaks > 0, peaks, 1)
        scales, monodromy = np.where(tallies, np.inf, sizes + floor), _monodromy(population, path)
        gap = _without_noise(path(period) - state, monodromy, scales, NOISE * tolerance)
        apart = np.abs(gap) > CLOSED * (sizes + floor)
        is_exact = tolerance == TOLERANCE
        distance = (np.abs(gap) / (sizes + floor))[~tallies].max(initial=0)
        tolerance = ROUGH if distance > 1e-2 and not is_exact else TOLERANCE
        if is_exact and not (apart & ~tallies).any():
            gone = sizes < 1e-7 * floor
            if (apart | (gone & (state != 0))).any():
                path = population.path(np.where(apart, start, np.where(gone, 0.0, state)), period)
            return path, apart
        leap = _leap(monodromy, gap, scales, state)
        state = np.where(path(period) >= 0, np.maximum(state + leap, 0), state + leap)
        if not np.abs(state).max() < 1e6 * max(np.abs(start).max(), 1e9):
            break
    return None


def _monodromy(population: Population, path: Path) -> Floats:
    """The derivative of the state at the end of a path by the state at its start."""
    steps = path.edges
    edges = distinct(np.append(steps[:: 1 + len(steps) // 48], path.breaks), steps[-1])
    jacobians = np.nan_to_num([population.healthy.jacobian(path(t), t) for t in nodes(edges)], posinf=0, neginf=0)
    jumps: dict[int, Floats] = {}
    for time, index in path.due:
        before, cell = path.before(time), int(np.abs(edges[:-1] - time).argmin())
        nudges = 1e-4 * np.maximum(np.abs(before), 1e-3 * np.abs(before).max() or 1)
        after = population.effects[index](np.column_stack([before, before[:, None] + np.diag(nudges)]), time)
        jumps[cell] = (after[:, 1:] - after[:, :1]) / nudges @ jumps.get(cell, np.eye(len(before)))
    matrix, scale = propagate(exponents(edges, jacobians), jumps)
    return np.asarray(matrix * np.exp(min(scale, 200)))


def _without_noise(gap: Floats, monodromy: Floats, sizes: Floats, noise: float) -> Floats:
    """The gap, less the solver's error in any total that comes back to whatever value it had.

    Seasonal births that balance deaths over a year make such a total. Nothing pulls it back, so a leap over a
    million periods would multiply that error by a million.
    """
    counted = np.isfinite(sizes)
    scale = sizes[counted]
    change = monodromy[np.ix_(counted, counted)] * scale / scale[:, None] - np.eye(len(scale))
    directions, strengths, _ = np.linalg.svd(np.nan_to_num(change, posinf=1e100, neginf=-1e100))
    totals = directions[:, strengths < NEUTRAL]
    drift = totals @ (totals.T @ (gap[counted] / scale))
    error = np.zeros_like(gap)
    if np.abs(drift).max(initial=0) <= noise:
        error[counted] = drift * scale
    return gap - error


def _leap(monodromy: Floats, gap: Floats, sizes: Floats, state: Floats) -> Floats:
    """The change over 1, 2, 4... periods: the longest that at most doubles a count and takes none below zero."""
    leap, power, counted = gap, monodromy, np.isfinite(sizes)
    for _ in range(24):
        more = power @ leap
        longer = leap + more
        if (np.abs(longer) > sizes).any() or ((state >= 0) & (state + longer < -1e-6 * sizes)).any():
            break
        leap, power = longer, power @ power
        if np.abs(more / sizes)[counted].max() < 1e-4 * np.abs(leap / sizes)[counted].max():
            break
    return leap
