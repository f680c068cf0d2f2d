"""A curve through the counts of a window of periods. Position 0 is the window's first period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.periods import SCALES, Calendar, scale_of
from wabah.surveillance.trends.curves import MAX_POINTS, METHODS, POLYNOMIALS, Curve, Values, interpolate

_LATEST = 12  # the periods that a polynomial takes when there are too many and no start is given
_LONG_GAP = 3


@dataclass(frozen=True)
class Window:
    calendar: Calendar
    periods: range
    labels: Sequence[str]
    shortened: bool

    def position(self, point: str | float) -> float:
        """A period's label, or a position. In a yearly series, 2020.5 lies halfway from 2020 to 2021."""
        try:
            position = float(self.calendar.parse(str(point).strip()) - self.periods.start)
        except ValueError:
            try:
                position = float(point)
            except (TypeError, ValueError):
                position = math.nan
            if self.calendar.scale == "year" and position >= self.periods.start:
                position -= self.periods.start
        if not 0 <= position <= len(self.periods) - 1:
            ends = {"first": self.labels[0], "last": self.labels[-1], "end": len(self.periods) - 1}
            raise WabahError(Message("trend.bad_at", value=str(point), **ends))
        return position


@dataclass(frozen=True, eq=False)
class Interpolation:
    """``cases`` are the window's counts, NaN where unknown. ``at`` holds the positions that were asked for."""

    window: Window
    cases: Values
    curve: Curve
    at: tuple[float, ...]

    @property
    def estimates(self) -> Values:
        """The curve in the gaps, and NaN wherever there is a count."""
        return np.where(np.isnan(self.cases), self.curve(np.arange(len(self.cases))), np.nan)

    @property
    def gaps(self) -> list[tuple[str, float]]:
        """Each period without a count between two that have one, and its estimate."""
        estimates = self.estimates
        return [(self.window.labels[i], float(estimates[i])) for i in np.flatnonzero(~np.isnan(estimates)).tolist()]

    @property
    def values(self) -> list[dict[str, Any]]:
        """The curve at the positions asked for. Only a value that is a reported count is no ``estimate``."""
        return [
            {
                "position": position,
                "period": self.window.labels[int(position)] if position % 1 == 0 else None,
                "value": None if np.isnan(value) else float(value),
                "estimate": position not in self.curve.x,
            }
            for position, value in zip(self.at, self.curve(self.at), strict=True)
        ]

    @property
    def warnings(self) -> list[str]:
        said: list[str] = []
        labels, x = self.window.labels, self.curve.x.astype(int)
        if self.curve.below_zero:
            where, value = self.curve.lowest
            after, before = labels[math.floor(where)], labels[math.ceil(where)]
            said.append(Message("trend.below_zero", value=value, after=after, before=before))
        widest = int(np.diff(x).argmax())
        if (length := int(x[widest + 1] - x[widest] - 1)) >= _LONG_GAP:
            first, last = labels[x[widest] + 1], labels[x[widest + 1] - 1]
            said.append(Message("trend.long_gap", count=length, first=first, last=last))
        return said

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": self.curve.method,
            "from": self.window.labels[0],
            "to": self.window.labels[-1],
            "coefficients": {name: terms.tolist() for name, terms in self.curve.coefficients.items()},
            "lowest": dict(zip(("position", "value"), self.curve.lowest, strict=True)),
            "below_zero": self.curve.below_zero,
            "gaps": [{"period": period, "estimate": estimate} for period, estimate in self.gaps],
            "at": self.values,
        }


def choose_window(calendar: Calendar, reported: Sequence[int], method: str, start: object, end: object) -> Window:
    """The window from ``start`` to ``end``, within the periods for which some place has a count."""
    low = reported[0] if start is None else max(reported[0], _covered(calendar, start, reported)[0])
    high = reported[-1] if end is None else min(reported[-1], _covered(calendar, end, reported)[-1])
    inside = [period for period in reported if low <= period <= high]
    if not inside:
        first, last = calendar.label(reported[0]), calendar.label(reported[-1])
        raise WabahError(Message("trend.empty_window", first=first, last=last))
    shortened = method in POLYNOMIALS and start is None and len(inside) > MAX_POINTS
    periods = range(inside[-_LATEST] if shortened else low, high + 1)
    return Window(calendar, periods, [calendar.label(period) for period in periods], shortened)


def _covered(calendar: Calendar, given: object, reported: Sequence[int]) -> list[int]:
    """The periods of a label: itself, those of a year or a month, or the one that holds a date."""
    try:
        own = calendar.on(scale_of(label := str(given).strip()))
        number = own.parse(label)
        if SCALES.index(own.scale) <= SCALES.index(calendar.scale):
            return [own.within(number, calendar)]
        days = own.first_day(number), own.first_day(number + 1) - timedelta(1)
        near = range(calendar.containing(days[0]), calendar.containing(days[1]) + 1)
        return [period for period in near if calendar.within(period, own) == number]
    except (ValueError, OverflowError):
        raise WabahError(Message("trend.bad_period", value=str(given), example=calendar.label(reported[-1]))) from None


def through(window: Window, cases: Values, method: str, at: tuple[float, ...]) -> Interpolation | str:
    """The curve through a window's counts, or the reason why there is none."""
    known = np.flatnonzero(~np.isnan(cases))
    if len(known) < METHODS[method]:
        return Message("trend.few_points", method=method, needed=METHODS[method], count=len(known))
    return Interpolation(window, cases, interpolate(known, cases[known], method), at)
