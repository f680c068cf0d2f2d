"""``wabah.threshold``."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message, sentences
from wabah.decisions.outcomes import Floats
from wabah.decisions.thresholds.axes import AROUND, Axis, Ranges, axes_of
from wabah.decisions.thresholds.gauge import Gauge
from wabah.decisions.thresholds.readings import Readings
from wabah.decisions.thresholds.results import Map, Reading, Threshold
from wabah.decisions.thresholds.running import require_model
from wabah.decisions.thresholds.search import Line, Read, root, search
from wabah.decisions.thresholds.targets import read_target
from wabah.decisions.ties import tie_warnings
from wabah.model.definition import Model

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
    """
    require_model(model)
    axes = axes_of(model, [parameter] if second is None else [parameter, second], ranges)
    goal = read_target(model, target, chance)
    gauge = Gauge(model, goal, axes, until=until, method=method, runs=runs, seed=seed, cases=cases, threads=threads)
    if not goal.simulated and (runs is not None or method not in ("auto", "ode")):
        raise WabahError(Message("threshold.no_runs", target=goal.text))
    scan, side, rows = (size[goal.simulated] for size in (_SCAN, _MAP, _BOUNDARY))
    with gauge.working((scan + 20) * (1 if second is None else 1 + rows) + (second is not None) * side**2):
        found = locate(gauge, scan)
        if second is None:
            return found
        plane = _map(gauge)
    return replace(found, _map=plane, setting=gauge.setting)


def locate(gauge: Gauge, points: int) -> Threshold:
    """Along the gauge's first axis, from a scan of about this many points."""
    axis, *others = gauge.axes
    fixed = [other.current for other in others]
    read = _along(gauge, fixed)
    line = search(read, axis.scan(points), simulated=gauge.target.simulated, resolution=gauge.resolution)
    if len(line.values) < 2:
        raise gauge.refusal()
    best = int(line.readings.margin.argmin())
    missed = not line.crossings and line.readings.margin[best] > 0
    values = [axis.current, *line.values[[best] * bool(missed)]]
    told = gauge(np.array([[value, *fixed] for value in values]), all_runs=True)
    found = Threshold(
        target=gauge.target,
        current=None if np.isnan(told.margin[0]) else Reading.of(axis.current, told, 0),
        nearest=Reading.of(values[1], told, 1) if missed else None,
        warnings=tuple(_warnings(gauge, axis, line)),
        setting=gauge.setting,
        _axis=axis,
        _line=line,
    )
    return found if line.crossings or gauge.target.simulated else _beyond(found, read)


def _along(gauge: Gauge, others: list[float]) -> Read:
    def read(values: Floats) -> Readings:
        return gauge(np.column_stack([values, *(np.full(len(values), other) for other in others)]))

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
            return replace(found, limit=figure, towards="infinity" if end else "zero")
        last_change = change
    return found


def range_notes(gauge: Gauge) -> Iterator[str]:
    """What was searched for each parameter that has no range, and whether initial counts came out fractional."""
    if gauge.interpolated:
        yield Message("threshold.interpolated")
    for each in gauge.axes:
        if each.source == "around":
            key = "threshold.around" if each.current else "threshold.around_zero"
            yield Message(key, name=each.name, low=each.low, high=each.high, times=AROUND)


def _warnings(gauge: Gauge, axis: Axis, line: Line) -> Iterator[str]:
    name, figure = axis.name, line.readings.figure
    yield from range_notes(gauge)
    yield from tie_warnings(gauge.model, gauge.names)
    if len(line.undefined):
        low, high = line.undefined[[0, -1]].tolist()
        key = "threshold.undefined_at" if low == high else "threshold.undefined"
        yield sentences(Message(key, name=name, low=low, high=high, count=len(line.undefined)), gauge.fault)
    if len(line.crossings) > 1:
        yield Message("threshold.several", count=len(line.crossings), name=name)
    elif not line.monotone:
        yield Message("threshold.not_monotone", name=name)
    for crossing in line.crossings:
        if crossing.jump:
            yield Message("threshold.jump", name=name, value=crossing.value)
    if not gauge.target.simulated:
        if np.allclose(line.readings.margin, line.readings.margin[0], rtol=0, atol=1e-12 * np.abs(figure).min()):
            yield Message("threshold.no_effect", name=name)
    elif any(None in (each.interval or ()) for each in line.crossings) or not (line.crossings or _decided(line)):
        yield Message("threshold.undecided", runs=gauge.setting.runs)
    elif line.readings.low.max() <= line.readings.high.min():
        yield Message("threshold.no_clear_effect", name=name)


def _decided(line: Line) -> bool:
    each = line.readings
    return bool(((each.level < each.low) | (each.high < each.level)).all())


def _map(gauge: Gauge) -> Map:
    second = gauge.axes[1]
    simulated = gauge.target.simulated
    x, y = (axis.grid(_MAP[True]) if simulated else axis.scan(_MAP[False]) for axis in gauge.axes)
    flat = gauge(np.column_stack([mesh.ravel() for mesh in np.meshgrid(x, y)]))
    boundary = tuple(
        (value, search(_along(gauge, [value]), x, simulated=simulated, resolution=gauge.resolution))
        for value in second.grid(_BOUNDARY[simulated]).tolist()
    )
    return Map(second, x, y, flat[np.arange(len(x) * len(y)).reshape(len(y), len(x))], boundary)
