"""Where time itself changes the rates abruptly: the moments that a solver or a fixed step must not pass over."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.engines.expressions.function import Function
from wabah.engines.expressions.intervals import time_bounds
from wabah.model.arithmetic import fold_constants
from wabah.model.expression import CONDITIONS, TIME, Expr, call, name, names_in, substitute, walk

MAX_MARKS = 200_000
_SHAPING = {"exp", "log", "sqrt", "sin", "cos", "abs", "min", "max", "^", "/"}
_SHARE_OF_RANGE = 0.6


def time_breakpoints(
    expressions: Sequence[Expr], fixed: Mapping[str, float], start: float, end: float, *, smooth: bool
) -> NDArray[np.float64]:
    """The moments between ``start`` and ``end`` at which a part that depends on time alone jumps, to the last digit.

    With ``smooth``, also enough moments that no such part, a narrow bell for instance, rises and falls between two.
    """
    jumping, shaped, breakpoints = [], [], [np.empty(0)]
    for node in walk(fold_constants(substitute(expressions, fixed))):
        if node.op == "table":
            times, period = np.array(node.value.times), node.value.period
            cycles = (
                range(math.floor((start - times[0]) / period), math.ceil((end - times[0]) / period)) if period else [0]
            )
            _check_count(len(cycles) * len(times))
            breakpoints += [times + cycle * (period or 0) for cycle in cycles]
        elif node.op in (*CONDITIONS, *_SHAPING, "floor", "mod") and names_in(node) == (TIME,):
            if node.op == "mod":
                jumping.append(call("floor", call("/", *node.args)))
            elif node.op not in _SHAPING:
                jumping.append(node)
            elif node.op != "/" or node.args[1].op != "number":
                shaped.append(node)
    if jumping:
        breakpoints.append(_jumps(_bounds(jumping), start, end))
    if shaped and smooth:
        breakpoints.append(_mesh(_bounds(shaped), start, end))
    found = np.unique(np.concatenate(breakpoints))
    # Rounding can make a part flicker where it turns: of marks that close together, the first and last are enough.
    apart = np.diff(found, prepend=-math.inf, append=math.inf) > 1e-12 * np.append(found, end)
    found = found[apart[:-1] | apart[1:]]
    return np.asarray(found[(found > start) & (found < end)])


def _check_count(count: int) -> None:
    if count > MAX_MARKS:
        raise WabahError(Message("engine.too_many_marks", limit=MAX_MARKS))


def _bounds(parts: list[Expr]) -> Function:
    """A function from the ends of stretches of time to the parts' least and greatest values, in alternate rows."""
    bounds = time_bounds(parts, name("#start"), name("#end"), ())
    return Function([end for pair in bounds for end in pair], ["#start", "#end"])


def _halves(cells: NDArray[np.float64]) -> NDArray[np.float64]:
    _check_count(cells.shape[1])
    middle = (cells[0] + cells[1]) / 2
    return np.concatenate([[cells[0], middle], [middle, cells[1]]], axis=1)


def _jumps(bounds: Function, start: float, end: float) -> NDArray[np.float64]:
    cells, found = np.array([[start], [end]]), [np.empty(0)]
    while cells.size:
        values = bounds(cells)
        cells = cells[:, (values[::2] < values[1::2]).any(axis=0)]
        narrow = cells[1] - cells[0] <= np.maximum(np.spacing(cells[1]), 1e-20 * end)
        found.append(cells[1, narrow])
        cells = _halves(cells[:, ~narrow])
    return np.concatenate(found)


def _mesh(bounds: Function, start: float, end: float) -> NDArray[np.float64]:
    """Cells are halved until each part keeps, within each, to a share of all the values that it is seen to take."""
    cells, found = np.array([[start], [end]]), []
    seen = bounds(np.tile(np.linspace(start, end, 257), (2, 1)))[::2]
    while cells.size:
        seen = np.concatenate([seen, bounds(cells[[0, 0]])[::2]], axis=1)
        seen[~np.isfinite(seen)] = np.nan
        seen = np.stack([np.fmin.reduce(seen, axis=1), np.fmax.reduce(seen, axis=1)], axis=1)
        values = bounds(cells)
        with np.errstate(invalid="ignore"):
            wide = values[1::2] - values[::2] > _SHARE_OF_RANGE * np.diff(seen) + 1e-9 * np.abs(seen[:, 1:])
        found.append(cells[0])
        cells = _halves(cells[:, wide.any(axis=0) & (cells[1] - cells[0] > 1e-10 * end)])
    return np.concatenate(found)
