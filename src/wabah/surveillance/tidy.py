"""The tidy table: ``CaseData`` as a DataFrame, and back.

``merge``, ``concat`` and CSV files lose a frame's ``attrs``. So whatever bears on the meaning of the counts stands in a
further column, if it is not what a reader would take for granted.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.aggregates import by_name, by_sums
from wabah.surveillance.case_data import (
    MEASURES,
    OF_THE_DISEASE,
    CaseData,
    Grid,
    Group,
    Reach,
    extent,
    gridded,
    positions,
    side_by_side,
)
from wabah.surveillance.cumulative import looks_running
from wabah.surveillance.limits import MAX_COUNT, check_groups
from wabah.surveillance.periods import SCALES, WEEKS, Calendar, Scale, Weeks, scale_of, week_calendar
from wabah.surveillance.reading.diseases import spellings

KEEPS = (*Group._fields, "covariates")
# The further columns, each with the words that it may hold.
MARKS = {
    "weeks": WEEKS,
    "contains": ("all", "some", "none"),
    "reported_as": ("new", "cumulative"),
    "coverage": ("partial",),
}
COLUMNS = ("place", "period", *MEASURES, *Group._fields, *MARKS)  # any other is a covariate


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


def from_frame(table: pd.DataFrame, *, every_disease: bool = False) -> CaseData:
    """Of the table of ``read_cases``, or of any with at least ``period`` and ``cases``. With ``every_disease``, those
    of its column ``disease`` are kept apart."""
    if not isinstance(table, pd.DataFrame) or not {"period", "cases"} <= set(table.columns) or table.empty:
        raise WabahError(Message("cases.not_tidy"))
    place_codes, names = _coded(table, "place", "")
    label_codes, labels = _coded(table, "period", "nan")
    stated: Any = table.attrs.get("weeks") or _one(table, "weeks")
    try:
        scales, calendar = [scale_of(label) for label in labels], _calendar(labels, stated)
        numbers = np.array([calendar.on(scale).parse(label) for scale, label in zip(scales, labels, strict=True)])
        columns = {m: table[m].to_numpy(dtype=np.float64, na_value=np.nan) for m in MEASURES if m in table}
    except (ValueError, TypeError, KeyError) as error:
        raise WabahError(Message("cases.not_tidy"), f"({error})") from None
    if any(((column < 0) | (column > MAX_COUNT) | (np.floor(column) < column)).any() for column in columns.values()):
        raise WabahError(Message("cases.not_counts"))
    diseases = _diseases(table) if every_disease else {}
    keys, everything = place_codes * len(labels) + label_codes, np.arange(len(table))
    facets = table[[facet for facet in Group._fields[bool(diseases) :] if facet in table]]
    grouped = {name: (at, *_groups(facets, at, keys[at])) for name, at in (diseases or {"": everything}).items()}
    numeric = table.select_dtypes("number").drop(columns=["place", "period", *MEASURES, *KEEPS], errors="ignore")
    others = {str(name): each.to_numpy(np.float64, na_value=np.nan) for name, each in numeric.items()}

    def on(scale: Scale) -> CaseData:
        of_scale = np.array([each == scale for each in scales])
        first, shape = extent(len(names), numbers[of_scale], calendar.on(scale))
        check_groups(sum(max(len(groups), 1) for *_, groups in grouped.values()), shape)
        rows, cells = of_scale[label_codes], place_codes * shape[1] + (numbers - first)[label_codes]

        def grids(at: Any) -> dict[str, Grid]:
            return {m: gridded(shape, cells[at], column[at]) for m, column in columns.items()}

        once = np.flatnonzero(rows)[~pd.Index(cells[rows]).duplicated()] if others else []
        covariates = {name: gridded(shape, cells[once], each[once]) for name, each in others.items()}
        listed, found = np.bincount(cells[rows], minlength=shape[0] * shape[1]).reshape(shape) > 0, {}
        for name, (every, codes, groups) in grouped.items():
            at, own = every[rows[every]], codes[rows[every]]
            whole = grids(at)
            if groups and groups[0].disease:  # a population stands in the row of each disease
                alone = np.array([group.disease == groups[0].disease for group in groups])[own]
                whole |= {m: grid for m, grid in grids(at[alone]).items() if m not in OF_THE_DISEASE}
            parts = (
                {group: grids(at[each]) for group, each in zip(groups, positions(own, len(groups)), strict=True)}
                if groups
                else {}
            )
            found[name] = CaseData(
                names, calendar.on(scale), first, whole, _shared_once(parts), covariates, listed=listed
            )
        return side_by_side(found) if diseases else found[""]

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
        disease="" if diseases else str(table.attrs.get("disease") or _disease(table)),
        cumulative=bool(table.attrs.get("cumulative", "cumulative" in _words(table, "reported_as"))),
        unfinished=unfinished,
        notes=tuple(table.attrs.get("notes", ())),
        warnings=tuple(warnings),
    )


def _calendar(labels: Sequence[str], stated: Weeks | None) -> Calendar:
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


def _coded(table: pd.DataFrame, name: str, blank: str) -> tuple[Any, tuple[str, ...]]:
    """A column's distinct texts, and which of them each row has."""
    if name not in table:
        return np.zeros(len(table), dtype=np.intp), (blank,)
    codes, distinct = pd.factorize(table[name], use_na_sentinel=False)
    again, texts = pd.factorize(pd.Series(distinct).astype(str).astype(object).where(pd.notna(distinct), blank))
    return again[codes], tuple(texts)


def _diseases(table: pd.DataFrame) -> dict[str, Any]:
    """The rows of each disease, if there are several."""
    codes, names = _coded(table, "disease", "?")
    spelt = spellings([name or "?" for name in names])
    again, distinct = pd.factorize(np.array([spelt[name or "?"] for name in names], dtype=object))
    return dict(zip(distinct, positions(again[codes], len(distinct)), strict=True)) if len(distinct) > 1 else {}


def _groups(facets: pd.DataFrame, rows: Any, cells: Any) -> tuple[Any, list[Group]]:
    """The group of each of these rows, and the groups; none if the places and periods tell the rows apart."""
    codes, kinds = np.zeros(len(rows), dtype=np.intp), []
    if not pd.Index(cells).has_duplicates:
        return codes, []
    table = facets.iloc[rows]
    for facet in Group._fields:
        own, names = _coded(table, facet, "?")
        codes = codes * len(names) + own
        kinds.append(names if len(names) > 1 else ("",))
    check_groups(count := math.prod(map(len, kinds)), (1, 1))
    if pd.Index(cells * count + codes).has_duplicates:
        raise WabahError(Message("cases.not_unique"))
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
