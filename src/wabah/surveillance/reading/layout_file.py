"""A ``Layout`` as a short TOML file, for a person to edit and to use again.

Columns are named by their headings and rows by their labels, so that next month's sheet still fits.
"""

import re
from collections import Counter
from collections.abc import Mapping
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
from wabah.surveillance.reading.stated import FACETS, NAMES, SETTINGS, TITLE, names_of

Entry = dict[str, Any]


def layout_text(layout: Layout, lang: str = "en", doubt: WabahError | None = None) -> str:
    """With a ``doubt``, the layout is a draft as far as it was settled."""
    remarks = [translate(Message("cases.layout_head"), lang)]
    if doubt:
        remarks += ["", translate(Message("cases.layout_draft"), lang), translate(doubt.args[0], lang)]
    top = {
        "format": 1,
        "weeks": layout.weeks,
        "cumulative": layout.cumulative and tuple(layout.cumulative) or (None if layout.cumulative is None else False),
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
    def agree(key: str) -> bool:
        if key == "rows":
            return all(
                first[key].get(name, role) == role and name[0] != "$" for name, role in second[key].items()
            ) and not any(name[0] == "$" for name in first[key])
        if key == "headings":
            return len(first[key]) == len(second[key])
        return bool(first[key] == second[key]) or (key in ("dates", "decimal") and None in (first[key], second[key]))

    return all(map(agree, first))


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
        "register": layout.register or None,
        **{name: getattr(layout, name) or None for name in (*SETTINGS, "unknown", "died")},
        **{key: TITLE if key.replace("period", "part") in layout.titled else value for key, value in given.items()},
        "columns": _columns(layout),
        "rows": layout.named_rows,
    }


def _period_text(moment: Moment) -> str:
    if moment.day:
        return f"{moment.year or ''}-{moment.month:02}-{moment.day:02}".lstrip("-")
    spans = {QUARTER: f"Q{moment.month // 3 + 1}", HALF: f"semester {moment.month // 6 + 1}"}
    part = (
        f"W{moment.week:02}"
        if moment.week
        else spans.get(moment.span)
        or "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * moment.month - 3 :][: 3 * bool(moment.month)]
    )
    return f"{part} {moment.year or ''}".strip()


def _columns(layout: TableLayout[Column]) -> dict[str, Any]:
    """By their headings, with whatever names a period in them left open; by letter where that does not do."""
    table = layout.table
    if not layout.columns:
        return {
            f"${letter(index)}": {"heading": table.heading(index), "role": OPEN} if cells else OPEN
            for index, cells in table.headings.items()
        }
    times = heading_times(Context.of(table, several=False), layout, Log())  # type: ignore[arg-type]
    found = {column: moment_of(table.headings[column.index], times) for column in layout.columns}
    said = {column: _said(column, found[column][0]) for column in layout.columns}
    meanings: dict[str, set[str]] = {}
    for column in layout.columns:
        meanings.setdefault(found[column][1], set()).add(repr(said[column]))
    uses, entries = Counter(column.heading.casefold() for column in layout.columns), {}
    for column in layout.columns:
        pattern, own = found[column][1], said[column]
        if pattern and len(meanings[pattern]) == 1 and (pattern != column.heading or column.role == "ignore"):
            key = pattern
        elif table.headings[column.index] and uses[column.heading.casefold()] == 1:
            key = column.heading
        else:
            key = "$"
        if key[0] == "$" or key == "*":
            key, own = (
                f"${letter(column.index)}",
                own | ({"heading": column.heading} if table.headings[column.index] else {}),
            )
        entries[key] = own if len(own) > 1 else own["role"]
    return entries


def _said(column: Column, in_heading: Moment) -> Mapping[str, Any] | dict[str, Any]:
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
