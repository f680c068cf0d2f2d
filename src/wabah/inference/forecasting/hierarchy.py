"""How a table's series add up: the whole area, its parts, and the places that contain some of those."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import sparse

from wabah.inference.forecasting.history import Adjacency, History
from wabah.inference.forecasting.scores import Indices
from wabah.surveillance.case_data import CaseData, Grid
from wabah.surveillance.whole_area import WHOLE_AREA

_REPORTED = 2 / 3  # of the usual cases, from which a period's total is estimated
_BEGUN = 0.8  # of the cases, that the places on record must hold for their sum to stand for the area
_SILENT = 0.05  # of the long average, that parts which no longer report may hold
_EXCEEDED = 0.05  # of the periods, in which the parts may exceed a given whole that still counts as their sum


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Of ``counts`` whose ``contains`` names every place that holds others, as its first ``until`` periods show it."""

    counts: CaseData
    neighbours: Adjacency | None = None
    until: int | None = None

    def at(self, origins: Indices) -> Iterator[tuple["Hierarchy", Indices]]:
        """As it was seen at each run of ``origins``, which later counts must not change."""
        for _, run in groupby(origins.tolist(), self._rests if self.given else self._start):
            own = list(run)
            yield replace(self, until=own[0]), np.array(own)

    @cached_property
    def whole(self) -> int | None:
        """The row of the whole area, if it has one."""
        places, contains = self.counts.places, self.counts.contains
        if self.counts.summed:
            return places.index(WHOLE_AREA)
        if list(contains.values()) == ["all"]:
            return places.index(next(iter(contains)))
        return self.parts[0] if len(self.parts) == 1 else None

    @cached_property
    def parts(self) -> list[int]:
        return [row for row, name in enumerate(self.counts.places) if name not in self.counts.contains]

    @property
    def given(self) -> bool:
        """Whether the whole area has counts of its own."""
        return self.whole is not None and not self.counts.summed

    @cached_property
    def rest(self) -> Grid | None:
        """(0 or 1, period): what a given whole has beyond its parts; None if the parts are more than it."""
        if not self.given:
            return self._parts.counts[:0]
        rows = self._rests(self.until)
        return None if rows is None else np.maximum(self._beyond, 0)[None][:rows]

    @cached_property
    def _parts(self) -> History:
        return self._history("parts", self.parts)

    @cached_property
    def _beyond(self) -> Grid:
        parts = self._parts
        unknown = (parts.live[:, 1:] & ~parts.known).any(axis=0) | ~parts.known.any(axis=0)
        return np.where(unknown, np.nan, self.counts["cases"][self.whole] - parts.cases.sum(axis=0))

    def _rests(self, until: int | None) -> int | None:
        """The number of rows of ``rest``."""
        rest = self._beyond[:until]
        if np.isnan(rest).all() or (rest < 0).sum() > _EXCEEDED * (~np.isnan(rest)).sum():
            return None
        return int((rest > 0).any())

    def _start(self, until: int | None) -> int:
        """The first period in which the parts on record stand for the area."""
        cases, known = self._parts.cases[:, :until], self._parts.known[:, :until]
        size = (cases.sum(axis=1) + 0.5) / np.maximum(known.sum(axis=1), 1) * known.any(axis=1)
        begun = np.bincount(self._parts.known.argmax(axis=1), size).cumsum()
        return int((begun >= _BEGUN * size.sum()).argmax())

    @cached_property
    def bottom(self) -> History:
        """The parts, and then the rest."""
        own, rest = self._parts, self.rest
        extra = 0 if rest is None else len(rest)
        near = None if self.neighbours is None else self.neighbours[self.parts][:, self.parts]
        near = None if near is None else sparse.block_diag([near, sparse.csr_array((extra, extra))], format="csr")
        covariates = {name: np.vstack([grid, *[_mean(grid)] * extra]) for name, grid in own.covariates.items()}
        cases = own.counts if rest is None else np.vstack([own.counts, rest])
        return History(own.name, cases, own.calendar, own.first, covariates, near)

    @cached_property
    def top(self) -> History:
        """The whole area. Where a few parts have not reported, they are taken to have kept their recent share."""
        if self.whole is not None and self.given:
            return self.alone(self.whole)
        parts = self._parts
        sums, weights = (each[2, :, :-1] for each in parts.moving)
        usual = parts.live[:, :-1] * (sums + 0.5) / np.maximum(weights, 1)
        share = ((usual * parts.known).sum(axis=0) + 1e-9) / (usual.sum(axis=0) + 1e-9)
        begun = np.arange(len(share)) >= self._start(self.until)
        known = (share >= _REPORTED) & begun & parts.known.any(axis=0)
        total = np.where(known, np.rint(parts.cases.sum(axis=0) / share), np.nan)
        covariates = {name: _mean(grid) for name, grid in parts.covariates.items()}
        return History(WHOLE_AREA, total[None], parts.calendar, parts.first, covariates)

    def can_share(self, origin: int) -> bool:
        """Whether the whole area's forecast may be shared out: not if it still reckons with parts that fell silent."""
        parts = self.bottom
        sums, weights = (each[-1, :, origin] for each in parts.moving)
        usual, live = (
            sums / np.maximum(weights, 1) * parts.kept[-1, 0] ** parts.silence[:, origin],
            parts.live[:, origin],
        )
        whole = self.rest is not None and live.any() and live[len(self.parts) :].all()
        return bool(whole and usual[~live].sum() <= _SILENT * usual.sum())

    def alone(self, row: int) -> History:
        return self._history(self.counts.places[row], [row])

    @cached_property
    def nested(self) -> dict[int, list[int] | None]:
        """For each other place that contains some, the rows of the parts that add up to it; None if none do."""
        cases, found = self.counts["cases"], dict[int, list[int] | None]()
        parts = np.nan_to_num(cases[self.parts])
        for row in set(range(len(cases))) - {self.whole, *self.parts}:
            known = ~np.isnan(cases[row])
            fitting = np.flatnonzero((parts[:, known] <= cases[row, known]).all(axis=1) & parts[:, known].any(axis=1))
            found[row] = None
            if len(fitting):
                from scipy.optimize import nnls

                shares, _ = nnls(parts[fitting][:, known].T, cases[row, known], maxiter=100 * len(fitting))
                if np.array_equal(parts[inside := fitting[shares > 0.5]].sum(axis=0)[known], cases[row, known]):
                    found[row] = [self.parts[index] for index in inside]
        return found

    def _history(self, name: str, rows: list[int]) -> History:
        counts = self.counts
        covariates = {
            name: _mean(grid[self.parts]).repeat(len(rows), axis=0) if np.isnan(grid[rows]).all() else grid[rows]
            for name, grid in counts.covariates.items()
            if not np.isnan(grid).all()
        }
        return History(name, counts["cases"][rows], counts.calendar, counts.first, covariates)


def _mean(grid: Grid) -> Grid:
    """(1, period): over the places that have a value."""
    count = (~np.isnan(grid)).sum(axis=0, keepdims=True)
    return np.asarray(np.nansum(grid, axis=0) / np.where(count, count, np.nan))
