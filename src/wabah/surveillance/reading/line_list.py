"""A list with one row a patient, counted by date, place and disease. Nothing else of it is kept or shown."""

import numpy as np
import pandas as pd

from wabah.base.messages import Message
from wabah.surveillance.reading.choices import Choices, Log, NoTable, some
from wabah.surveillance.reading.columns import Column
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.layout import Layout
from wabah.surveillance.reading.places import Place, finest_first
from wabah.surveillance.reading.records import Records
from wabah.surveillance.reading.rows import Labels, is_note
from wabah.surveillance.reading.sheets import shown
from wabah.surveillance.reading.timeline import Timeline, row_times
from wabah.surveillance.reading.vocabulary import meaning, words

_NO_CASE = {"discarded", "negatif", "negative", "bukan", "excluded"}
_MOST_STATUSES = 8


def read_line_list(context: Context, layout: Layout, records: Records, choices: Choices, log: Log) -> list[Column]:
    """Add a record of one case for each patient, and return the columns that were used."""
    table = context.table
    grid = table.sheet.grid[table.rows]
    first = Labels.of(table, grid[np.arange(len(grid)), (grid != 0).argmax(axis=1)])
    filled = np.count_nonzero(grid, axis=1)
    sparse = filled * 2 <= filled.max()  # a patient may well live in Sumber
    aside = (first.map(is_note, bool) & sparse) | first.map(lambda cell: meaning(shown(cell)).only_total, bool)
    rows = np.flatnonzero(~aside & ((filled > 1) | (len(table.headings) <= 2)))
    if not len(rows):
        raise NoTable(Message("cases.all_empty", where=table.where))
    roles = ("time", "place", "disease", "status", "other")
    labels = {c: Labels.of(table, grid[rows, c.index]) for c in layout.columns if c.role in roles}
    times = row_times(
        context, labels, layout.of("time"), rows, filled[rows] * 2 > np.median(filled[rows]), choices, log
    )
    dated = np.asarray(times.parts.any(axis=1))
    if not dated.all():
        lines = [str(row + 1) for row in table.rows[rows[~dated]][:9]]
        log.warnings.append(
            Message("cases.undated_patients", where=table.where, count=int((~dated).sum()), rows=some(lines))
        )
    # The largest kind of place that differs between patients: the smaller ones come near to an address.
    candidates = finest_first(layout.of("place"), labels, dated) if layout.of("place") else []
    varying = [column for column in candidates if len(set(labels[column].cells) - {""}) > 1]
    place, disease = (varying or candidates)[-1:], layout.of("disease")[:1]
    status = [column for column in layout.of("status") + layout.of("other") if _classifies(labels[column])][:1]
    for column in status:
        column.role = "status"
    places, diseases, statuses = (
        labels[columns[0]].where(dated) if columns else Labels.constant(default, int(dated.sum()))
        for columns, default in ((place, context.place), (disease, context.disease), (status, ""))
    )
    everyone = np.ones(dated.sum(), dtype=bool)
    periods = Timeline(context, choices, log, exact_days=True).periods(
        times.parts[dated], None, everyone, ~everyone, ""
    )
    patients = pd.DataFrame(
        {
            "place": places.map(lambda cell: records.place(Place(shown(cell))), np.int32),
            "disease": diseases.map(lambda cell: records.text(shown(cell) or "?" * bool(disease)), np.int32),
            "status": statuses.map(lambda cell: records.text(shown(cell) or "?" * bool(status)), np.int32),
            "period": periods,
        }
    )
    counts = patients.value_counts(sort=False).reset_index(name="value").astype({"value": np.float64})
    records.add(table, **{str(name): column for name, column in counts.items()}, listed=True)
    log.notes.append(Message("cases.line_list", where=table.where, count=len(patients)))
    if outcomes := [f"'{c.heading}'" for c in layout.columns if _tells_of_deaths(c, labels.get(c))]:
        log.warnings.append(Message("cases.listed_deaths", where=table.where, names=some(outcomes)))
    return [*times.used, *place, *disease, *status]


def _tells_of_deaths(column: Column, labels: Labels | None) -> bool:
    """By its heading, or as one of a few outcomes."""
    cells = labels.cells if labels and len(labels.cells) <= _MOST_STATUSES else []
    return any(meaning(text).measure == "deaths" for text in (column.heading, *map(shown, cells)))


def _classifies(labels: Labels) -> bool:
    """Whether a column says which patients are suspected, confirmed or discarded, and nothing personal."""
    texts = [shown(cell) for cell in labels.cells if cell != ""]
    known = [text for text in texts if meaning(text).kind_of_case or _NO_CASE & set(words(text))]
    return len(texts) <= _MOST_STATUSES and len(known) * 2 > len(texts)
