"""Whether expressions repeat in time, and how often, read from their trees."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction

from wabah.model.expression import TIME, Expr, fold

MOST_CYCLES = 64  # of the longest period, in a common one


@dataclass(frozen=True)
class _Shape:
    """``slope * t`` plus a part that has these periods. A slope of NaN stands for any other dependence on time."""

    slope: float = 0.0
    periods: frozenset[float] = frozenset()
    flips: bool = False  # whether half a period only changes the sign, as of a plain sine


def _shape(node: Expr, args: list[_Shape]) -> _Shape:
    if node.op == "name":
        return _Shape(float(node.value == TIME))
    periods = frozenset[float]().union(*(arg.periods for arg in args))
    slopes = [arg.slope for arg in args]
    if args and args[0].flips and _drops_sign(node):
        return _Shape(0.0, frozenset(period / 2 for period in periods))
    if not any(slopes):
        return _Shape(0.0, periods)
    first, last = (arg.value if arg.op == "number" else math.nan for arg in (node.args[0], node.args[-1]))
    match node.op:
        case "+" | "-":
            slope = slopes[0] + slopes[1] if node.op == "+" else slopes[0] - slopes[1]
            return _Shape(0.0 if abs(slope) < 1e-14 * abs(slopes[0]) else slope, periods)
        case "neg":
            return _Shape(-slopes[0], periods)
        case "*":
            return _Shape(slopes[0] * last if slopes[0] else first * slopes[1], periods)
        case "/":
            return _Shape(slopes[0] / (last or math.nan), periods)
        case "floor":
            return _Shape(slopes[0], periods if math.isnan(slopes[0]) else periods | {1 / abs(slopes[0])})
        case "sin" | "cos":
            length = math.tau
        case "mod":
            length = last
        case "table":
            length = node.value.period or math.nan
        case _:
            length = math.nan
    period = abs(length / (slopes[0] or math.nan))
    flips = node.op in ("sin", "cos") and not periods
    return _Shape(0.0, periods | {period}, flips) if 0 < period < math.inf else _Shape(math.nan, periods)


def _drops_sign(node: Expr) -> bool:
    power = node.args[-1]
    return node.op == "abs" or (node.op == "^" and power.op == "number" and power.value % 2 == 0)


def periods_in(expressions: Iterable[Expr]) -> tuple[set[float], bool]:
    """The periods of the parts that repeat, and whether time enters in no other way."""
    shapes = fold(expressions, _shape)
    return {period for shape in shapes for period in shape.periods}, not any(shape.slope for shape in shapes)


def common_period(periods: Collection[float]) -> float | None:
    """The least common multiple; None if there is none within ``MOST_CYCLES`` of the longest period."""
    longest, cycles = max(periods), 1
    for period in periods:
        ratio = Fraction(longest / period).limit_denominator(MOST_CYCLES)
        if not math.isclose(ratio, longest / period, rel_tol=1e-9):
            return None
        cycles = math.lcm(cycles, ratio.denominator)
    return float(f"{cycles * longest:.15g}") if cycles <= MOST_CYCLES else None
