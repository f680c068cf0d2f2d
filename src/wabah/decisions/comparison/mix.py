"""The cheapest mix of controls that meets a target.

A mix is what is spent on each control. Rays through the whole box of the ranges, its edges among them, are cut down
to the one that meets the target first. Money is then moved between pairs of controls for as long as that helps.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.comparison.results import Mix
from wabah.decisions.outcomes import Floats
from wabah.decisions.rehearsal import TRACE, Objection
from wabah.decisions.thresholds.axes import Axis
from wabah.decisions.thresholds.checking import effect_on_run, is_flat, judge
from wabah.decisions.thresholds.finding import range_notes
from wabah.decisions.thresholds.objective import Objective
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.search import Crossing, Read, last_defined, root, search
from wabah.decisions.ties import followers
from wabah.engines.planning import positive_number

MOST_CONTROLS = 8
_STRIDES = np.array([1 / 16, 1 / 4, 1 / 2, 1])
_MOST_STEPS = 300
# For a computed figure, and for a simulated one.
_RAYS = {False: 100, True: 30}
_FINEST_MOVE = {False: 1e-5, True: 0.1}  # as a share of the cost
_SCAN = {False: 17, True: 5}


def prices_of(costs: Mapping[str, float] | None) -> dict[str, float]:
    if costs is not None and not isinstance(costs, Mapping):
        raise WabahError(Message("compare.costs_form"))
    if costs and len(costs) > MOST_CONTROLS:
        raise WabahError(Message("compare.many_controls", limit=MOST_CONTROLS))
    return {name: positive_number(Message("compare.cost_of", name=name), cost) for name, cost in (costs or {}).items()}


class _Budget:
    """The target as a function of spending. Each control goes one way from its value, as far as ``most`` buys."""

    def __init__(self, objective: Objective, prices: Floats) -> None:
        self.objective, self.simulated = objective, objective.target.simulated
        self.start: Floats = np.array([axis.current for axis in objective.axes])
        now = objective(self.start[None])
        ends = [_ends(axis) for axis in objective.axes]
        if not np.isnan(now.margin[0]):
            ends = [self._reachable(index, each) for index, each in enumerate(ends)]
        corners = np.array(list(itertools.product(*ends)))
        if len(corners) > 1:
            probes = self.start + _STRIDES[:, None, None] * (corners - self.start)
            found = objective(probes.reshape(-1, len(prices)))
            # A direction is no worse for leading out of the model's domain, as two shares of one whole can.
            margins = np.where(np.isnan(found.margin), _margins(now), _margins(found)).reshape(len(_STRIDES), -1)
            corners = corners[[margins.sum(axis=0).argmin()]]
        self.end: Floats = corners[0]
        self.most: Floats = prices * np.abs(self.end - self.start)

    def _reachable(self, index: int, ends: list[float]) -> list[float]:
        """The ends of one control's range, drawn in to where the target can still be judged."""

        def read(values: Floats) -> Readings:
            return self.objective(np.where(np.arange(len(self.start)) == index, values[:, None], self.start))

        start = float(self.start[index])
        drawn = [
            last_defined(read, start, end, simulated=self.simulated) if np.isnan(margin) else end
            for end, margin in zip(ends, read(np.array(ends)).margin, strict=True)
        ]
        return [end for end in drawn if end != start] or ends

    def values(self, spent: Floats) -> Floats:
        return np.where(spent >= self.most, self.end, self.start + spent / self.most * (self.end - self.start))

    def read(self, spent: Floats) -> Readings:
        return self.objective(self.values(np.atleast_2d(spent)))

    def along(self, base: Floats, step: Floats) -> Read:
        return lambda times: self.read(base + times[:, None] * step)

    def first_crossing(self, base: Floats, step: Floats, last: float) -> Crossing | None:
        scan = Axis("", 1.0, 0.0, last, "given").scan(_SCAN[self.simulated])
        crossings = search(self.along(base, step), scan, simulated=self.simulated).crossings
        return next((each for each in crossings if each.side == "above"), None)

    def split(self, spent: Floats) -> tuple[Floats, Floats]:
        """The controls that are used to the full, which stay so, and the rest, which can be scaled."""
        full = np.where(spent >= self.most, spent, 0.0)
        return (full, spent - full) if full.any() and _margins(self.read(full))[0] > 0 else (0 * spent, spent)


def _ends(axis: Axis) -> list[float]:
    if not axis.low <= axis.current <= axis.high:
        fields = {"name": axis.name, "value": axis.current, "low": axis.low, "high": axis.high}
        raise WabahError(Message("compare.outside_range", **fields))
    return [end for end in (axis.high, axis.low) if end != axis.current]


def _margins(readings: Readings) -> Floats:
    return np.nan_to_num(readings.margin, nan=1e100, posinf=1e100, neginf=-1e100)


def cheapest_mix(objective: Objective, prices: Mapping[str, float]) -> Mix:
    """``prices`` has the cost of one unit of each of the objective's axes."""
    if tied := followers(objective.model, objective.names):
        raise WabahError(Message("compare.tied", **tied[0]))
    setting, zero = objective.setting, np.zeros(len(prices))
    ends = None
    with objective.working((60 if objective.target.simulated else 400) * len(prices)):
        budget = _Budget(objective, np.array(list(prices.values())))
        spent, met = zero, bool(budget.read(zero).margin[0] < 0)
        alone: list[float | None] = [0.0 if met else None] * len(prices)
        if not met:
            spent, met = _best_ray(budget)
            spent = _exchange(budget, spent) if met else spent
        if met and spent.any():
            objective.reseed()
            singles = [budget.first_crossing(zero, edge, 1.0) for edge in np.diag(budget.most)]
            alone = [each.value * float(budget.most[i]) if each else None for i, each in enumerate(singles)]
            spent, ends, met = _settle(budget, spent, singles)
        last = objective(budget.values(spent[None]), all_runs=True)
    if np.isnan(last.margin[0]):
        raise objective.refusal()
    warnings = list(range_notes(objective))
    if objective.target.simulated and (None in ends if ends else last.low[0] <= last.level[0] <= last.high[0]):
        warnings.append(Message("threshold.undecided", runs=setting.runs))
    values = dict(zip(prices, budget.values(spent).tolist(), strict=True))
    abrupt = any(0 < abs(values[axis.name]) < TRACE * (axis.high - axis.low) for axis in objective.axes)
    target, objection, carried = judge(objective, values, met=met, abrupt=abrupt)
    effects = list(filter(None, _unseen_effects(objective, budget.start))) if target.theoretical else []
    if objection and objection.overturns:
        met, alone = False, [None] * len(prices)
    elif effects and not met:
        objection = Objection(effects[0])
    return Mix(
        target=target,
        values=values,
        spending=dict(zip(prices, spent.tolist(), strict=True)),
        cost=float(spent.sum()) if met else None,
        interval=ends,
        figure=float(last.figure[0]),
        alone=dict(zip(prices, alone, strict=True)),
        ranges={axis.name: (axis.low, axis.high) for axis in objective.axes},
        setting=replace(objective.setting, seed=setting.seed),
        warnings=tuple(dict.fromkeys([*([objection.text] if objection else []), *effects, *warnings, *carried])),
        _objection=objection,
    )


def _unseen_effects(objective: Objective, start: Floats) -> Iterator[str]:
    """For each control that leaves the theory's figure as it is, what it does to the run."""
    for index, axis in enumerate(objective.axes):
        if is_flat(objective(np.where(np.arange(len(start)) == index, axis.grid(5)[:, None], start))):
            yield effect_on_run(objective, axis)


def _best_ray(budget: _Budget) -> tuple[Floats, bool]:
    """The cheapest point that meets the target on any ray, or else the point that comes nearest."""
    count = len(budget.most)
    levels = np.linspace(0, 1, max(2, int(_RAYS[budget.simulated] ** (1 / max(count, 2)))))
    rays = np.array([ray for ray in itertools.product(levels, repeat=count) if max(ray) == 1]) * budget.most
    points = ((_STRIDES[1::2] if budget.simulated else _STRIDES)[:, None, None] * rays).reshape(-1, count)
    margins = _margins(budget.read(points))
    if not (margins < 0).any():
        return points[margins.argmin()], False
    best = points[np.where(margins < 0, points.sum(axis=1), np.inf).argmin()]
    rays, low = rays[(margins < 0).reshape(-1, len(rays)).any(axis=0)], 0.0
    for _ in range(60):
        if best.sum() - low <= 0.05 * best.sum():
            break
        cost = (low + best.sum()) / 2
        points = rays * np.minimum(1, cost / rays.sum(axis=1))[:, None]
        margins = _margins(budget.read(points))
        if (margins < 0).any():
            best, rays = points[margins.argmin()], rays[margins < 0]
        else:
            low = cost
    return best, True


def _exchange(budget: _Budget, spent: Floats) -> Floats:
    """Move money to where it does more, and then spend no more than is needed."""
    share, margin, unit = 0.5, _margins(budget.read(spent))[0], np.eye(len(spent))
    for _ in range(_MOST_STEPS):
        amounts = np.minimum(np.minimum.outer(spent, budget.most - spent), share * spent.sum()) * (1 - unit)
        source, sink = np.nonzero(amounts > 0)
        if share < _FINEST_MOVE[budget.simulated] or not len(source):
            break
        moved = spent + amounts[source, sink, None] * (unit[sink] - unit[source])
        moved = np.where(moved >= budget.most * (1 - 1e-12), budget.most, moved)
        margins = _margins(budget.read(moved))
        if margins.min() >= margin:
            share /= 2
            continue
        spent, margin = moved[margins.argmin()], margins.min()
        if margin < 0 and not budget.simulated:
            base, step = budget.split(spent)
            spent = base + root(budget.along(base, step), 0, 1) * step
            margin = _margins(budget.read(spent))[0]
    return spent


def _settle(
    budget: _Budget, spent: Floats, singles: list[Crossing | None]
) -> tuple[Floats, tuple[float | None, float | None] | None, bool]:
    """The least of this mix, or of one control alone, that meets the target; the interval of its cost; and success."""
    base, step = budget.split(spent)
    found = [(0 * spent, edge, each) for edge, each in zip(np.diag(budget.most), singles, strict=True) if each]
    if np.count_nonzero(spent) > 1 and step.any():
        longest = float((budget.most[step > 0] / step[step > 0]).max())
        if each := budget.first_crossing(base, step, min(longest, 4)):
            found.append((base, step, each))
    if not found:
        return spent, None, not budget.simulated

    def at(line: tuple[Floats, Floats, Crossing], times: float) -> Floats:
        return np.array(np.minimum(line[0] + times * line[1], budget.most))

    best = min(found, key=lambda line: at(line, line[2].value).sum())
    if best[2].interval is None:  # a hair further, so that the target is met and not just touched
        return at(best, best[2].value * (1 + 1e-9)), None, True
    low, high = (None if end is None else float(at(best, end).sum()) for end in best[2].interval)
    return at(best, best[2].value), (low, high), True
