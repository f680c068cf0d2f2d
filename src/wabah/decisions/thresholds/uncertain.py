"""The threshold for each of a posterior's draws, and from those the chance that a value is enough."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import Message
from wabah.decisions.outcomes import Floats
from wabah.decisions.rehearsal import TRACE
from wabah.decisions.thresholds.checking import judge
from wabah.decisions.thresholds.over_draws import SURE, OverDraws, is_quick, needed
from wabah.decisions.thresholds.results import Enough, Threshold, ThresholdDraws
from wabah.decisions.thresholds.search import Crossing
from wabah.engines.batches.draws import Draws

CHANCES = (0.5, 0.8, SURE)
_SCAN = {"quick": 25, "slow": 9, "simulated": 5}
_TOLERANCE = {"quick": 1e-9, "slow": 1e-6, "simulated": 0.02}  # of a threshold, relative
_MOST_STEPS = {"quick": 60, "slow": 40, "simulated": 2}


def with_draws(found: Threshold, objective: OverDraws, draws: Draws) -> Threshold:
    """``found`` is the threshold at the medians, whose line tells where the figure is defined and where it turns."""
    target, axis, line = objective.target, found._axis, found._line
    pace = "simulated" if target.simulated else "quick" if is_quick(objective.model, target) else "slow"
    low, high = line.values[[0, -1]].tolist()
    turns = [each.value for each in line.crossings]
    marks = [*(each * times for each in turns for times in (0.8, 1.25)), *(sum(pair) / 2 for pair in pairwise(turns))]
    marks += (
        [] if line.monotone else line.values[[line.readings.margin.argmin(), line.readings.margin.argmax()]].tolist()
    )
    within = replace(axis, low=low, high=high)
    scan = within.grid(3) if pace != "quick" and line.monotone else within.scan(_SCAN[pace])
    grid = np.unique(np.clip([*scan, *marks, *turns * target.simulated], low, high))
    with objective.each.working(len(objective) * (len(grid) + 10)):
        margins = np.vstack([objective.table(np.array([[value]])).margin for value in grid])
        now = objective.table(np.array([[axis.current]])).margin
        met = margins < 0
        owners, cells = np.nonzero(np.diff(met, axis=0).T)
        ends = np.array([grid[cells], grid[cells + 1]])
        roots = _roots(objective, owners, ends, margins[[cells, cells + 1], owners], pace)
    rising = met[cells + 1, owners]

    order = roots.argsort(kind="stable")
    counts = met[0].sum() + np.append(0, np.where(rising, 1, -1)[order].cumsum())
    last = np.append(np.diff(np.append(low, roots[order])) > 0, True)  # of those at one value
    last[0] = True
    values, counts = np.append(low, roots[order])[last], counts[last]
    thresholds = np.full(len(objective), np.nan)
    for at in np.argsort(-np.abs(roots - axis.current)):  # the nearest is written last
        thresholds[owners[at]] = roots[at]
    undefined = float(np.isnan(margins).any(axis=0).mean())
    result = ThresholdDraws(
        enough=tuple(_enough(found, objective, values, counts, chance) for chance in CHANCES),
        now=None if np.isnan(now).all() else float((now < 0).mean()),
        never=float((~met.any(axis=0)).mean()),
        always=float(met.all(axis=0).mean()),
        undefined=undefined,
        thresholds=thresholds,
        _curve=(np.append(values, high), np.append(counts, counts[-1]) / len(objective)),
        _draws=draws,
    )
    known = found._objection
    own = [
        Message("draws.at_chance", chance=each.chance, text=seen.text)
        for each in result.enough
        if (seen := each._objection) and not (known and known.overturns >= seen.overturns)
    ][-1:]
    own += [Message("draws.undefined", share=undefined, reason=objective.fault)] if undefined else []
    return replace(
        found, posterior=result, warnings=(*found.warnings[: bool(known)], *own, *found.warnings[bool(known) :])
    )


def _roots(objective: OverDraws, draws: NDArray[np.intp], ends: Floats, margins: Floats, pace: str) -> Floats:
    """The end of each bracket that meets the target, once it is narrow: by the Illinois method, on all at once.

    Every third step halves the bracket, for a figure that jumps. A simulated one ends between its last readings.
    """
    ends, weights = ends.copy(), margins.copy()
    floor, moved = 0.01 * TRACE * np.abs(ends).max(initial=0), np.full(len(draws), -1)

    def secant(heights: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num(heights[0] / (heights[0] - heights[1]), nan=0.5))

    for step in range(_MOST_STEPS[pace]):
        width, close = ends[1] - ends[0], _TOLERANCE[pace] * np.abs(ends).max(axis=0) + floor
        if not len(active := np.flatnonzero(width > close)):
            break
        least = (close / 2)[active] / width[active]
        share = 0.5 if step % 3 == 2 else np.clip(secant(weights)[active], least, 1 - least)
        trial = ends[0, active] + share * width[active]
        margin = objective.at(trial[:, None], draws[active]).margin
        side = ((margin < 0) != (margins[0, active] < 0)).astype(np.intp)
        weights[1 - side, active] *= np.where(moved[active] == side, 0.5, 1)
        ends[side, active], margins[side, active], weights[side, active], moved[active] = trial, margin, margin, side
    if pace == "simulated":
        return np.asarray(ends[0] + secant(margins) * (ends[1] - ends[0]))
    return np.asarray(np.where(margins[1] < 0, ends[1], ends[0]))


def _enough(found: Threshold, objective: OverDraws, values: Floats, counts: NDArray[np.intp], chance: float) -> Enough:
    """``counts`` draws meet the target from each of ``values`` on. The draw that decides is rehearsed."""
    axis, met = found._axis, counts >= needed(chance, len(objective))
    turns = np.flatnonzero(np.diff(met)) + 1
    crossings = tuple(Crossing(float(values[at]), "above" if met[at] else "below") for at in turns)
    nearest = min(crossings, key=lambda each: abs(each.value - axis.current), default=None)
    objection = None
    if objective.target.theoretical and met.any():
        value = axis.current
        if nearest:
            value = nearest.value + abs(nearest.value) * (1e-6 if nearest.side == "above" else -1e-6)
        value = float(np.clip(value, *found._line.values[[0, -1]]))
        jump = any(each.jump for each in found._line.crossings)
        abrupt = nearest is not None and (jump or abs(value) < TRACE * (axis.high - axis.low))
        objective.chance = chance
        objection = judge(objective, {axis.name: value}, met=True, abrupt=abrupt)[1]
    if objection and objection.overturns:
        return Enough(chance, "overturned", None, None, (), objection)
    if nearest is None:
        return Enough(chance, "always" if met[0] else "never", None, None, (), objection)
    return Enough(chance, "crossed", nearest.value, nearest.side, crossings, objection)
