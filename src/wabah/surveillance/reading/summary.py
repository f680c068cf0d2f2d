"""What the reader says of each table, and of the result."""

from collections.abc import Collection
from itertools import combinations, islice

import numpy as np

from wabah.base.messages import Message
from wabah.surveillance.case_data import MEASURES, CaseData
from wabah.surveillance.periods import SCALE_NAMES
from wabah.surveillance.reading.account import ACCOUNTED, Account
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.counting.merging import measure_name
from wabah.surveillance.reading.diseases import are_alike
from wabah.surveillance.reading.layout import COUNT, TIMES, Column, Layout, TableLayout
from wabah.surveillance.reading.vocabulary import UNKNOWN

_ROLES = {
    TIMES: "cases.role_period", ("place", "region"): "cases.role_place", ("sex",): "cases.role_sex",
    ("age", "birth"): "cases.role_age", ("disease",): "cases.role_disease", ("status", "group"): "cases.role_status",
    ("outcome",): "cases.deaths", ("covariate",): "cases.role_covariate",
}  # fmt: skip
_MOST_COMPARED = 100
_FACETS = {"sex": "cases.role_sex", "age": "cases.role_age"}
_GROUPS = {"male": "cases.male", "female": "cases.female", UNKNOWN: "cases.unknown_group"}


def describe_table(layout: TableLayout[Column]) -> str:
    """Which column was taken for what."""

    def names(columns: list[Column]) -> list[object]:
        quoted = [f"'{column.heading}'" for column in columns]
        return [*quoted] if len(quoted) <= 4 else [f"{quoted[0]} … {quoted[-1]} ({len(quoted)})"]

    groups: list[tuple[str, list[Column]]] = [(Message(key), layout.of(*roles)) for roles, key in _ROLES.items()]
    groups[-1:-1] = [(measure_name(each), [c for c in layout.of(COUNT) if c.measure == each]) for each in MEASURES]
    items = [Message("cases.role", role=role, names=names(columns)) for role, columns in groups if columns]
    table, unused = layout.table, [f"'{column.heading}'" for column in layout.of("ignore", "not_chosen")]
    where = Message("cases.with_form", where=table.where, form=table.sheet.form) if table.sheet.form else table.where
    if unused and not layout.register:
        return Message("cases.columns_and_unused", where=where, items=items, unused=some(unused, 12))
    return Message("cases.columns", where=where, items=items)


def doubt_code_pages(layout: Layout, data: CaseData, log: Log) -> None:
    """Show some names as they were read from a text that is not Unicode: only names that are in the result anyway."""
    for table in (each.table for each in layout.tables if each.table.sheet.code_page):
        texts = (*data.places, data.disease, *data.kinds("disease"), *map(table.heading, table.headings))
        if names := [f"'{text[:40]}'" for text in islice((text for text in texts if not text.isascii()), 4)]:
            fields = {"where": table.sheet.file, "encoding": table.sheet.code_page}
            log.warnings.insert(0, Message("cases.code_page", names=some(names, 3), **fields))


def doubt_unsplit(data: CaseData, keep: Collection[str], log: Log) -> None:
    """Point out the cases that are in no row once the age groups or the sexes are kept apart."""
    for facet in (facet for facet in _FACETS if facet in keep and data.kinds(facet)):
        lost = 0
        for each in data.diseases().values():
            parts = sum(np.nan_to_num(each.select(**{facet: name})["cases"]) for name in each.kinds(facet))
            lost += int(np.fmax(each["cases"] - parts, 0).sum())
        if lost:
            log.warnings.append(Message("cases.unsplit", count=lost, facet=Message(_FACETS[facet])))


def describe_result(data: CaseData, account: Account, log: Log) -> None:
    """The size and the totals of the table, for comparing with the files; and what it lacks."""
    parts = [row for row, name in enumerate(data.places) if name not in data.contains]
    reported = np.flatnonzero(~np.isnan(data["cases"]).all(axis=0))
    if not len(reported):
        log.warnings.append(Message("cases.no_cases_at_all"))
        return
    cases, labels = data["cases"][:, reported[0] : reported[-1] + 1], data.labels[reported[0] : reported[-1] + 1]
    unit = Message(SCALE_NAMES[data.calendar.scale])
    fields = {"places": len(data.places), "periods": len(labels), "first": labels[0], "last": labels[-1]}
    if data.apart:
        _describe_diseases(data.diseases(), log)
    else:
        log.notes += _by_group(data, parts)
    if (fates := account.to_dict())["counted"] != sum(fates.values()):
        log.notes.append(Message("cases.account", whole=sum(fates.values()), **fates))
    log.notes.append(Message("cases.result", unit=unit, sums=_sums(data, parts), **fields))
    if missing := int(np.isnan(cases).sum()):
        log.notes.append(
            Message("cases.missing_reports" if data.apart else "cases.missing", count=missing, total=cases.size)
        )
    idle_rows = np.isnan(cases).all(axis=1)
    if idle := np.array(data.places)[idle_rows].tolist():
        log.warnings.append(Message("cases.places_without_cases", names=some([f"'{name}'" for name in idle])))
    deadly = np.nansum(data["deaths"], axis=1) > np.where(idle_rows, np.inf, np.nansum(cases, axis=1))
    if deadly.any():
        log.warnings.append(Message("cases.more_deaths", count=int(deadly.sum())))
    if len(excess := np.argwhere(data["cases"] > data["population"])):
        log.warnings.append(Message("cases.more_than_people", count=len(excess)))


def _describe_diseases(diseases: dict[str, CaseData], log: Log) -> None:
    """Name them, and point out two with like names of which one takes over from the other."""
    log.notes.append(Message("cases.result_diseases", count=len(diseases), names=some(list(diseases), 40)))
    known = {name: ~np.isnan(each["cases"]).all(axis=0) for name, each in diseases.items()}
    broken = [name for name, periods in known.items() if periods.any() and not periods.all()][:_MOST_COMPARED]
    for one, other in combinations(broken, 2):
        if not (known[one] & known[other]).any() and are_alike(one, other):
            log.warnings.append(Message("cases.renamed_disease", names=[one, other]))


def _sums(data: CaseData, parts: list[int]) -> list[str]:
    found = {
        measure: np.hstack([each[measure][parts] for each in (data, *data.coarser.values())]) for measure in ACCOUNTED
    }
    known = {measure: int(np.nansum(grid)) for measure, grid in found.items() if not np.isnan(grid).all()}
    return [Message("cases.amount", value=value, measure=measure_name(measure)) for measure, value in known.items()]


def _by_group(data: CaseData, parts: list[int]) -> list[str]:
    said: list[str] = []
    for facet, key in _FACETS.items():
        if 0 < len(names := data.kinds(facet)) <= 12:
            sums = {name: _sums(data.select(**{facet: name}), parts) for name in names}
            items = [Message("cases.of_group", name=group_name(name), sums=own) for name, own in sums.items() if own]
            said += [Message("cases.by_group", facet=Message(key), items=items)] if items else []
    return said


def group_name(name: str) -> str:
    """Of a sex or an age group."""
    return Message(_GROUPS[name]) if name in _GROUPS else name
