"""What the reader says of each table, and of the result."""

import numpy as np
import pandas as pd

from wabah.base.messages import Message
from wabah.surveillance.counts import MEASURES, Counts
from wabah.surveillance.periods import SCALE_NAMES
from wabah.surveillance.reading.choices import Log, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.layout import Layout
from wabah.surveillance.reading.merging import measure_name
from wabah.surveillance.reading.tables import Table

_ROLES = {
    "time": "cases.role_period", "place": "cases.role_place", "sex": "cases.role_sex", "age": "cases.role_age",
    "disease": "cases.role_disease", "status": "cases.role_status",
}  # fmt: skip


def describe_table(table: Table, layout: Layout, keys: list[Column]) -> str:
    """Which column was taken for what."""

    def names(columns: list[Column]) -> list[object]:
        quoted = [f"'{column.heading}'" for column in columns]
        return [*quoted] if len(quoted) <= 4 else [f"{quoted[0]} … {quoted[-1]} ({len(quoted)})"]

    groups: dict[str, list[Column]] = {
        Message(key): [column for column in keys if column.role == role] for role, key in _ROLES.items()
    }
    for index, measure in enumerate(MEASURES):
        groups[measure_name(index)] = [c for c in layout.values if c.measure == measure and c.role != "total"]
    used = {*keys, *layout.values}
    unused = [column for column in layout.columns if column not in used]
    items = [Message("cases.role", role=role, names=names(columns)) for role, columns in groups.items() if columns]
    where = Message("cases.with_form", where=table.where, form=table.sheet.form) if table.sheet.form else table.where
    if unused and layout.values:
        return Message(
            "cases.columns_and_unused", where=where, items=items, unused=some([f"'{c.heading}'" for c in unused], 12)
        )
    return Message("cases.columns", where=where, items=items)


def describe_result(counts: Counts, kept: np.ndarray, table: pd.DataFrame, log: Log) -> None:
    """The size and the totals of the table, for comparing with the files; and what it lacks."""
    parts = ~table["place"].isin(table.attrs["aggregates"]).to_numpy()
    columns = (table[measure].to_numpy(np.float64, na_value=np.nan)[parts] for measure in MEASURES[:2])
    sums = [
        Message("cases.amount", value=int(np.nansum(column)), measure=measure_name(index))
        for index, column in enumerate(columns)
        if not np.isnan(column).all()
    ]
    cases = counts["cases"][kept]
    reported = np.flatnonzero(~np.isnan(cases).all(axis=0))
    if not len(reported):
        log.warnings.append(Message("cases.no_cases_at_all"))
        return
    cases, labels = cases[:, reported[0] : reported[-1] + 1], counts.labels[reported[0] : reported[-1] + 1]
    unit = Message(SCALE_NAMES[counts.calendar.scale])
    fields = {"places": int(kept.sum()), "periods": len(labels), "first": labels[0], "last": labels[-1]}
    log.notes.append(Message("cases.result", unit=unit, sums=sums, **fields))
    if missing := int(np.isnan(cases).sum()):
        log.notes.append(Message("cases.missing", count=missing, total=cases.size))
    idle_rows = np.isnan(cases).all(axis=1)
    if idle := np.array(counts.places)[kept][idle_rows].tolist():
        log.warnings.append(Message("cases.places_without_cases", names=some([f"'{name}'" for name in idle])))
    deadly = np.nansum(counts["deaths"][kept], axis=1) > np.where(idle_rows, np.inf, np.nansum(cases, axis=1))
    if deadly.any():
        log.warnings.append(Message("cases.more_deaths", count=int(deadly.sum())))
    if stray := _stray_period(np.array(counts.labels)[reported].tolist()):
        log.warnings.append(Message("cases.stray_period", period=stray))
    if len(excess := np.argwhere(counts["cases"][kept] > counts["population"][kept])):
        log.warnings.append(Message("cases.more_than_people", count=len(excess)))


def _stray_period(labels: list[str]) -> str:
    """The first or the last period, if it lies years away from all the others, as a mistyped year does."""
    years = [int(label[:4]) for label in labels]
    if len(years) < 3:
        return ""
    far = 1 + 2 * int(np.median(np.diff(years)))
    return labels[0] if years[1] - years[0] > far else labels[-1] if years[-1] - years[-2] > far else ""
