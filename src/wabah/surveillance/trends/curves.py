"""Curves through points, with their coefficients. Nothing here knows of periods or places.

PCHIP: Fritsch and Butland (1984), SIAM J. Sci. Stat. Comput. 5, 300.
Values of Newton's form: Krogh (1970), Math. Comp. 24, 185.
Values of Lagrange's form: Berrut and Trefethen (2004), SIAM Rev. 46, 501.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike, NDArray
from scipy import interpolate as si

from wabah.base.errors import WabahError, suggestion
from wabah.base.messages import Message

Values = NDArray[np.float64]

DEFAULT_METHOD = "pchip"
POLYNOMIALS = ("newton", "lagrange")
# Each method, with the fewest points that it needs.
METHODS = {"pchip": 2, "linear": 2, "quadratic": 3, "cubic": 3, "bspline": 4, "newton": 2, "lagrange": 2}
# Through 25 evenly spaced points, a polynomial already magnifies errors in them over 100,000 times.
MAX_POINTS = 25


@dataclass(frozen=True, eq=False)
class Curve:
    """A curve through the points ``x``, ``y``. Call it for its values, which are NaN outside the points.

    Attributes:
        coefficients: For one polynomial, ``power`` (of 1, x, x^2, ...) and either ``newton`` (the divided differences)
            or ``lagrange`` (the factor of each point's product of x - x_j). For the other methods, ``breaks`` and
            ``pieces``: for each interval, the coefficients of the rising powers of x less its first break.
        lowest: The x and the value of the lowest point.
    """

    method: str
    x: Values
    y: Values
    coefficients: Mapping[str, Values]
    lowest: tuple[float, float]
    _function: Callable[[Values], Any]

    def __call__(self, at: ArrayLike) -> Values:
        points = np.asarray(at, dtype=np.float64)
        inside = np.clip(points, self.x[0], self.x[-1])
        nearest = np.searchsorted(self.x, inside).clip(max=len(self.x) - 1)
        values = np.where(self.x[nearest] == inside, self.y[nearest], self._function(inside))
        return np.where(inside == points, values, np.nan)

    @property
    def below_zero(self) -> bool:
        """Whether it falls below zero by more than rounding."""
        return bool(self.lowest[1] < -1e-9 * np.abs(self.y).max())


def check_method(method: str) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise WabahError(Message("trend.bad_method", name=str(method)), suggestion(str(method), METHODS))


def interpolate(x: ArrayLike, y: ArrayLike, method: str = DEFAULT_METHOD) -> Curve:
    """The curve of one of METHODS through points, which may come in any order."""
    check_method(method)
    xs, ys = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
    if xs.ndim != 1 or xs.shape != ys.shape or not np.isfinite([xs, ys]).all() or len(np.unique(xs)) < len(xs):
        raise WabahError(Message("trend.bad_points"))
    if len(xs) < METHODS[method]:
        raise WabahError(Message("trend.few_points", method=method, needed=METHODS[method], count=len(xs)))
    order = np.argsort(xs)
    xs, ys = xs[order], ys[order]
    function, coefficients, turns = (_polynomial if method in POLYNOMIALS else _spline)(xs, ys, method)
    candidates = np.concatenate([xs, turns[(turns > xs[0]) & (turns < xs[-1])]])
    heights = np.concatenate([ys, function(candidates[len(xs) :])])
    return Curve(method, xs, ys, coefficients, (float(candidates[heights.argmin()]), float(heights.min())), function)


_Built = tuple[Callable[[Values], Any], dict[str, Values], Values]  # the function, its coefficients, where it turns


def _spline(x: Values, y: Values, method: str) -> _Built:
    pieces: Any
    if method == "pchip":
        pieces = si.PchipInterpolator(x, y)
    elif method == "cubic":
        pieces = si.CubicSpline(x, y, bc_type="natural")
    else:
        spline = si.make_interp_spline(x, y, k=METHODS[method] - 1)
        pieces = si.PPoly.from_spline((spline.t, spline.c, spline.k))
    real = np.diff(pieces.x) > 0  # repeated knots leave intervals of no length
    coefficients = {"breaks": np.unique(pieces.x), "pieces": pieces.c[::-1, real].T}
    monotone = method in ("pchip", "linear")
    return pieces, coefficients, np.empty(0) if monotone else pieces.derivative().roots(extrapolate=False)


def _polynomial(x: Values, y: Values, method: str) -> _Built:
    """Values come from the stable forms. Coefficients cancel heavily, so they are found in exact fractions."""
    if len(x) > MAX_POINTS:
        raise WabahError(Message("trend.many_points", count=len(x), limit=MAX_POINTS))
    nodes, heights = [Fraction(value) for value in x], [Fraction(value) for value in y]
    differences = _divided_differences(nodes, heights)
    function: Any
    if method == "newton":
        function, own = si.KroghInterpolator(x, y), differences
    else:
        weights = [Fraction(1) / math.prod(node - other for other in nodes if other != node) for node in nodes]
        function = si.BarycentricInterpolator(x, y, wi=np.array([float(each / weights[0]) for each in weights]))
        own = [weight * height for weight, height in zip(weights, heights, strict=True)]
    exact = {"power": _expanded(nodes, differences), method: own}
    turns: Any = Chebyshev.interpolate(function, len(x) - 1, domain=[x[0], x[-1]]).deriv().roots().real
    return function, {name: np.array(terms, dtype=np.float64) for name, terms in exact.items()}, turns


def _divided_differences(x: list[Fraction], y: list[Fraction]) -> list[Fraction]:
    column, found = y, [y[0]]
    for order in range(1, len(x)):
        column = [(column[i + 1] - column[i]) / (x[i + order] - x[i]) for i in range(len(column) - 1)]
        found.append(column[0])
    return found


def _expanded(x: list[Fraction], differences: list[Fraction]) -> list[Fraction]:
    """Newton's form multiplied out by Horner's rule, in rising powers."""
    terms: list[Fraction] = []
    for node, difference in zip(reversed(x), reversed(differences), strict=True):
        terms = [lower - node * same for lower, same in zip([difference, *terms], [*terms, Fraction(0)], strict=True)]
    return terms
