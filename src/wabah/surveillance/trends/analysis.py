"""``wabah.trend``."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.periods import Scale
from wabah.surveillance.reading.read import Source, case_data
from wabah.surveillance.trends.curves import DEFAULT_METHOD, MAX_POINTS, POLYNOMIALS, Values, check_method
from wabah.surveillance.trends.cycles import cycle_of
from wabah.surveillance.trends.results import Series, Trend
from wabah.surveillance.trends.season import overlay_of, season_of
from wabah.surveillance.trends.spectrum import periodogram
from wabah.surveillance.trends.window import Window, choose_window, through
from wabah.surveillance.whole_area import every_scale, whole_first

_SEED = 1  # fixed, so that the same file always gets the same verdict
_FEWEST_FOR_PERIODOGRAM = 24


def trend(
    *source: Source,
    method: str = DEFAULT_METHOD,
    start: str | int | None = None,
    end: str | int | None = None,
    at: str | float | Iterable[str | float] | None = None,
    seed: int | None = None,
    **reading: Any,
) -> Trend:
    """The curve, the years, the season and the cycles of each place and of the whole area.

    Args:
        source: A tidy table; or files, which ``read_cases`` reads with the options in ``reading``.
        method: pchip (shape-preserving), linear, quadratic, cubic, bspline, newton or lagrange.
        start, end: The window of the curve, as periods such as ``"2012-01"`` or ``2012``. The rest uses all periods.
        at: Where to read the curve: periods, or positions counted from 0 at the window's first period.
        seed: For the simulations of the cycle test.
    """
    check_method(method)
    seed = _SEED if seed is None else seed
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**63:
        raise WabahError(Message("engine.bad_seed", value=repr(seed)))
    data = case_data(source, reading)
    scales = every_scale(data)
    own = scales[data.calendar.scale]
    known = ~np.isnan(own["cases"])
    if not known.any():
        raise WabahError(Message("trend.no_counts"))
    reported = (own.first + np.flatnonzero(known.any(axis=0))).tolist()
    window = choose_window(own.calendar, reported, method, start, end)
    inside = [period for period in reported if period in window.periods]
    if method in POLYNOMIALS and len(inside) > MAX_POINTS:
        mend = Message("trend.narrow_window", first=window.calendar.label(inside[-MAX_POINTS]))
        raise WabahError(Message("trend.many_points", count=len(inside), limit=MAX_POINTS), mend)
    points = () if at is None else at if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    positions = tuple(map(window.position, points))

    rows, series = [row for row in whole_first(own) if known[row].any()], []
    with watcher().task(Message("trend.working")) as advance:
        for row in rows:
            series.append(_series(scales, row, window, method, positions, int(seed)))
            advance(len(series) / len(rows))
    warnings = (*_warnings(own, window, known), *[Message("trend.cumulative")] * data.cumulative)
    simulated = any(each.cycle for each in series)
    return Trend(tuple(series), int(seed) if simulated else None, (*own.warnings, *warnings), own, window)


def _within(window: Window, own: CaseData, grid: Any) -> Any:
    return grid[..., window.periods.start - own.first : window.periods.stop - own.first]


def _warnings(own: CaseData, window: Window, known: Any) -> list[str]:
    said: list[str] = []
    if window.shortened:
        said.append(Message("trend.shortened", limit=MAX_POINTS, first=window.labels[0], last=window.labels[-1]))
    if own.summed and (lost := int((known.any(axis=0) & ~known[-1]).sum())):
        said.append(Message("trend.whole_incomplete", count=lost))
    return said


def _series(
    scales: Mapping[Scale, CaseData], row: int, window: Window, method: str, at: tuple[float, ...], seed: int
) -> Series:
    own, years = next(iter(scales.values())), scales["year"]
    cases, seasonal = own["cases"][row], scales["week"] if own.calendar.scale == "day" else own
    overlay = overlay_of(seasonal.calendar, seasonal.periods, seasonal["cases"][row])
    found: dict[str, Any] = {
        "interpolation": through(window, _within(window, own, cases), method, at),
        "overlay": overlay,
        "season": overlay if isinstance(overlay, str) else season_of(overlay),
        "cycle": cycle_of(own.calendar, own.periods, cases, seed),
        "periodogram": _peaks(cases),
    }
    reasons = {name: part for name, part in found.items() if isinstance(part, str)}
    yearly = {year: int(total) for year, total in zip(years.labels, years["cases"][row], strict=True) if total >= 0}
    return Series(own.places[row], cases, yearly, reasons=reasons, **found | dict.fromkeys(reasons))


def _peaks(cases: Values) -> tuple[float, ...] | str:
    known = np.flatnonzero(~np.isnan(cases))
    if len(known) < _FEWEST_FOR_PERIODOGRAM or np.ptp(known) >= len(known):
        return Message("trend.no_periodogram", needed=_FEWEST_FOR_PERIODOGRAM)
    return tuple(periodogram(cases[known]).peaks[:3].tolist())
