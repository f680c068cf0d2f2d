"""The sheets in the first step: the one that is shown, the account of its numbers, the pins, and the layout file."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from wabah.app.web.views.asking import Download
from wabah.app.web.views.officer.asks import SheetWindow, Source
from wabah.app.web.views.officer.grid import SheetGrid
from wabah.app.web.views.officer.privacy import key_of, tables_by_sheet
from wabah.app.web.views.officer.readings import attempt, guards, reading_of
from wabah.app.web.views.officer.roles import ROLES, menus, name_of
from wabah.app.web.views.officer.window import position_of
from wabah.base.errors import WabahError
from wabah.base.messages import Message, text
from wabah.reports.blocks import plain
from wabah.surveillance.reading import tables
from wabah.surveillance.reading.choices import Pin
from wabah.surveillance.reading.files.sheets import Sheet
from wabah.surveillance.reading.layout_file import layout_text
from wabah.surveillance.reading.reader import Reading

# Each part of the account, with its colour and its name.
_FATES = {
    "counted": ("cases", "sheet.counted"),
    "totals": ("total", "sheet.in_totals"),
    "not_chosen": ("not_chosen", "sheet.not_chosen"),
    "left_out": ("left_out", "sheet.left_out"),
}
# Besides the very role, the colours in which a pin may end: a "period" may be a month, and a place one not chosen.
_ALSO = {
    "period": ("period",),
    "place": ("place",),
    "data": ("cases", "deaths", "other"),
    "cases": ("not_chosen",),
    "deaths": ("not_chosen",),
}


def sheet_view(source: Source, window: SheetWindow, lang: str) -> dict[str, Any] | None:
    """None if there is nothing to show. Unless a sheet is asked for, it opens where the reading has stopped."""
    if isinstance(reading := attempt(source), WabahError):
        return None
    if not (sheets := [sheet for sheet in reading.books.sheets if sheet.grid.any()]):
        return None
    laid, guarded = tables_by_sheet(reading.layout), guards(source.files)
    grids = {key_of(each): SheetGrid(reading, each, laid[key_of(each)], guarded.get(key_of(each))) for each in sheets}
    stopped, cell = _stopped_at(reading, sheets)
    index = stopped if window.sheet is None else min(window.sheet, len(sheets) - 1)
    sheet, fault = sheets[index], cell if index == stopped else ""
    unread = {key for key, grid in grids.items() if not grid.tables and not reading.refusal}
    return {
        **grids[key_of(sheet)].to_dict(window.at or fault, lang),
        "file": sheet.file,
        "name": sheet.name,
        "index": index,
        "fault": fault,
        "sheets": [
            {"value": at, "label": _label(each, lang, unread=key_of(each) in unread)} for at, each in enumerate(sheets)
        ],
        "menus": menus(lang),
        "account": [] if reading.refusal else _account(reading, lang),
        "has_layout": bool(reading.layout.tables),
        "pins": _pins(source, grids, lang),
    }


def layout_download(source: Source, lang: str) -> Download:
    """A draft, if the reading has stopped."""
    reading = reading_of(source)
    name = text("sheet.layout_file", lang, name=PurePath(reading.books.files[0][0]).stem) + ".toml"
    return Download(name, layout_text(reading.layout, lang, reading.refusal).encode())


def _label(sheet: Sheet, lang: str, *, unread: bool) -> str:
    name = " · ".join(filter(None, key_of(sheet)))
    return plain(Message("sheet.unread", name=name) if unread else name, lang)


def _stopped_at(reading: Reading, sheets: list[Sheet]) -> tuple[int, str]:
    """The sheet and the cell that the refusal names first; or else the first sheet with a table."""
    names = [tables.name_of(sheet) for sheet in sheets]
    for message in _messages(reading.refusal.args if reading.refusal else ()):
        if (where := message.fields.get("where")) in names:
            return names.index(str(where)), str(message.fields["cell"]) if message.key == "cases.cell" else ""
    return next((names.index(table.table.where) for table in reading.layout.tables), 0), ""


def _messages(content: object) -> Iterator[Message]:
    """At any depth, the inner ones first."""
    parts = content.fields.values() if isinstance(content, Message) else content
    for part in () if isinstance(parts, str) or not hasattr(parts, "__iter__") else parts:
        yield from _messages(part)
    if isinstance(content, Message):
        yield content


def _account(reading: Reading, lang: str) -> list[dict[str, str]]:
    sums = reading.account.to_dict()
    return [
        {"kind": kind, "label": text(key, lang), "value": plain(sums[fate], lang)}
        for fate, (kind, key) in _FATES.items()
    ]


def _pins(source: Source, grids: dict[tuple[str, str], SheetGrid], lang: str) -> list[str]:
    """In the order of the ask. A pin that the reading has not followed says so."""
    said = []
    for pin in (Pin(**each.model_dump()) for each in source.reading.pins):
        grid = grids.get((pin.file, pin.sheet))
        at = Message("sheet.row" if pin.at.isdecimal() else "sheet.column", at=pin.at)
        line = Message("sheet.pin", at=at, role=name_of(pin.role, lang))
        if grid and len(grids) > 1:
            line = Message("sheet.pin_in", pin=line, where=_label(grid.sheet, lang, unread=False))
        idle = grid is None or not (grid.reading.refusal or _is_followed(pin, grid))
        said.append(plain(Message("sheet.pin_idle", pin=line) if idle else line, lang))
    return said


def _is_followed(pin: Pin, grid: SheetGrid) -> bool:
    row, column = position_of(pin.at)
    role = grid.column_role(column or 0) if row is None else grid.row_role(row) or "note"
    return role == pin.role or ROLES[role][0] in _ALSO.get(pin.role, ())
