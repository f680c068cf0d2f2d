"""``wabah.read_cases``."""

import numbers
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from wabah.base.errors import WabahError
from wabah.base.files import Loaded
from wabah.base.messages import Message
from wabah.library.series import series_path
from wabah.surveillance.limits import Budget, check_files, check_places
from wabah.surveillance.periods import SCALE_NAMES, SCALES, WEEKS, Calendar, Scale, Weeks
from wabah.surveillance.reading import merging, tidying
from wabah.surveillance.reading.account import describe_result, describe_table
from wabah.surveillance.reading.aggregates import find_sums
from wabah.surveillance.reading.choices import Choices, Log, NoTable
from wabah.surveillance.reading.columns import check_named, read_columns
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.layout import find_layout
from wabah.surveillance.reading.line_list import read_line_list
from wabah.surveillance.reading.moments import is_year
from wabah.surveillance.reading.notes import merged
from wabah.surveillance.reading.places import unify, warn_of_lookalikes
from wabah.surveillance.reading.records import Records
from wabah.surveillance.reading.sheets import Sheet, read_sheets
from wabah.surveillance.reading.table_reader import TableReader
from wabah.surveillance.reading.tables import Table, find_tables

File = str | os.PathLike[str] | Loaded
Names = str | Sequence[str] | None
_ALLOWED = {
    "dates": ("day-first", "month-first"),
    "decimal": (".", ","),
    "dash": ("missing", "zero"),
    "weeks": WEEKS,
    "by": SCALES,
}


def read_cases(
    *files: File | Iterable[File],
    year: int | None = None,
    sheet: Names = None,
    disease: Names = None,
    status: Names = None,
    place: Names = None,
    total: Names = None,
    not_total: Names = None,
    place_column: str | None = None,
    period_column: str | None = None,
    cases_column: str | None = None,
    deaths_column: str | None = None,
    population_column: str | None = None,
    patients_column: str | None = None,
    cumulative: bool | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    weeks: Weeks | None = None,
    by: Scale | None = None,
) -> pd.DataFrame:
    """Spreadsheets (CSV, TSV, xlsx, xls, ods) or a bundled series as one tidy table.

    The columns are ``place``, ``period``, ``cases``, ``deaths`` and ``population``; an unknown count is ``<NA>``.
    ``attrs["notes"]`` says how the files were read, and ``attrs["warnings"]`` what deserves a second look.
    ``attrs["disease"]`` is the one disease that was named or chosen, or empty. Where the files leave a choice, a
    WabahError names the option that settles it; the options are those of ``wabah cases``.
    """
    choices = Choices(
        year=year, sheet=_several(sheet), disease=_several(disease), status=_several(status), place=_several(place),
        total=_several(total), not_total=_several(not_total), place_column=place_column, period_column=period_column,
        cases_column=cases_column, deaths_column=deaths_column, population_column=population_column,
        patients_column=patients_column, cumulative=cumulative, dates=dates, decimal=decimal, dash=dash,
        weeks=weeks, by=by,
    )  # fmt: skip
    given = [
        each
        for file in files
        for each in (file if isinstance(file, Iterable) and not isinstance(file, str) else [file])
    ]
    _check(given, choices)
    log = Log()
    paths = [file if isinstance(file, Loaded) else series_path(file) or Path(file) for file in given]
    records = _read_files(paths, choices, log)
    table = _tidy(records, choices, log)
    table.attrs |= {"notes": merged(log.notes), "warnings": merged(log.warnings)}
    return table


def exported(table: pd.DataFrame) -> pd.DataFrame:
    """The tidy table as it is saved: without the counts that only the yearly rates use."""
    return table.drop(columns=["recovered", "births", "all_deaths"], errors="ignore")


def _several(names: Names) -> tuple[str, ...]:
    return () if names is None else tuple(map(str, names if isinstance(names, list | tuple) else [names]))


def _check(files: Sequence[object], choices: Choices) -> None:
    if not files or not all(isinstance(file, str | os.PathLike | Loaded) for file in files):
        raise WabahError(Message("cases.needs_files"))
    check_files(len(files))
    if choices.year is not None and not (isinstance(choices.year, numbers.Integral) and is_year(choices.year)):
        raise WabahError(Message("cases.bad_year", value=str(choices.year)))
    for option, allowed in _ALLOWED.items():
        if (value := getattr(choices, option)) is not None and value not in allowed:
            raise WabahError(
                Message("cases.bad_option", option=option, value=str(value), choices=[f"'{a}'" for a in allowed])
            )


def _read_files(paths: list[Path | Loaded], choices: Choices, log: Log) -> Records:
    records = Records()
    books = [read_sheets(path, records.budget) for path in paths]
    log.warnings += [warning for book in books for sheet in book for warning in sheet.warnings]
    unsaved = [_unsaved_formulas(book) for book in books]
    names = list(dict.fromkeys(sheet.name for book in books for sheet in book if sheet.name))
    if wanted := {merging.matching(name, names, "sheet") for name in choices.sheet}:
        books = [[sheet for sheet in book if sheet.name in wanted or not sheet.name] for book in books]
    found = [_tables(book, records.budget) for book in books]
    check_named([table for tables, _ in found for table in tables], choices)
    for path, (tables, refusals), formulas in zip(paths, found, unsaved, strict=True):
        before = len(records.tables)
        for table in tables:
            try:
                _read_table(Context.of(table, len(tables) > 1), records, choices, log)
            except NoTable as refusal:
                refusals.append(refusal)
        if len(records.tables) == before and (refusals or not wanted):
            causes = refusals[0].args if refusals else [Message("cases.all_empty", where=path.name)]
            raise NoTable(*(formulas or causes))
        log.warnings += formulas
        log.warnings += [Message("cases.skipped", reason=refusal.args[0]) for refusal in refusals]
    return records


def _unsaved_formulas(book: list[Sheet]) -> list[str]:
    return [Message("cases.unsaved_formulas", where=sheet.file) for sheet in book[:1] if sheet.unsaved_formulas]


def _tables(book: list[Sheet], budget: Budget) -> tuple[list[Table], list[NoTable]]:
    tables, refusals = [], []
    for sheet in (sheet for sheet in book if sheet.grid.any()):
        try:
            tables += [table for table in find_tables(sheet, budget) if len(table.rows)]
        except NoTable as refusal:
            refusals.append(refusal)
    return tables, refusals


def _read_table(context: Context, records: Records, choices: Choices, log: Log) -> None:
    position = len(log.notes)
    layout = find_layout(context, read_columns(context, choices, log))
    records.headings += [column.heading for column in layout.values]
    records.budget.spend(context.table.sheet.file, values=len(context.table.rows) * len(layout.values))
    if layout.values:
        keys = TableReader(context, layout, records, choices, log).read()
    else:
        keys = read_line_list(context, layout, records, choices, log)
    log.notes.insert(position, describe_table(context.table, layout, keys))


def _tidy(records: Records, choices: Choices, log: Log) -> pd.DataFrame:
    check_places(len(records.places))
    frame = pd.concat(records.frames, ignore_index=True)
    records.frames.clear()
    spelt, aggregates = unify(list(records.places), log)
    frame = frame[frame["period"].to_numpy() != 0]
    for facet in ("disease", "status"):
        frame = merging.choose(frame, records, facet, getattr(choices, facet), log)
    codes, distinct = pd.factorize(pd.factorize(np.array(spelt, dtype=object))[0][frame["place"]])
    frame, names = frame.assign(place=codes), np.array(list(dict.fromkeys(spelt)), dtype=object)[distinct].tolist()
    frame = merging.add_up(merging.without_repeats(frame, records, names, log), records, names, log)
    frame, weeks = tidying.choose_weeks(frame, records.weeks, choices, log)
    warn_of_lookalikes(frame, names, log)
    scales = frame["period"].to_numpy() // 10**8
    parts = [
        tidying.on_scale(frame[scales == i], names, Calendar(s, weeks))
        for i, s in enumerate(SCALES)
        if (scales == i).any()
    ]
    if not parts:
        raise WabahError(Message("cases.only_population"))
    (counts, mentioned), *coarser = parts

    summable = np.hstack([counts["cases"], counts["deaths"]])
    totals, aggregates = find_sums(summable, names, aggregates, choices, log)
    counts, running = tidying.without_running_totals(counts, bool(frame["cumulative"].any()), choices, log)
    for index, (coarse, _) in enumerate(coarser):
        counts, rest = tidying.with_coarser(counts, coarse, log)
        coarser[index] = rest, np.asarray(~np.isnan(list(rest.values.values())).all(axis=0))
    counts = tidying.with_timeless(counts, frame)
    if choices.by and choices.by != counts.calendar.scale:
        if SCALES.index(choices.by) < SCALES.index(counts.calendar.scale):
            raise WabahError(
                Message("cases.cannot_refine", unit=Message(SCALE_NAMES[counts.calendar.scale]), by=choices.by)
            )
        counts = replace(counts, coarser={rest.calendar.scale: rest for rest, _ in coarser})
        counts, mentioned = tidying.coarsened(
            counts, mentioned, choices.by, running or bool(frame["listed"].any()), log
        )
        coarser = [part for part in coarser if SCALES.index(part[0].calendar.scale) > SCALES.index(choices.by)]

    if names == [""] and len(choices.place) == 1:  # files without a place take the one that is given
        names = [*choices.place]
    offered = [name for name in names if name not in totals]
    chosen = {merging.matching(name, offered, "place") for name in choices.place} or set(offered)
    kept = np.array([name in chosen for name in names]) & np.any(
        [marks.any(axis=1) for _, marks in ((counts, mentioned), *coarser)], axis=0
    )
    parts = [(replace(each, places=tuple(names)), marks) for each, marks in ((counts, mentioned), *coarser)]
    table = tidying.to_frame(parts, kept)
    table.attrs = {
        "weeks": weeks,
        "aggregates": tuple(sorted(aggregates & chosen)) if chosen - aggregates else (),
        "cumulative": running,
        "disease": merging.disease_of(records, choices.disease),
    }
    describe_result(parts[0][0], kept, table, log)
    return table
