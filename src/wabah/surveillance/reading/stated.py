"""A layout file, read and laid over the sheets. A sheet whose headings are not the file's is refused."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from wabah.base.errors import WabahError, suggestion
from wabah.base.files import Loaded, decode, read_bytes
from wabah.base.messages import Message
from wabah.model import fields as kinds
from wabah.model.document import Document
from wabah.model.fields import Fields
from wabah.model.problems import Mistake, ModelError, quoted
from wabah.surveillance.case_data import MEASURES, OF_THE_DISEASE
from wabah.surveillance.limits import MAX_COLUMNS, MAX_LAYOUT_BYTES, MAX_ROWS, Budget
from wabah.surveillance.reading.choices import WORDS, Log, NoTable, some
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.detection.columns import Content, Draft, Guess, heading_times, moment_of
from wabah.surveillance.reading.detection.headings import find_tables, repeats_of
from wabah.surveillance.reading.detection.rows import ROW_ROLES
from wabah.surveillance.reading.files.sheets import Sheet, letter
from wabah.surveillance.reading.files.xlsx import column_number
from wabah.surveillance.reading.layout import (
    COUNT,
    LABELS,
    OF_PATIENTS,
    OPEN,
    SET_ASIDE,
    TIMES,
    UNCOUNTED,
    Layout,
    TableLayout,
)
from wabah.surveillance.reading.moments import FIRST_YEAR, LAST_YEAR, Moment, moment
from wabah.surveillance.reading.tables import Table, block_of, filled_rows, name_of, parts_of, table_at
from wabah.surveillance.reading.vocabulary import place_key, sex_in

TITLE = "{title}"  # as a value: read it from the table's title, the sheet's name or the file's name
NAMES = ("sheet", "file", "title")
SETTINGS = ("scale", "dates", "decimal", "dash", "negative", "repeats")
FACETS = ("place", "disease", "status", "age", "sex")
COLUMN_ROLES = (*MEASURES, *TIMES, *LABELS, *OF_PATIENTS, *SET_ASIDE, *UNCOUNTED)
_PLACE_ROLES = ("place", "total", "contains all", "contains some")
_GIVEN = ("year", "period", "place", "disease", "sex")
_LETTERS = re.compile(r"\$?([A-Za-z]{1,3})(?::\$?([A-Za-z]{1,3}))?")


@dataclass
class Entry:
    """One ``[[table]]``. ``columns`` has the fields of a Column under each key, and ``settings`` those of a layout."""

    names: dict[str, str]
    headings: tuple[int, ...]
    area: tuple[int, int] | None
    columns: dict[str, dict[str, Any]]
    settings: dict[str, Any]


@dataclass
class Stated:
    name: str
    layout: Layout
    entries: list[Entry] = field(default_factory=list)

    def drafts(self, sheet: Sheet, budget: Budget, *, several: bool) -> list[Draft]:
        """The tables where the file says that they are; or else, if rows were added above, where they are found."""
        entries = [entry for entry in self.entries if _is_named(entry, {"sheet": sheet.name, "file": sheet.file})]
        tables, misfits = list(self._stated_tables(sheet, entries, budget)), list[str]()
        if not tables:
            with suppress(NoTable):
                tables = list(find_tables(sheet, budget, {}))
        drafts = []
        for table in (table for table in tables if len(table.rows)):
            fitted = [_fitted(entry, table, several) for entry in entries if _is_named(entry, names_of(table))]
            drafts += [each for each in fitted if not isinstance(each, str)][:1]
            misfits += (
                []
                if any(not isinstance(each, str) for each in fitted)
                else fitted[:1] or [Message("cases.misfit_names")]
            )  # type: ignore[arg-type]
        if not tables:
            first = (
                _fitted(entry, _cut(sheet, entry), several)
                for entry in entries
                if max(entry.headings, default=0) < len(sheet.grid)
            )
            misfits = [each for each in first if isinstance(each, str)] or [Message("cases.misfit_names")]
        if misfits:
            raise WabahError(
                Message("cases.misfit", where=name_of(sheet), layout=self.name, reason=misfits[0]),
                Message("cases.misfit_mend"),
            )
        return drafts

    def _stated_tables(self, sheet: Sheet, entries: list[Entry], budget: Budget) -> Iterator[Table]:
        inside = [entry for entry in entries if max(entry.headings, default=0) < len(sheet.grid)]
        for area in dict.fromkeys(entry.area for entry in inside):
            own = [entry for entry in inside if entry.area == area]
            headers = sorted(
                {e.headings for e in own if not isinstance(_fitted(e, _cut(sheet, e), several=False), str)}
            )
            if not headers:
                continue
            block = block_of(sheet, min(headers[0], default=0), area) if area else sheet
            rows, by_top = filled_rows(block), {min(header, default=0): header for header in headers}
            for header in headers:
                for top in repeats_of(block, rows, header):
                    by_top.setdefault(
                        top, tuple(row - header[0] + top for row in header if row - header[0] + top < len(block.grid))
                    )
            budget.spend(sheet.file, tables=len(by_top))
            for top, part in zip(sorted(by_top), parts_of(block, rows, sorted(by_top)[1:]), strict=True):
                last = next(
                    (e.settings["last_row"] for e in own if e.headings == by_top[top] and e.settings["last_row"]),
                    MAX_ROWS,
                )
                yield table_at(block, part[part < last], by_top[top], area)


def names_of(table: Table) -> dict[str, str]:
    return {"sheet": table.sheet.name, "file": table.sheet.file, "title": " ".join(table.titles)}


def _is_named(entry: Entry, names: dict[str, str]) -> bool:
    return all(
        fnmatchcase(names[key].casefold(), pattern.casefold()) for key, pattern in entry.names.items() if key in names
    )


def _cut(sheet: Sheet, entry: Entry) -> Table:
    """The first rows under an entry's headings."""
    block = block_of(sheet, min(entry.headings, default=0), entry.area) if entry.area else sheet
    rows = filled_rows(block)
    return table_at(block, rows[: (rows <= max(entry.headings, default=0)).sum() + 1], entry.headings, entry.area)


def _fitted(entry: Entry, table: Table, several: bool) -> Draft | str:
    """The entry laid over a table, or why it does not fit."""
    settings = {
        key: type(value)(value) if isinstance(value, dict | set) else value for key, value in entry.settings.items()
    }
    draft: Draft = TableLayout(table, [], **settings)
    if len(table.header_rows) != len(entry.headings):
        return Message("cases.misfit_rows", count=len(table.header_rows), stated=len(entry.headings))
    try:
        times = heading_times(Context.of(table, several), draft, Log())
    except WabahError as error:
        return str(error.args[0])
    by_heading = {place_key(key): key for key in entry.columns if key[:1] != "$"}
    by_letter = {index: key for key in entry.columns if key[:1] == "$" for index in range(*_span(key))}
    seen = set()
    for index, cells in table.headings.items():
        heading, (when, pattern), content = table.heading(index), moment_of(cells, times), Content(table, index)
        named = [by_heading.get(place_key(text)) for text in (heading, pattern) if cells]
        key = by_letter.get(index) or next(filter(None, named), "*")
        fields = dict(
            entry.columns.get(key) or ({} if cells or (content.cells and content.numeric) else {"role": "ignore"})
        )
        if not fields or place_key(fields.pop("heading", heading)) != place_key(heading):
            return Message("cases.misfit_column", column=letter(index), name=heading if cells else "")
        seen.add(key)
        counts = fields["role"] in (COUNT, *SET_ASIDE)
        draft.columns.append(
            Guess(index, heading, **{"moment": when if counts else Moment(), **fields}, content=content)
        )
    needed = (key for key, fields in entry.columns.items() if fields["role"] not in (*UNCOUNTED, *SET_ASIDE))
    if lacking := [
        key for key in needed if key not in seen and key != "*" and not (key[0] == "$" and len(table.rows) < 2)
    ]:
        return Message("cases.misfit_lacking", names=some([f"'{key}'" for key in lacking]))
    return draft


def _span(letters: str) -> tuple[int, int]:
    """Of ``$C`` or ``C:F``: the first column, and the one after the last."""
    found = _LETTERS.fullmatch(letters.strip())
    first, last = (column_number(each.encode()) for each in (found[1], found[2] or found[1])) if found else (0, 0)
    if not 0 < first <= last <= MAX_COLUMNS:
        raise Mistake(Message("cases.layout_letters", value=quoted(letters)))
    return first - 1, last


def load_layout(path: Path | Loaded) -> Stated:
    """All of a file's errors are raised together."""
    document = Document(decode(read_bytes(path, MAX_LAYOUT_BYTES), str(path))[0])
    if not document.complete:
        raise ModelError(str(path), document.problems)
    top = Fields(document.data)
    top.allow(("weeks", "cumulative", "anew_each_year", "differenced", "skip", "places", "table"))
    places, tables = top.table("places"), kinds.as_list(top.data.get("table", []))
    layout = Layout(
        skipped=list(top.get("skip", kinds.as_names, ())),
        weeks=top.get("weeks", kinds.one_of(WORDS["weeks"]), None),  # type: ignore[arg-type]
        cumulative=top.get("cumulative", _running, None),
        anew=top.get("anew_each_year", kinds.as_flag, None),
        differenced=top.get("differenced", kinds.as_flag, False),
        places={name: places.get(name, kinds.one_of(_PLACE_ROLES), "") for name in places.data}
        if "places" in top.data
        else None,
    )
    if not tables or not all(isinstance(table, dict) for table in tables):
        top.complain("table" if tables else None, Message("cases.layout_no_table"))
    entries = [
        _entry(Fields(table, ("table", index), top)) for index, table in enumerate(tables) if isinstance(table, dict)
    ]
    if top.mistakes or document.problems:
        raise ModelError(str(path), [*document.problems, *(document.problem(*each) for each in top.mistakes)])
    return Stated(path.name, layout, entries)


def _running(value: object) -> tuple[str, ...]:
    if isinstance(value, bool):
        return OF_THE_DISEASE if value else ()
    return tuple(map(kinds.one_of(OF_THE_DISEASE), kinds.as_names(value)))


def _period(value: object) -> Moment:
    if (found := moment(str(value)) if value != "" else Moment()) is None:
        raise Mistake(Message("cases.layout_period", value=quoted(value)))
    return found


def _role(choices: tuple[str, ...]) -> Callable[[object], str]:
    def convert(value: object) -> str:
        if value not in choices:
            cause = Message("cases.layout_open") if value == OPEN else Message("cases.layout_role", value=quoted(value))
            raise Mistake(
                cause,
                Message("base.choices", names=list(choices)) if value == OPEN else suggestion(str(value), choices),
            )
        return str(value)

    return convert


def _entry(table: Fields) -> Entry:
    table.allow(
        (*NAMES, *SETTINGS, *_GIVEN, "headings", "area", "last_row", "register", "unknown", "died", "columns", "rows")
    )
    titled = {key for key in _GIVEN if table.data.get(key) == TITLE}
    readers: dict[str, Callable[[Any], Any]] = {
        "year": kinds.whole_in(FIRST_YEAR, LAST_YEAR),
        "period": _period,
        "sex": lambda value: sex_in(kinds.as_text(value)) or value,
    }
    given = {key: table.get(key, readers.get(key, kinds.as_text), None) for key in _GIVEN if key not in titled}
    if (part := given.pop("period", None)) and part.year:
        given["year"] = part.year
    rows, columns = table.table("rows"), table.table("columns")
    if not columns.data or "headings" not in table.data:
        table.complain(None, Message("cases.layout_needs"))
    settings = {
        **{key: table.get(key, kinds.one_of(WORDS[key]), None) for key in SETTINGS},
        **given,
        "part": part and part._replace(year=0),
        "titled": {key.replace("period", "part") for key in titled},
        "register": table.get("register", kinds.as_flag, False),
        "last_row": table.get("last_row", kinds.whole_in(1, MAX_ROWS), None),
        **{key: table.get(key, kinds.as_names, ()) for key in ("unknown", "died")},
        "named_rows": {name: rows.get(name, _role((*ROW_ROLES, *MEASURES)), "data") for name in rows.data},
    }
    numbers = table.get("headings", lambda value: [*map(kinds.whole_in(1, MAX_ROWS), kinds.as_list(value))], [])
    return Entry(
        names={key: table.get(key, kinds.as_text, "*") for key in NAMES if key in table.data},
        headings=tuple(sorted({number - 1 for number in numbers})),
        area=table.get("area", lambda value: _span(kinds.as_text(value)), None),
        columns={key: _column(columns, key) for key in columns.data},
        settings=settings,
    )


def _column(columns: Fields, key: str) -> dict[str, Any]:
    data = columns.data[key]
    column = Fields(data if isinstance(data, dict) else {"role": data}, (*columns.place, key), columns)
    column.allow(("role", "of", "heading", "period", "times", "running", "fill", *FACETS))
    column.data.setdefault("role", OPEN)
    if key[:1] == "$":
        Fields({key: key}, columns.place, columns).get(key, _span, None)
    role = column.get("role", _role(COLUMN_ROLES), "ignore")
    fields = {
        "role": COUNT if role in MEASURES else role,
        "measure": role
        if role in MEASURES
        else column.get("of", kinds.one_of(MEASURES), "cases")
        if role in SET_ASIDE
        else "",
        **{name: column.get(name, kinds.as_text, None) for name in ("heading", *FACETS)},
        "moment": column.get("period", _period, None),
        "factor": column.get("times", kinds.whole_in(1, 10**6), None),
        "cumulative": column.get("running", kinds.as_flag, None),
        "fill": column.get("fill", kinds.as_flag, None),
    }
    fields["sex"] = fields["sex"] and (sex_in(fields["sex"]) or fields["sex"])
    return {name: value for name, value in fields.items() if value is not None}
