"""A layout file laid over the sheets. A sheet whose headings are not the file's is refused."""

from collections.abc import Iterator
from contextlib import suppress
from copy import deepcopy

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.limits import MAX_ROWS, ReadingBudget
from wabah.surveillance.reading.choices import Log, NoTable, some
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.detection.columns import heading_times, moment_of
from wabah.surveillance.reading.detection.guess import Content, Draft, Guess
from wabah.surveillance.reading.detection.headings import find_tables, repeats_of
from wabah.surveillance.reading.files.sheets import Sheet, letter
from wabah.surveillance.reading.layout import (
    COUNT,
    SET_ASIDE,
    UNCOUNTED,
    TableLayout,
)
from wabah.surveillance.reading.moments import Moment
from wabah.surveillance.reading.stated import OTHERS, Entry, Stated, letter_span, names_of
from wabah.surveillance.reading.tables import HIDDEN, SheetTable, block_of, filled_rows, name_of, parts_of, table_at
from wabah.surveillance.reading.vocabulary import place_key

_FIRST_ROWS = 3


class _Misfit(WabahError):
    """Why an entry does not fit a table."""


def fitted_tables(stated: Stated, sheet: Sheet, budget: ReadingBudget, *, several: bool) -> list[Draft]:
    """The tables where the file says that they are; or else, if rows were added above, where they are found."""
    entries = [entry for entry in stated.entries if entry.is_for({"sheet": sheet.name, "file": sheet.file})]
    inside = [entry for entry in entries if max(entry.headings, default=0) < len(sheet.grid)]
    tables = [table for area in dict.fromkeys(e.area for e in inside) for table in _tables(sheet, area, inside, budget)]
    if not tables:
        with suppress(NoTable):
            tables = list(find_tables(sheet, budget, {}))
    try:
        if not (tables := tables or [_beginning(sheet, entry) for entry in inside[:1]]):
            raise _Misfit(Message("cases.misfit_names"))
        return [_first_fitted(entries, table, several) for table in tables if len(table.rows)]
    except _Misfit as misfit:
        cause = Message("cases.misfit", where=name_of(sheet), layout=stated.name, reason=misfit.args[0])
        raise WabahError(cause, Message("cases.misfit_mend")) from None


def _tables(
    sheet: Sheet, area: tuple[int, int] | None, entries: list[Entry], budget: ReadingBudget
) -> Iterator[SheetTable]:
    """Those in an area whose headings stand where an entry says, and those below them that repeat the headings."""
    ends = {}
    for entry in (entry for entry in entries if entry.area == area):
        with suppress(_Misfit):
            _fitted(entry, _beginning(sheet, entry), several=False)
            ends[entry.headings] = entry.settings["last_row"] or MAX_ROWS
    if not ends:
        return
    headers = {min(header, default=0): header for header in ends}
    block = block_of(sheet, min(headers), area) if area else sheet
    rows = filled_rows(block)
    for header in ends:
        for top in repeats_of(block, rows, header):
            shifted = (row - header[0] + top for row in header)
            headers.setdefault(top, tuple(row for row in shifted if row < len(block.grid)))
    budget.spend(sheet.file, tables=len(headers))
    tops = sorted(headers)
    for top, part in zip(tops, parts_of(block, rows, tops[1:]), strict=True):
        yield table_at(block, part[part < ends.get(headers[top], max(ends.values()))], headers[top], area)


def _beginning(sheet: Sheet, entry: Entry) -> SheetTable:
    """The first rows under an entry's headings."""
    block = block_of(sheet, min(entry.headings, default=0), entry.area) if entry.area else sheet
    rows = filled_rows(block)
    rows = rows[: (rows <= max(entry.headings, default=-1)).sum() + _FIRST_ROWS]
    return table_at(block, rows[rows < (entry.settings["last_row"] or MAX_ROWS)], entry.headings, entry.area)


def _first_fitted(entries: list[Entry], table: SheetTable, several: bool) -> Draft:
    misfits = []
    for entry in (entry for entry in entries if entry.is_for(names_of(table))):
        try:
            return _fitted(entry, table, several=several)
        except _Misfit as misfit:
            misfits.append(misfit)
    raise misfits[0] if misfits else _Misfit(Message("cases.misfit_names"))


def _fitted(entry: Entry, table: SheetTable, *, several: bool) -> Draft:
    """Each of the table's columns must be the entry's, and each that the entry needs must be there."""
    draft: Draft = TableLayout(table, [], **deepcopy(entry.settings))
    if len(table.header_rows) != len(entry.headings):
        raise _Misfit(Message("cases.misfit_rows", count=len(table.header_rows), stated=len(entry.headings)))
    try:
        times = heading_times(Context.of(table, several), draft, Log())
    except WabahError as error:
        raise _Misfit(error.args[0]) from None
    by_heading = {place_key(key): key for key in entry.columns if key[:1] != "$"}
    by_letter = {index: key for key in entry.columns if key[:1] == "$" for index in range(*letter_span(key))}
    seen = {OTHERS}
    for index, cells in table.headings.items():
        heading, (when, pattern), content = table.heading(index), moment_of(cells, times), Content(table, index)
        named = (by_heading.get(place_key(text)) for text in (heading, pattern) if cells)
        seen.add(key := by_letter.get(index) or next(filter(None, named), OTHERS))
        remarks = not cells and not (content.cells and content.numeric)
        fields = dict(entry.columns.get(key) or ({"role": "ignore"} if remarks else {}))
        if not fields or place_key(fields.pop("heading", heading)) != place_key(heading):
            name = HIDDEN if len(times) == 1 and any(each.day for each in times.values()) else heading  # a patient's?
            raise _Misfit(Message("cases.misfit_column", column=letter(index), name=name if cells else ""))
        fields.setdefault("moment", when if fields["role"] in (COUNT, *SET_ASIDE) else Moment())
        draft.columns.append(Guess(index, heading, content=content, **fields))
    needed = (key for key, fields in entry.columns.items() if fields["role"] not in (*UNCOUNTED, *SET_ASIDE))
    if lacking := [f"'{key}'" for key in needed if key not in seen]:
        raise _Misfit(Message("cases.misfit_lacking", names=some(lacking)))
    return draft
