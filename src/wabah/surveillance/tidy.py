"""The tidy table: ``CaseData`` as a DataFrame, and back.

``merge``, ``concat`` and CSV files lose a frame's ``attrs``. So whatever bears on the meaning of the counts stands in a
further column, if it is not what a reader would take for granted.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.aggregates import by_name, by_sums
from wabah.surveillance.case_data import MEASURES, OF_THE_DISEASE, CaseData, Grid, Group, Reach, extent, gridded
from wabah.surveillance.cumulative import looks_running
from wabah.surveillance.limits import MAX_COUNT, check_groups
from wabah.surveillance.periods import SCALES, WEEKS, Calendar, Scale, Weeks, scale_of, week_calendar

KEEPS = (*Group._fields, "covariates")
# The further columns, each with the words that it may hold.
MARKS = {
    "weeks": WEEKS,
    "contains": ("all", "some", "none"),
    "reported_as": ("new", "cumulative"),
    "coverage": ("partial",),
}


def to_frame(data: CaseData, keep: Collection[str] = ()) -> pd.DataFrame:
    """A row for each place and period; and for each disease, age group or sex, if ``keep`` names them."""
    facets = [facet for facet in Group._fields if facet in keep and data.kinds(facet)]
    chosen = [dict(zip(facets, names, strict=True)) for names in product(*map(data.kinds, facets))]
    parts = [(names, data._of_group(Group(**names)) if names else data) for names in chosen]
    if not (counted := [(names, part) for names, part in parts if not np.isnan(part["cases"]).all()]) and facets[1:]:
        raise WabahError(Message("cases.not_crossed", names=facets))
    parts = counted or parts
    scales = [(names, each) for names, part in parts for each in (part, *part.coarser.values())]
    known = {measure for _, each in scales for measure, grid in each.values.items() if not np.isnan(grid).all()}
    measures = [measure for measure in MEASURES if measure in known or measure in MEASURES[:3]]
    frames = [_rows(each, measures, names, "covariates" in keep) for names, each in scales]
    table = pd.concat(frames).sort_index(kind="stable") if len(frames) > 1 else frames[0]
    for name, marks in _marks(data, table).items():
        table[name] = marks
    table = table.reset_index(drop=True)
    table.attrs = {
        "weeks": data.calendar.weeks,
        "aggregates": tuple(sorted(data.contains)),
        "cumulative": data.cumulative,
        "disease": data.disease,
        "notes": data.notes,
        "warnings": data.warnings,
    }
    return table


def _rows(data: CaseData, measures: list[str], names: dict[str, str], covariates: bool) -> pd.DataFrame:
    """Indexed by the position of their place."""
    listed = np.ones(data["cases"].shape, dtype=bool) if data.listed is None else data.listed
    apart = np.diff(np.flatnonzero(listed.any(axis=0)))
    if data.calendar.scale == "day" and len(apart) and np.median(apart) >= 7:  # alone, they would pass for weeks
        listed = np.broadcast_to(listed.any(axis=1, keepdims=True), listed.shape)
    places, periods = np.nonzero(listed)
    columns: dict[str, Any] = {
        "place": np.array(data.places, dtype=object)[places],
        "period": np.array(data.labels, dtype=object)[periods],
    }
    for measure in measures:
        values = data[measure][places, periods]
        columns[measure] = pd.arrays.IntegerArray(np.nan_to_num(values).astype(np.int64), np.isnan(values))
    if covariates:
        columns |= {name: grid[places, periods] for name, grid in data.covariates.items() if name not in columns}
    return pd.DataFrame(columns | names, index=places)


def _marks(data: CaseData, table: pd.DataFrame) -> dict[str, Any]:
    marks: dict[str, Any] = {"disease": data.disease} if data.disease and "disease" not in table else {}
    if data.calendar.scale in ("day", "week") and _calendar(data.labels, None).weeks != data.calendar.weeks:
        marks["weeks"] = data.calendar.weeks
    if data.calendar.scale == "week" and data.calendar.weeks == "sunday":  # even if a week 53 shows it: rows may go
        marks["weeks"] = "sunday"
    if data.contains or by_name(data.places) or by_sums(data, {}, ())[0]:
        marks["contains"] = np.array([data.contains.get(name, "none") for name in data.places], object)[table.index]
    if data.cumulative or looks_running(data):
        marks["reported_as"] = "cumulative" if data.cumulative else "new"
    if data.unfinished:
        partial = pd.MultiIndex.from_frame(table[["place", "period"]]).isin(data.unfinished)
        marks |= {"coverage": np.where(partial, "partial", np.array(None))} if partial.any() else {}
    return marks


def from_frame(table: pd.DataFrame) -> CaseData:
    """Of the table of ``read_cases``, or of any with at least ``period`` and ``cases``."""
    if not isinstance(table, pd.DataFrame) or not {"period", "cases"} <= set(table.columns) or table.empty:
        raise WabahError(Message("cases.not_tidy"))
    named = table["place"].astype(object).fillna("") if "place" in table else np.full(len(table), "")
    place_codes, places = pd.factorize(named)
    label_codes, distinct = pd.factorize(table["period"].astype(str), use_na_sentinel=False)
    names, labels = tuple(map(str, places)), [str(label) for label in distinct]
    stated: Any = table.attrs.get("weeks") or _one(table, "weeks")
    try:
        scales, calendar = [scale_of(label) for label in labels], _calendar(labels, stated)
        numbers = np.array([calendar.on(scale).parse(label) for scale, label in zip(scales, labels, strict=True)])
        columns = {m: table[m].to_numpy(dtype=np.float64, na_value=np.nan) for m in MEASURES if m in table}
    except (ValueError, TypeError, KeyError) as error:
        raise WabahError(Message("cases.not_tidy"), f"({error})") from None
    if any(((column < 0) | (column > MAX_COUNT) | (np.floor(column) < column)).any() for column in columns.values()):
        raise WabahError(Message("cases.not_counts"))
    group_codes, groups = _groups(table, place_codes * len(labels) + label_codes)
    numeric = table.select_dtypes("number").drop(columns=["place", "period", *MEASURES, *KEEPS], errors="ignore")
    others = {str(name): each.to_numpy(np.float64, na_value=np.nan) for name, each in numeric.items()}

    def on(scale: Scale) -> CaseData:
        rows = np.array([each == scale for each in scales])[label_codes]
        periods = numbers[label_codes[rows]]
        first, shape = extent(len(names), periods, calendar.on(scale))
        cells, own = place_codes[rows] * shape[1] + periods - first, group_codes[rows]
        once = ~pd.Index(cells).duplicated()
        check_groups(len(groups), shape)
        whole = {m: gridded(shape, cells, column[rows]) for m, column in columns.items()}
        if groups and groups[0].disease:  # a population stands in the row of each disease
            alone = own == np.array([groups.index(g._replace(disease=groups[0].disease)) for g in groups])[own]
            whole |= {
                m: gridded(shape, cells[alone], columns[m][rows][alone]) for m in whole if m not in OF_THE_DISEASE
            }
        parts = {
            group: {m: gridded(shape, cells[own == code], column[rows][own == code]) for m, column in columns.items()}
            for code, group in enumerate(groups)
        }
        covariates = {name: gridded(shape, cells[once], each[rows][once]) for name, each in others.items()}
        listed = gridded(shape, cells, np.ones(len(cells))) > 0
        return CaseData(names, calendar.on(scale), first, whole, _shared_once(parts), covariates, listed=listed)

    finest, *coarser = (on(scale) for scale in SCALES if scale in scales)
    marked = np.flatnonzero(table["coverage"].isin(["partial"])) if "coverage" in table else ()
    unfinished = frozenset((names[place_codes[row]], str(table["period"].iloc[row])) for row in marked)
    warnings = list(table.attrs.get("warnings", ()))
    if calendar.long_years and not warnings:
        warnings.append(Message("cases.own_weeks", years=[str(year) for year in calendar.long_years]))
    return replace(
        finest,
        coarser={each.calendar.scale: replace(each, unfinished=unfinished) for each in coarser},
        contains=_contains(table, names, place_codes),
        disease=str(table.attrs.get("disease") or _disease(table)),
        cumulative=bool(table.attrs.get("cumulative", "cumulative" in _words(table, "reported_as"))),
        unfinished=unfinished,
        notes=tuple(table.attrs.get("notes", ())),
        warnings=tuple(warnings),
    )


def _calendar(labels: list[str], stated: Weeks | None) -> Calendar:
    calendar = week_calendar({(int(label[:4]), int(label[6:])) for label in labels if "W" in label}, stated)
    fortnight = next((label[:10] for label in labels if "/" in label), None)
    return replace(calendar, phase=date.fromisoformat(fortnight).toordinal() % 14) if fortnight else calendar


def _words(table: pd.DataFrame, name: str) -> list[str]:
    """What a further column holds. A user's own column of that name, with other contents, says nothing."""
    found = table[name].dropna().unique().tolist() if name in table else []
    return found if all(word in MARKS[name] for word in found) else []


def _one(table: pd.DataFrame, name: str) -> str | None:
    if len(found := _words(table, name)) > 1:
        raise WabahError(Message("cases.mixed_marks", column=name, names=found))
    return next(iter(found), None)


def _disease(table: pd.DataFrame) -> object:
    found = table["disease"].dropna().unique().tolist() if "disease" in table else []
    return found[0] if len(found) == 1 and isinstance(found[0], str) else ""


def _groups(table: pd.DataFrame, cells: Any) -> tuple[Any, list[Group]]:
    """Each row's group, and the groups; none if the places and periods tell the rows apart."""
    if not pd.Index(cells).has_duplicates:
        return np.zeros(len(table), dtype=np.intp), []
    facets = [facet for facet in Group._fields if facet in table and table[facet].nunique(dropna=False) > 1]
    named = table[facets].astype(object).fillna("?").astype(str)
    if not facets or named.assign(cell=cells).duplicated().any():
        raise WabahError(Message("cases.not_unique"))
    kinds = [named[facet].unique().tolist() if facet in facets else [""] for facet in Group._fields]
    check_groups(int(np.prod([len(each) for each in kinds])), (1, 1))
    codes = np.zeros(len(table), dtype=np.intp)
    for facet in facets:
        own, distinct = pd.factorize(named[facet])
        codes = codes * len(distinct) + own
    return codes, [Group(*names) for names in product(*kinds)]


def _shared_once(parts: dict[Group, dict[str, Grid]]) -> dict[Group, dict[str, Grid]]:
    """With the measures that belong to no disease, such as the population, in groups that name none."""
    shared: dict[Group, dict[str, Grid]] = {}
    for group, own in parts.items():
        if group.disease:
            others = {measure: own.pop(measure) for measure in list(own) if measure not in OF_THE_DISEASE}
            if others and (group.age or group.sex):
                shared.setdefault(group._replace(disease=""), others)
    return parts | shared


def _contains(table: pd.DataFrame, names: tuple[str, ...], place_codes: Any) -> Mapping[str, Reach]:
    found: dict[str, Any] = dict(by_name(names))
    if _words(table, "contains"):
        marked = table["contains"].groupby(place_codes).first().dropna()
        found |= dict(zip((names[code] for code in marked.index), marked.tolist(), strict=True))
    if "aggregates" in table.attrs:
        found = {name: "some" if found.get(name) == "some" else "all" for name in table.attrs["aggregates"]}
    kept = {name: found[name] for name in names if found.get(name, "none") != "none"}
    return kept if len(kept) < len(names) else {}
