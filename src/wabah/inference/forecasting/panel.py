"""The one way to paths, for the forecast, its backtest and the benchmarks. A single series is a panel of one.

The whole area is forecast from its total, and each path's cases are shared out among the places, period by period. So
the places add up exactly, and the whole area's forecast is the same with them as without.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from wabah.inference.forecasting.ensemble import fits
from wabah.inference.forecasting.hierarchy import Hierarchy
from wabah.inference.forecasting.history import Adjacency, History
from wabah.inference.forecasting.record import horizon_of, stream
from wabah.inference.forecasting.scores import Indices
from wabah.inference.forecasting.self_check import Checked, checked
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.klb.assessment import Assessment

_CELLS = 3_000_000  # series times periods times paths, beyond which there are fewer paths


@dataclass(frozen=True)
class Treatment:
    """What the checks made of a series: the share of a ``season`` that it showed, the share of the way by which it
    ``fell_back``, the factor of ``widening``, and the covariates' ``gain``, as in ``Checked``."""

    season: float
    fell_back: float
    widening: float
    gain: float | None
    uses_covariates: bool


@dataclass(eq=False)
class Futures:
    """From one origin, by row, for the series that could be forecast. ``paths`` are of (path, period), and path k is
    the same future in all of them. ``adds_up`` says that the whole area's are the sum of its parts', and ``has_rest``
    that one of those is not in the table."""

    paths: dict[int, Grid] = field(default_factory=dict)
    treatments: dict[int, Treatment] = field(default_factory=dict)
    adds_up: bool = False
    has_rest: bool = False

    def keep(self, row: int, paths: Grid, check: Checked, index: int = 0) -> None:
        figures = (float(each[index]) for each in (check.fitted.season, check.fell_back, check.law.widening))
        self.paths[row] = paths
        self.treatments[row] = Treatment(next(figures), next(figures), next(figures), check.gain, check.uses_covariates)


def sample_paths(
    counts: CaseData,
    origins: Indices,
    horizon: int,
    paths: int,
    seed: int,
    *,
    neighbours: Adjacency | None = None,
    rows: Collection[int] | None = None,
    total: Grid | None = None,
) -> Iterator[Futures]:
    """For each of the ascending ``origins``, the next ``horizon`` counts from the first ``origin`` periods alone.

    The covariates are those of ``counts``. If ``rows`` has only the whole area, the places are spared. ``total`` gives
    the whole area's paths from elsewhere, for a single origin.
    """
    for layout, run in Hierarchy(counts, neighbours).at(origins):
        yield from _futures(layout, run, horizon, paths, seed, rows, total)


def _futures(
    layout: Hierarchy,
    origins: Indices,
    horizon: int,
    paths: int,
    seed: int,
    rows: Collection[int] | None,
    total: Grid | None,
) -> Iterator[Futures]:
    counts = layout.counts
    wants_parts = len(counts.places) > 1 and (rows is None or set(rows) != {layout.whole})

    def run(history: History) -> Iterator[Checked]:
        return checked(history, origins, seed)

    def draw(check: Checked, whole: Grid | None = None) -> Grid:
        history, origin = check.fitted.history, check.fitted.origin
        return check.fitted.paths(check.law, horizon, paths, stream(history.name, seed, history.first + origin), whole)

    bottom = run(layout.bottom) if wants_parts else None
    apart = {row: run(layout.alone(row)) for row, inside in layout.nested.items() if not inside} if bottom else {}
    for origin, top in zip(origins.tolist(), run(layout.top), strict=True):
        found, whole = Futures(), None
        if layout.top.ready[0, origin]:
            whole = draw(top)[0] if total is None else total
            if layout.whole is not None:
                found.keep(layout.whole, whole, top)
        if bottom:
            check, live, count = next(bottom), layout.bottom.live[:, origin], len(layout.parts)
            found.adds_up = whole is not None and layout.can_share(origin)
            found.has_rest = found.adds_up and len(live) > count
            parts = draw(check, whole if found.adds_up else None)
            for index in np.flatnonzero(live[:count]).tolist():
                found.keep(layout.parts[index], parts[index], check, index)
            sums = layout.nested | ({layout.whole: layout.parts} if counts.summed and whole is None else {})
            for row, inside in sums.items():
                if row is not None and (having := [each for each in inside or () if each in found.paths]):
                    found.paths[row] = np.sum([found.paths[each] for each in having], axis=0)
                    found.adds_up |= row == layout.whole
        for row, checks in apart.items():
            if (check := next(checks)).fitted.history.ready[0, origin]:
                found.keep(row, draw(check)[0], check)
        yield found


def series_paths(series: CaseData, origins: Indices, horizon: int, paths: int, seed: int) -> Grid:
    """(origin, path, period), of a single series that can start at each origin."""
    return np.array([each.paths[0] for each in sample_paths(series, origins, horizon, paths, seed)])


def unchecked_paths(series: CaseData, origin: int, horizon: int, paths: int, seed: int) -> Grid:
    """(path, period): without the self-check, and so at a tenth of the cost, for a side question of one series."""
    (fitted,) = fits(Hierarchy(series).alone(0), np.array([origin]))
    return np.asarray(fitted.paths(fitted.usual, horizon, paths, stream(series.place, seed, origin))[0])


def panel_of(found: Assessment) -> CaseData:
    """The assessment's own counts, with what it leaves behind: the covariates, and which places contain others."""
    own = found.own
    given = found.data.between(own.first, own.periods.stop).covariates
    added = ((0, len(own.places) - len(found.data.places)), (0, 0))
    covariates = {name: np.pad(grid, added, constant_values=np.nan) for name, grid in given.items()}
    return replace(own, contains={**found.data.contains, **own.contains}, covariates=covariates)


def paths_for(counts: CaseData, most: int) -> int:
    """A large table gets fewer paths, down to a third."""
    return int(np.clip(_CELLS // (len(counts.places) * horizon_of(counts)), most // 3, most))
