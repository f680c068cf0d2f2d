"""``wabah.threshold``."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message, sentences
from wabah.decisions.outcomes import Floats, rounding_warnings
from wabah.decisions.rehearsal import TRACE, Objection
from wabah.decisions.thresholds.axes import AROUND, Axis, Ranges, axes_of
from wabah.decisions.thresholds.checking import THIS_OUTBREAK, can_count_outbreaks, effect_on_run, is_flat, judge
from wabah.decisions.thresholds.objective import Objective
from wabah.decisions.thresholds.over_draws import OverDraws, default_draws
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.results import Map, TargetValue, Threshold
from wabah.decisions.thresholds.search import Line, Read, root, search
from wabah.decisions.thresholds.targets import read_target
from wabah.decisions.thresholds.uncertain import with_draws
from wabah.decisions.ties import tie_warnings
from wabah.engines.batches.draws import Draws, DrawSource
from wabah.engines.ensembles.streams import choose_seed
from wabah.engines.planning import positive_count, require_model
from wabah.model.definition import Model
from wabah.model.expression import names_in
from wabah.model.selections import base_name
from wabah.model.strata.naming import as_given, worked_out
from wabah.theory.early.basis import Basis

# For a computed figure, and for a simulated one.
_SCAN = {False: 65, True: 9}
_MAP = {False: 33, True: 9}
_BOUNDARY = {False: 6, True: 3}
_DECADES = {True: 12, False: 4}  # how far beyond the range the theory is followed, and the ODE, which turns stiff


def threshold(
    model: Model,
    parameter: str,
    second: str | None = None,
    *,
    target: str | None = None,
    chance: float | None = None,
    ranges: Ranges | None = None,
    until: float | None = None,
    cases: int | None = None,
    method: str = "auto",
    runs: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    posterior: Any = None,
    draws: int | None = None,
) -> Threshold:
    """The value of a parameter, or of an initial count, at which a target is reached.

    Args:
        second: Another parameter, for a map over both.
        target: ``R0 < 1`` by default. Also such as ``outbreak < 0.1`` or ``extinction > 0.9``; or a condition on the
            run, such as ``I <= I_start`` or ``peak < 500 and cases < 2000``, in which a compartment is its final count.
        chance: The share of runs that must meet such a condition. Without it, the ODE must.
        ranges: The lowest and highest value by name; by default each parameter's own ``range``.
        cases: How many make an outbreak.
        runs: At each value; 1,000 by default, and more for a chance near 0 or 1.
        posterior: Draws, as for ``simulate``. The result's ``posterior`` then has the chance that a value is enough.
        draws: How many of them to use; by default 2,000, or fewer where each takes long.
    """
    require_model(model)
    if posterior is not None:
        if second is not None:
            raise WabahError(Message("draws.no_map", name=str(second)))
        asked: dict[str, Any] = {"until": until, "method": method, "runs": runs, "cases": cases, "threads": threads}
        asked |= {"seed": choose_seed(seed)}
        source = DrawSource(posterior, model)
        drawn, draws = source.on(model, [parameter]), None if draws is None else positive_count("draws", draws)
        found = threshold(drawn.model, parameter, target=target, chance=chance, ranges=ranges, **asked)
        found = _over_draws(found, drawn, draws, asked) if drawn.values else found
        lead = bool(found._objection)
        warnings = (*found.warnings[:lead], *source.warnings, *drawn.warnings, *found.warnings[lead:])
        return replace(found, model=model, warnings=warnings)
    if draws is not None:
        raise WabahError(Message("draws.needs_posterior"))
    names = [parameter] if second is None else [parameter, second]
    plain = worked_out(model, names)
    axes, goal = axes_of(plain, names, ranges), read_target(model, target, chance)
    objective = Objective(
        plain, goal, axes, until=until, method=method, runs=runs, seed=seed, cases=cases, threads=threads
    )
    if not goal.simulated and (runs is not None or method not in ("auto", "ode")):
        raise WabahError(Message("threshold.no_runs", target=goal.text))
    scan, side, rows = (size[goal.simulated] for size in (_SCAN, _MAP, _BOUNDARY))
    with objective.working((scan + 20) * (1 if second is None else 1 + rows) + (second is not None) * side**2):
        found = locate(objective, scan)
        if second is not None:
            found = replace(found, _map=_map(objective), setting=objective.setting)
    if found._objection:
        found = with_this_outbreak(objective, found, seed=seed, threads=threads)
    return replace(found, model=model, _outbreak=found._outbreak and replace(found._outbreak, model=model))


def _over_draws(found: Threshold, drawn: Draws, count: int | None, asked: dict[str, Any]) -> Threshold:
    """A threshold at the medians, and any for this outbreak, with the same search for each draw."""
    if outbreak := found._outbreak:
        own = {"until": outbreak.setting.until, "method": "auto", "runs": None}
        found = replace(found, _outbreak=_over_draws(outbreak, drawn, count, asked | own))
    plain = worked_out(drawn.model, [found.parameter])
    drawn = drawn.first(count or default_draws(plain, found.target))
    plain, values = drawn.written_out([found.parameter])
    return with_draws(found, OverDraws(plain, found.target, [found._axis], values, **asked), drawn)


def with_this_outbreak(objective: Objective, found: Threshold, **asked: Any) -> Threshold:
    """With the threshold of the outbreak chance, sought above the range too, unless that ends at a share of 1."""
    axis, run, outbreak = found._axis, objective.rehearsal, None
    asked |= {"until": run.until, "cases": run.cases, "seed": choose_seed(asked.get("seed"))}
    for times in (1, 10, 100) if can_count_outbreaks(objective) else ():
        wider = replace(axis, high=axis.high * times, source="given")
        with suppress(WabahError):
            further = locate(Objective(objective.model, THIS_OUTBREAK, [wider], **asked), _SCAN[True])
            outbreak = further if outbreak is None or further.crossings else outbreak
            figures = further._line.readings.figure
            if further.status == "never" and 0 < axis.high != 1 and (times == 1 or figures[-1] < figures[0] - 0.05):
                continue
        break
    return replace(found, _outbreak=outbreak)


def locate(objective: Objective, points: int) -> Threshold:
    """Along the objective's first axis, from a scan of about this many points."""
    axis, *others = objective.axes
    fixed = [other.current for other in others]
    read = _along(objective, fixed)
    line = search(read, axis.scan(points), simulated=objective.target.simulated, resolution=objective.resolution)
    if len(line.values) < 2:
        raise objective.refusal()
    best = int(line.readings.margin.argmin())
    missed = not line.crossings and line.readings.margin[best] > 0
    values = [axis.current, *line.values[[best] * bool(missed)]]
    told = objective(np.array([[value, *fixed] for value in values]), all_runs=True)
    found = Threshold(
        model=objective.model,
        target=objective.target,
        current=None if np.isnan(told.margin[0]) else TargetValue.of(axis.current, told, 0),
        nearest=TargetValue.of(values[1], told, 1) if missed else None,
        warnings=(),
        setting=objective.setting,
        _axis=axis,
        _line=line,
    )
    return _checked(objective, found if line.crossings or objective.target.simulated else _beyond(found, read))


def _checked(objective: Objective, found: Threshold) -> Threshold:
    """Set against the run from the actual start, at the least that is said to meet the target; with all warnings."""
    axis, line, simulated = found._axis, found._line, objective.target.simulated
    value, met, abrupt = float(line.values[np.abs(line.readings.margin).argmin()]), found.status == "always", False
    if crossing := found.crossing:
        value = crossing.value + abs(crossing.value) * (1e-6 if crossing.side == "above" else -1e-6)
        value, met = float(np.clip(value, *line.values[[0, -1]])), True
        abrupt = crossing.jump or abs(value) < TRACE * (axis.high - axis.low)
    elif found.beyond is not None and not met:
        value, met = found.beyond, True
    target, objection, carried = judge(objective, {axis.name: value}, met=met, abrupt=abrupt)
    found = replace(found, target=target, _basis=objective.theory.basis if target.theoretical else Basis())

    remarks = list(_warnings(objective, axis, line))
    blurred = simulated and line.readings.low.max() <= line.readings.high.min() and _decided(line)
    if blurred or (not simulated and is_flat(line.readings)):
        if not (effect := effect_on_run(objective, axis)):
            remarks.append(Message("threshold.no_clear_effect" if simulated else "threshold.no_effect", name=axis.name))
        elif target.theoretical and not objection:
            objection = Objection(effect)
        else:
            remarks.append(effect)
    if objection and objection.overturns:
        found = replace(found, beyond=None, limit=None, towards=None)
    else:
        remarks += [Message("threshold.jump", name=axis.name, value=each.value) for each in line.crossings if each.jump]
    first = [objection.text] if objection else []
    return replace(found, _objection=objection, warnings=tuple(dict.fromkeys([*first, *remarks, *carried])))


def _along(objective: Objective, others: list[float]) -> Read:
    def read(values: Floats) -> Readings:
        return objective(np.column_stack([values, *(np.full(len(values), other) for other in others)]))

    return read


def _beyond(found: Threshold, read: Read) -> Threshold:
    """Go on by powers of ten past the end of the range at which the figure is nearest to the level."""
    line = found._line
    gap = np.abs(line.readings.margin)
    end = -1 if gap[-1] < gap[0] else 0
    value, margin, figure = (float(column[end]) for column in (line.values, line.readings.margin, line.readings.figure))
    if value <= 0 or gap[0] == gap[-1] or gap[end] > gap.min():
        return found
    settled, last_change = 1e-10 if found.target.theoretical else 1e-4, math.inf
    for _ in range(_DECADES[found.target.theoretical]):
        further = value * (10 if end else 0.1)
        reading = read(np.array([further]))
        if np.isnan(reading.margin[0]):
            break
        if (reading.margin[0] < 0) != (margin < 0):
            return replace(found, beyond=root(read, *sorted((value, further))))
        change, value, figure = abs(reading.figure[0] - figure), further, float(reading.figure[0])
        if found.nearest and change <= min(settled * abs(figure), last_change):
            # A figure that has turned back, as past a share of 1, does not tell the best that can be done.
            turned = abs(reading.margin[0]) > gap.min()
            return found if turned else replace(found, limit=figure, towards="infinity" if end else "zero")
        last_change = change
    return found


def range_notes(objective: Objective) -> Iterator[str]:
    """What was searched for each parameter that has no range, and whether initial counts came out fractional."""
    model = objective.model
    counted = ("peak", *as_given(model).compartments)
    shares = [name for name in names_in(objective.target._condition) if base_name(name) in counted]
    if model.fractions_of and shares and (objective.target.level or 0) > 1:
        yield Message("threshold.shares_in_target", names=shares, size=model.fractions_of)
    yield from rounding_warnings(model, objective.setting.method)
    if objective.interpolated:
        yield Message("threshold.interpolated")
    for each in objective.axes:
        if each.source == "around":
            key = "threshold.around" if each.current else "threshold.around_zero"
            yield Message(key, name=each.name, low=each.low, high=each.high, times=AROUND)


def _warnings(objective: Objective, axis: Axis, line: Line) -> Iterator[str]:
    name = axis.name
    yield from range_notes(objective)
    yield from tie_warnings(objective.model, objective.names)
    if len(line.undefined):
        low, high = line.undefined[[0, -1]].tolist()
        key = "threshold.undefined_at" if low == high else "threshold.undefined"
        yield sentences(Message(key, name=name, low=low, high=high, count=len(line.undefined)), objective.fault)
    if len(line.crossings) > 1:
        yield Message("threshold.several", count=len(line.crossings), name=name)
    elif not line.monotone:
        yield Message("threshold.not_monotone", name=name)
    open_ended = any(None in (each.interval or ()) for each in line.crossings)
    if objective.target.simulated and (open_ended or not (line.crossings or _decided(line))):
        yield Message("threshold.undecided", runs=objective.setting.runs)


def _decided(line: Line) -> bool:
    each = line.readings
    return bool(((each.level < each.low) | (each.high < each.level)).all())


def _map(objective: Objective) -> Map:
    second = objective.axes[1]
    simulated = objective.target.simulated
    x, y = (axis.grid(_MAP[True]) if simulated else axis.scan(_MAP[False]) for axis in objective.axes)
    flat = objective(np.column_stack([mesh.ravel() for mesh in np.meshgrid(x, y)]))
    boundary = tuple(
        (value, search(_along(objective, [value]), x, simulated=simulated, resolution=objective.resolution))
        for value in second.grid(_BOUNDARY[simulated]).tolist()
    )
    return Map(second, x, y, flat[np.arange(len(x) * len(y)).reshape(len(y), len(x))], boundary)
