"""A model's observed series in case files, each through the case reader."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.inference.fitting.numbered import lacks_strata
from wabah.inference.fitting.sources import has_remark, read_for_fit
from wabah.inference.fitting.tables import HeadedSheet, Wanted, same_name
from wabah.model.observations import SeriesKey
from wabah.model.selections import Selection
from wabah.surveillance.case_data import CaseData
from wabah.surveillance.reading.choices import Log
from wabah.surveillance.reading.files.sheets import shown
from wabah.surveillance.reading.layout import COUNT
from wabah.surveillance.reading.numbers import is_missing, number
from wabah.surveillance.reading.read import File, case_data
from wabah.surveillance.reading.reader import Reading
from wabah.surveillance.reading.vocabulary import sex_in

FACETS = ("place", "age", "sex")
Asked = tuple[tuple[str, str], ...]  # options that make the reader give one observation


@dataclass(frozen=True)
class Route:
    """How to get at an observation, or at the series with some ``labels``: by the reader's ``options``, and then as
    a ``measure`` or a ``place`` of what it gives."""

    column: str
    labels: Selection = ()
    options: Asked = ()
    measure: str = "cases"
    place: str = ""


class CaseFile:
    """``probe`` is a reading of the file alone, which may have been refused."""

    def __init__(self, file: File, probe: Reading, wanted: Wanted, options: Mapping[str, Any]) -> None:
        self.file, self.probe, self.wanted, self.options = file, probe, wanted, options
        self.where, self.tables = probe.books.files[0][0], probe.layout.tables
        self.columns = [column for table in self.tables for column in table.columns]

    @cached_property
    def sheets(self) -> list[HeadedSheet]:
        used = {id(table.table.sheet): table.table.sheet for table in self.tables}
        return list(map(HeadedSheet.of, used.values()))

    def named_routes(self) -> list[tuple[Route, File]]:
        """To the observations that the file has by name."""
        wanted, routes = self.wanted, list[Route]()
        if "layout" not in self.options and not (wanted.only and "cases_column" in self.options):
            for table in self.tables:
                headings = [table.table.heading(index) for index in table.table.headings]
                keys = [(wanted.key_of(text, self.where), text) for text in headings]
                split = {key.column for key, _ in keys if key and key.labels and wanted.columns[key.column]}
                for key, text in keys:
                    if key and bool(key.labels) == (key.column in split):
                        if [other for other, _ in keys].count(key) > 1 and key.column not in ("cases", "deaths"):
                            raise WabahError(Message("fit.twice", name=key.name, where=self.where))
                        if headings.count(text) == 1:
                            routes.append(Route(*key, options=(("cases_column", text),)))
        for table in self.tables:
            sheet = table.table.sheet
            for column in table.columns:
                kinds = [(role, getattr(column, role)) for role in ("status", "disease")]
                if column.role in ("status", "disease"):
                    codes = np.unique(sheet.grid[table.table.rows, column.index])
                    kinds = [(column.role, shown(sheet.cells[code])) for code in codes]
                taken = {route.column for route in routes}
                named = ((same_name(text, wanted.columns), role, text) for role, text in kinds)
                routes += [Route(c, options=((role, text),)) for c, role, text in named if c and c not in taken]
        if not self.probe.refusal:
            taken = {route.column for route in routes}
            routes += [route for route in routes_in(self.probe.data, wanted) if route.column not in taken]
        found = [each for route in dict.fromkeys(routes) for each in self._split(route)]
        return found or self._by_naming_column()

    def unnamed_routes(self, column: str) -> list[tuple[Route, File]]:
        """To the cases, whatever their column is called."""
        counted = [each for each in self.columns if each.role == COUNT and each.measure == "cases"]
        keys = filter(None, (self.wanted.key_of(each.heading, self.where) for each in counted))
        if any(key.column != column for key in keys) or not (self.probe.refusal or _has(self.probe.data, "cases")):
            return []
        return self._split(Route(column))

    def _by_naming_column(self) -> list[tuple[Route, File]]:
        found = []
        for table in () if "layout" in self.options else self.sheets:
            if (at := self.wanted.naming_column(table)) is not None:
                for text in table.texts(at):
                    if column := same_name(text, self.wanted.columns):
                        rows = [row for row, cells in table.rows.items() if shown(cells[at]) == text]
                        found += self._parts(Route(column), table, rows, [at])
        return found

    def _split(self, route: Route) -> list[tuple[Route, File]]:
        """A long table is read label by label, since the reader knows no strata but places, ages and sexes."""
        if not self.wanted.columns[route.column] or "layout" in self.options:
            return [(route, self.file)]
        if not any(self._label_columns(route, table) for table in self.sheets):
            return [(route, self.file)]
        return [each for table in self.sheets for each in self._parts(route, table, list(table.rows), [])]

    def _label_columns(self, route: Route, table: HeadedSheet) -> dict[int, str]:
        """Without those that are better left to the reader, which knows their totals and their merged cells."""
        wanted, known = self.wanted, {each.heading for each in self.columns if each.role in FACETS}
        return {
            at: stratum
            for at, stratum in wanted.stratum_columns(table).items()
            if stratum in wanted.columns[route.column]
            and (table.headings[at] not in known or all(same_name(t, wanted.strata[stratum]) for t in table.texts(at)))
        }

    def _parts(self, route: Route, table: HeadedSheet, rows: list[int], drop: list[int]) -> list[tuple[Route, File]]:
        strata, groups = self._label_columns(route, table), dict[Selection, list[int]]()
        counted = [at for at, text in table.headings.items() if ("cases_column", text) in route.options]
        for row in rows:
            cells = table.rows[row]
            if not (counted and is_missing(cells[counted[0]]) and any(cells[at] == "" for at in strata)):
                labels = [(s, self.wanted.label(s, shown(cells[at]), self.where)) for at, s in strata.items()]
                groups.setdefault(self.wanted.ordered((*labels, *route.labels)), []).append(row)
        for own in groups.values():  # after empty rows, the reader would take a last row of text for a footnote
            first, last = table.rows[own[0]], table.rows[own[-1]]
            for at in counted or table.headings.keys() - {*strata, *drop}:
                if (counted or number(first[at]) >= 0) and math.isnan(number(last[at])) and not is_missing(last[at]):
                    raise table.refusal("fit.bad_count", own[-1], at)
        return [(replace(route, labels=key), table.part(own, [*strata, *drop])) for key, own in groups.items()]


def _has(data: CaseData, measure: str) -> bool:
    return not all(np.isnan(each[measure]).all() for each in (data, *data.coarser.values()))


def routes_in(data: CaseData, wanted: Wanted) -> list[Route]:
    """To the observations that are diseases, places or the deaths of counts that have been read."""
    routes = [Route(*key, place=place) for place in data.places if (key := wanted.key_of(place, place))]
    for disease in data.kinds("disease"):
        if column := same_name(disease, wanted.columns):
            routes.append(Route(column, options=(("disease", disease),)))
    if (column := same_name("deaths", wanted.columns)) and _has(data, "deaths"):
        routes += [] if any(each.column == column for each in routes) else [Route(column, measure="deaths")]
    return routes


def read_route(route: Route, files: Sequence[File], wanted: Wanted, options: Mapping[str, Any], log: Log) -> CaseData:
    asked = {**options, **dict(route.options)}
    data = case_data([read_for_fit(files, asked, prevalence=wanted.is_prevalence(route.column)).data], {})
    log.notes += (note for note in data.notes if not (route.labels and has_remark([note], "cases.result")))
    log.warnings += data.warnings
    return data


def series_in(data: CaseData, route: Route, wanted: Wanted, where: str) -> dict[SeriesKey, CaseData]:
    """The strata that the route leaves open must be the counts' places, age groups or sexes."""
    data = data.select(places=[route.place]) if route.place else data
    by, given = wanted.columns[route.column], dict(route.labels)
    if further := [stratum for stratum in given if stratum not in by]:
        raise WabahError(Message("fit.cannot_add", where=where, name=route.column, strata=further))
    kinds = {"place": [place for place in data.places if data.contains.get(place) != "all"]}
    kinds |= {facet: data.kinds(facet) for facet in FACETS[1:]}
    choices = []
    for stratum in (each for each in by if each not in given):
        spelt = {
            facet: {kind: _label(facet, kind, wanted.strata[stratum]) for kind in own} for facet, own in kinds.items()
        }
        facet = max(spelt, key=lambda each: (sum(map(bool, spelt[each].values())), each == stratum))
        if not any(spelt[facet].values()) and not (facet == stratum and any(kinds[facet])):
            raise lacks_strata(wanted, route.column, where)
        own = {kind: label for kind, label in spelt[facet].items() if label or kind not in data.contains}
        choices.append([(stratum, label or wanted.label(stratum, k, where), facet, k) for k, label in own.items()])
        del kinds[facet]
    for stratum, (facet, names) in product(wanted.strata.keys() - by, kinds.items()):
        labels = {_label(facet, kind, wanted.strata[stratum]) for kind in names} - {None}
        # The sum of the labels at hand must be what the observation counts.
        if labels and (
            len(labels) > 1 if wanted.selects(route.column, [stratum]) else labels < {*wanted.strata[stratum]}
        ):
            raise WabahError(Message("fit.cannot_add", where=where, name=route.column, strata=[stratum]))
    found: dict[SeriesKey, CaseData] = {}
    for chosen in product(*choices):
        picks = {facet: kind for _, _, facet, kind in chosen}
        places = [picks.pop("place")] if "place" in picks else None
        part = data.select(places=places, **picks)
        if route.measure != "cases":
            part = replace(part, values={"cases": part[route.measure]}, groups={}, coarser={})
        key = SeriesKey(route.column, wanted.ordered((*route.labels, *(each[:2] for each in chosen))))
        if found.setdefault(key, part) is not part:
            raise WabahError(Message("fit.twice", name=key.name, where=where))
    return found


def _label(facet: str, kind: str, labels: Sequence[str]) -> str | None:
    """The reader has its own words for the sexes, and its own dashes in ages."""

    def bare(text: str) -> str:
        return (facet == "sex" and sex_in(text)) or re.sub(r"\s", "", text.replace("–", "-")).casefold()

    return same_name(kind, labels) or next((label for label in labels if bare(label) == bare(kind)), None)
