"""A ``Layout`` as a short TOML file, for a person to edit and to use again.

Columns are named by their headings and rows by their labels, so that next month's sheet still fits.
"""

import re
from collections import Counter
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message, translate
from wabah.model.writer import toml_block
from wabah.surveillance.reading.choices import Log
from wabah.surveillance.reading.context import Context
from wabah.surveillance.reading.detection.columns import heading_times, moment_of
from wabah.surveillance.reading.files.sheets import letter
from wabah.surveillance.reading.layout import COUNT, OPEN, SET_ASIDE, Column, Layout, TableLayout
from wabah.surveillance.reading.moments import HALF, QUARTER, Moment
from wabah.surveillance.reading.stated import FACETS, FLAGS, NAMES, OTHERS, SETTINGS, TITLE, names_of
from wabah.surveillance.reading.vocabulary import place_key

Entry = dict[str, Any]
_MONTHS = ("", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def layout_text(layout: Layout, lang: str = "en", doubt: WabahError | None = None) -> str:
    """With a ``doubt``, the layout is a draft as far as it was settled."""
    remarks = [translate(Message("cases.layout_head"), lang)]
    if doubt:
        remarks += ["", translate(Message("cases.layout_draft"), lang), translate(doubt.args[0], lang)]
    top = {
        "format": 1,
        "weeks": layout.weeks,
        "cumulative": False if layout.cumulative == () else layout.cumulative,
        "anew_each_year": layout.anew,
        "differenced": layout.differenced or None,
        "skip": tuple(dict.fromkeys(layout.skipped)) or None,
    }
    blocks = ["".join(f"# {line}".rstrip() + "\n" for line in "\n".join(remarks).split("\n")), toml_block("", top)]
    if layout.places is not None:
        blocks.append(toml_block("[places]", {name: role for name, role in layout.places.items() if name}))
    for entry in _entries(layout.tables):
        columns, rows = entry.pop("columns"), entry.pop("rows")
        blocks += [toml_block("[[table]]", entry), toml_block("[table.columns]", columns)]
        blocks += [toml_block("[table.rows]", rows)] if rows else []
    return "\n".join(blocks)


def _entries(tables: list[TableLayout[Column]]) -> list[Entry]:
    """One for all tables that are alike. Those whose headings are the same, but mean something else, say where they
    stand."""
    groups: list[tuple[Entry, list[TableLayout[Column]]]] = []
    for table in tables:
        entry = _entry(table)
        for known, members in groups:
            if _is_alike(known, entry):
                known |= {key: value for key, value in entry.items() if known[key] is None}
                known["rows"] = entry["rows"] | known["rows"]
                members.append(table)
                break
        else:
            groups.append((entry, [table]))
    entries = []
    for entry, members in groups:
        rivals = [
            table
            for other, own in groups
            if other is not entry and other["columns"].keys() == entry["columns"].keys()
            for table in own
        ]
        patterns = {tuple(_apart(table, rivals).items()): None for table in members} if rivals else {(): None}
        entries += [dict(pattern) | entry for pattern in patterns]
    return entries


def _is_alike(first: Entry, second: Entry) -> bool:
    """But for where their headings stand, and for what only one of them needed to have said."""
    rows = first["rows"] | second["rows"]
    if rows != second["rows"] | first["rows"] or any(name[:1] == "$" for name in rows):
        return False
    differing = {key for key in first if first[key] != second[key]} - {"rows", "headings"}
    unsaid = {key for key in ("dates", "decimal", "until") if None in (first[key], second[key])}
    return differing <= unsaid and len(first["headings"]) == len(second["headings"])


def _apart(table: TableLayout[Column], rivals: list[TableLayout[Column]]) -> dict[str, str]:
    """A pattern for the sheet's name, the file's or the title, that fits this table and none of the others."""
    own, others = names_of(table.table), [names_of(each.table) for each in rivals]
    exact = {key: re.sub(r"([*?[])", r"[\1]", text) for key, text in own.items()}
    for patterns in ({key: re.sub(r"\d+", "*", text) for key, text in exact.items()}, exact):
        for key in NAMES:
            if not any(fnmatchcase(names[key].casefold(), patterns[key].casefold()) for names in others):
                return {key: patterns[key]}
    return exact


def _entry(layout: TableLayout[Column]) -> Entry:
    table = layout.table
    given = {"year": layout.year, "period": layout.part and _period_text(layout.part)}
    given |= {name: getattr(layout, name) for name in ("place", "disease", "sex")}
    return {
        "headings": tuple(row + 1 for row in table.header_rows),
        "area": table.area and f"{letter(table.area[0])}:{letter(table.area[1] - 1)}",
        "last_row": layout.last_row,
        "until": TITLE if "until" in layout.titled else layout.until and _period_text(layout.until),
        **{name: getattr(layout, name) or None for name in (*FLAGS, *SETTINGS, "unknown", "died")},
        **{key: TITLE if key.replace("period", "part") in layout.titled else value for key, value in given.items()},
        "columns": _columns(layout),
        "rows": layout.named_rows,
    }


def _period_text(when: Moment) -> str:
    if when.week:
        part = f"W{when.week:02}"
    elif when.span in (QUARTER, HALF):
        part = f"Q{when.month // 3 + 1}" if when.span == QUARTER else f"semester {when.month // 6 + 1}"
    else:
        part = f"{when.day or ''} {_MONTHS[when.month]}"
    return f"{part} {when.year or ''}".strip()


def _columns(layout: TableLayout[Column]) -> dict[str, Any]:
    """By their headings, with whatever names a period in them left open; by letter where that does not do."""
    table, times = layout.table, {}
    columns = layout.columns or [Column(index, table.heading(index), OPEN) for index in table.headings]
    with suppress(WabahError):
        times = heading_times(Context.of(table, several=False), layout, Log())
    found = {column: moment_of(table.headings[column.index], times) for column in columns}
    said = {column: _said(column, found[column][0]) for column in columns}
    meanings = Counter(pattern for pattern, _ in {(place_key(found[c][1]), repr(said[c])) for c in columns})
    uses, entries = Counter(place_key(column.heading) for column in columns), {}
    for column in columns:
        pattern, own, headed = found[column][1], said[column], bool(table.headings[column.index])
        shared = meanings[place_key(pattern)] == 1 and (pattern != column.heading or column.role == "ignore")
        key = pattern if shared else column.heading
        if not headed or not (shared or uses[place_key(key)] == 1) or key[0] == "$" or key == OTHERS:
            key = f"${letter(column.index)}"
            own |= {"heading": column.heading} if headed else {}
        entries[key] = own if len(own) > 1 else own["role"]
    return entries


def _said(column: Column, in_heading: Moment) -> dict[str, Any]:
    counts = column.role in (COUNT, *SET_ASIDE)
    fields = {
        "role": (column.measure or OPEN) if column.role == COUNT else column.role,
        "of": column.measure if column.role in SET_ASIDE and column.measure != "cases" else None,
        **{facet: getattr(column, facet) or None for facet in FACETS if column.role not in ("ignore", "covariate")},
        "period": _period_text(column.moment) if counts and column.moment != in_heading else None,
        "times": column.factor if counts and column.factor != 1 else None,
        "running": (column.role == "total" and column.cumulative) or None,
        "fill": column.fill or None,
    }
    return {key: value for key, value in fields.items() if value is not None}
