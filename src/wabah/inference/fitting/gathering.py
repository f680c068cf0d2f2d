"""The counts of each series, from whichever of the files or tables has them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import Message
from wabah.inference.fitting.dated import FACETS, CaseFile, Route, read_route, routes_in, series_in
from wabah.inference.fitting.numbered import NumberedReading, sparse_warnings
from wabah.inference.fitting.series import row_of
from wabah.inference.fitting.sources import NUMBERED_OPTIONS, has_remark, numbered_table, read_for_fit
from wabah.inference.fitting.tables import Wanted, same_name
from wabah.model.definition import Model
from wabah.model.observations import SeriesKey
from wabah.surveillance.case_data import MEASURES, CaseData
from wabah.surveillance.limits import check_files
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.read import File, attempt_reading, case_data, read_files

THE_ONE = SeriesKey("cases")  # the series that options describe
_OF_LAYOUT = ("year", "sheet", "dates", "weeks", "scale", "decimal", "layout", "period_column", "place_column")


@dataclass(frozen=True, eq=False)
class Gathered:
    """``data`` is the first of the ``series``, with the notes and the warnings of all files."""

    series: Mapping[SeriesKey, CaseData]
    data: CaseData
    place: str | None = None  # that is yet to be picked


def gather(
    model: Model, sources: Sequence[Any], options: Mapping[str, Any], lang: str = "en", *, prevalence: bool | None
) -> Gathered:
    """The one series that is a ``prevalence`` or is not; with None, those of the model's ``[observations]``."""
    wanted = Wanted(model) if prevalence is None else None
    listed, given = readable(sources, options, wanted)
    if wanted:
        return _Gathering(wanted, given, lang).run(listed)
    if any(isinstance(each, pd.DataFrame | CaseData) for each in listed):
        place = given.pop("place", None)
        return Gathered({THE_ONE: (data := case_data(listed, given))}, data, place)
    data = case_data([read_for_fit(listed, given, lang, prevalence=bool(prevalence)).data], {})
    return Gathered({THE_ONE: data}, data)


def readable(
    sources: Sequence[Any], options: Mapping[str, Any], wanted: Wanted | None = None
) -> tuple[list[Any], dict[str, Any]]:
    """The sources one by one, and the options to read them with."""
    several = (each if isinstance(each, Iterable) and not _is_one(each) else [each] for each in sources)
    listed = [_as_source(source, wanted) for each in several for source in each]
    given = {name: value for name, value in options.items() if value is not None}
    return listed, {"decimal": ".", **given} if listed and all(isinstance(each, _Frame) for each in listed) else given


class _Frame(Loaded):
    """A DataFrame as a file."""


def _is_one(source: object) -> bool:
    return isinstance(source, str | pd.DataFrame | CaseData)


def _as_source(source: Any, wanted: Wanted | None) -> Any:
    """Any DataFrame but a tidy table is read as the file that it would be saved as."""
    if not isinstance(source, pd.DataFrame):
        return source
    if source.index.names != [None] or isinstance(source.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = source.reset_index(names=[each or "date" for each in source.index.names], allow_duplicates=True)
    else:
        frame = source
    headings = list(map(str, frame.columns))
    further = [each for each in headings if each not in (*MEASURES, *FACETS)]
    if "period" in headings and not (wanted and any(wanted.key_of(h, h) or h in wanted.strata for h in further)):
        return source
    order = sorted(range(len(headings)), key=lambda at: headings[at].casefold() != "time")
    text = frame.iloc[:, order].to_csv(index=False, float_format="%.15g", date_format="%Y-%m-%d")
    return _Frame("DataFrame", text.encode())


class _Gathering:
    def __init__(self, wanted: Wanted, options: dict[str, Any], lang: str) -> None:
        self.wanted, self.options, self.lang, self.log = wanted, options, lang, Log()
        self.found: dict[SeriesKey, CaseData] = {}
        self.names: list[str] = []

    def run(self, sources: Sequence[Any]) -> Gathered:
        wanted, options = self.wanted, self.options
        if not sources:
            raise WabahError(Message("cases.needs_files"))
        check_files(len(sources))
        tables = [each for each in sources if isinstance(each, pd.DataFrame | CaseData)]
        files = [each for each in sources if not isinstance(each, pd.DataFrame | CaseData)]
        opened = list(map(self._opened, files))
        numbered = [each for each in opened if isinstance(each, NumberedReading)]
        dated = [each for each in opened if isinstance(each, CaseFile)]
        usable = {*(NUMBERED_OPTIONS if numbered else ()), *(["place"] if tables else ())}
        if not dated and (idle := [f"--{name.replace('_', '-')}" for name in options if name not in usable]):
            raise WabahError(Message("fit.idle_options", names=idle) if numbered else Message("trend.table_alone"))
        if dated and "save_layout" in options:
            with suppress(WabahError):  # the draft is written all the same
                read_files([each.file for each in dated], options, self.lang)
            del options["save_layout"]
        routes = {each: each.named_routes() for each in dated}
        named = {route.column for own in routes.values() for route, _ in own}
        for reading in numbered:
            if reading.has_names:
                self._add(reading.read(self.log), reading.source.where)
        counted = [self._table(each) for each in tables]
        named |= {key.column for key in self.found}
        # The cases of an ordinary case file need no name.
        column = wanted.only or same_name("cases", wanted.columns)
        for each in dated:
            if column and column not in named and all(route.column.casefold() == "deaths" for route, _ in routes[each]):
                routes[each] += self._unnamed(each, column)
        for reading in numbered:
            if not reading.has_names and wanted.only and column not in named:
                self._add(reading.read(self.log), reading.source.where)
                self.log.notes.append(Message("fit.taken_for", where=reading.source.where, name=column))
            elif not reading.has_names:
                self.log.warnings.append(Message("fit.file_unused", where=reading.source.where))
        for data, has_names in counted:
            if column and column not in named and not has_names:
                self._add(series_in(data, Route(column), wanted, "DataFrame"), "DataFrame")
        self._read(routes)
        if not self.found:
            raise WabahError(Message("fit.none_found", names=list(wanted.columns), headings=some(self.names) or "-"))
        series = {key: self.found[key] for key in wanted.series if key in self.found}
        if all(len(each.places) == 1 for each in series.values()):  # no columns were added up after all
            self.log.warnings = [each for each in self.log.warnings if not has_remark([each], "cases.places_across")]
        notes, warnings = (tuple(dict.fromkeys(each)) for each in (self.log.notes, self.log.warnings))
        return Gathered(series, replace(next(iter(series.values())), notes=notes, warnings=warnings))

    def _opened(self, file: File) -> NumberedReading | CaseFile:
        options = self.options
        probe = attempt_reading([file], {name: options[name] for name in _OF_LAYOUT if name in options})
        decimal = "." if isinstance(file, _Frame) else options.get("decimal")
        if "layout" not in options and (table := numbered_table(probe, decimal, self.wanted)):
            self.names += [f"'{text}'" for text in table.table.headings.values()]
            return NumberedReading(table, self.wanted, options.get("cases_column"))
        if probe.refusal and not any(each.table.headings for each in probe.layout.tables):
            raise probe.refusal
        self.names += [f"'{each.table.heading(at)}'" for each in probe.layout.tables for at in each.table.headings]
        return CaseFile(file, probe, self.wanted, options)

    def _unnamed(self, file: CaseFile, column: str) -> list[tuple[Route, File]]:
        if (routes := file.unnamed_routes(column)) and column.casefold() != "cases":
            self.log.notes.append(Message("fit.taken_for", where=file.where, name=column))
        return routes

    def _table(self, table: pd.DataFrame | CaseData) -> tuple[CaseData, bool]:
        """Its counts, and whether they are those of observations that it names."""
        data = case_data([table], {}, every_disease=True)
        if (place := self.options.get("place")) is not None:
            data = data.select(places=[data.places[row_of(data, place)]])
        self.log.notes += data.notes
        self.log.warnings += data.warnings
        self.names += [f"'{name}'" for name in (*data.values, *data.kinds("disease"), *filter(None, data.places))]
        for route in (routes := routes_in(data, self.wanted)):
            own = data.select(disease=dict(route.options)["disease"]) if route.options else case_data([data], {})
            self._add(series_in(own, route, self.wanted, "DataFrame"), "DataFrame")
        others = any(route.measure == "cases" for route in routes)
        return data if others else case_data([data], {}), others

    def _read(self, routes: Mapping[CaseFile, Sequence[tuple[Route, File]]]) -> None:
        """Files that hold the same series, such as one for each year, are read together."""
        grouped: dict[Route, tuple[Route, str, list[File]]] = {}
        for source, own in routes.items():
            for route, file in own:
                spelt = replace(route, options=tuple((name, text.casefold()) for name, text in route.options))
                grouped.setdefault(spelt, (route, source.where, []))[2].append(file)
            if not own:
                self.log.warnings.append(Message("fit.file_unused", where=source.where))
        asked = [dict(route.options) for route in grouped]
        for name in ("cases_column", "status", "disease"):
            if name in self.options and asked and all(name in each for each in asked):
                raise WabahError(Message("fit.names_decide", option=f"--{name.replace('_', '-')}"))
        by_file: dict[str, dict[SeriesKey, CaseData]] = {}
        for route, where, files in grouped.values():
            try:
                data = read_route(route, files, self.wanted, self.options, self.log)
            except WabahError as error:
                if len(grouped) == 1 or not has_remark(error.args, "cases.all_empty"):
                    raise
            else:
                self._add(series := series_in(data, route, self.wanted, where), where)
                by_file.setdefault(where, {}).update(series)
        for where, series in by_file.items():
            self.log.warnings += sparse_warnings(series, self.wanted, where)

    def _add(self, series: Mapping[SeriesKey, CaseData], where: str) -> None:
        for key, data in series.items():
            if self.found.setdefault(key, data) is not data:
                raise WabahError(Message("fit.twice", name=key.name, where=where))
