"""What was said alike of several files or sheets, said once."""

from collections.abc import Sequence
from typing import Any

from wabah.base.messages import Message
from wabah.surveillance.reading.choices import some

# The fields in which a sentence may differ from table to table, besides where it was, and still be the same remark.
_VARYING = {
    "cases.year_taken": {"year"},
    "cases.part_taken": {"part"},
    "cases.total_rows": {"rows", "count"},
    "cases.line_list": {"count"},
    "cases.day_first": {"text"},
    "cases.dashes": {"count", "address", "text", "cells"},
    "cases.censored": {"count", "address", "text", "cells"},
}
_MOST_NAMED = 3


def merged(remarks: Sequence[str]) -> tuple[str, ...]:
    """The remarks in their order, each at its first place."""
    groups: dict[object, list[Any]] = {}
    for remark in dict.fromkeys(remarks):
        groups.setdefault(_kind(remark), []).append(remark)
    return tuple(group[0] if len(group) == 1 else _as_one(group) for group in groups.values())


def _kind(remark: str) -> object:
    if not isinstance(remark, Message):
        return remark
    if remark.key not in _VARYING and not remark.startswith(f"{remark.fields.get('where')}: "):
        return remark
    free = _VARYING.get(remark.key, set()) | {"where"}
    return remark.key, _form(remark.fields.get("where")), repr([v for k, v in remark.fields.items() if k not in free])


def _form(where: object) -> object:
    return where.fields.get("form") if isinstance(where, Message) else None


def _as_one(group: list[Message]) -> str:
    def all_of(name: str) -> list[Any]:
        return list(dict.fromkeys(each.fields[name] for each in group))

    key, fields = group[0].key, dict(group[0].fields)
    if "where" in fields:
        fields["where"] = _everywhere(all_of("where"))
    if "count" in _VARYING.get(key, ()):
        counts: list[Any] = [each.fields["count"] for each in group]
        fields["count"] = sum(counts)
    if key == "cases.year_taken" and len(years := all_of("year")) > 1:
        return Message("cases.years_taken", years=some([str(year) for year in years], 12), **fields)
    if key == "cases.part_taken" and len(parts := all_of("part")) > 1:
        return Message("cases.parts_taken", parts=_briefly(parts), **fields)
    return Message("cases.total_rows_in_all" if key == "cases.total_rows" else key, **fields)


def _everywhere(wheres: list[Any]) -> str:
    """Several tables in few words: the sheets of one file, or the files."""
    if len(wheres) == 1:
        return wheres[0]  # type: ignore[no-any-return]
    if form := _form(wheres[0]):
        return Message("cases.with_form", where=_everywhere([each.fields["where"] for each in wheres]), form=form)
    located = [
        each.fields if isinstance(each, Message) and "file" in each.fields else {"file": each} for each in wheres
    ]
    files = list(dict.fromkeys(each["file"] for each in located))
    sheets = list(dict.fromkeys(f"'{each['sheet']}'" for each in located if "sheet" in each))
    if not sheets or len(files) == len(wheres):
        return _briefly(files)
    return Message("cases.in_sheets", files=_briefly(files), sheets=_briefly(sheets))


def _briefly(items: list[Any]) -> str:
    if len(items) <= _MOST_NAMED:
        return Message("cases.few", items=items)
    return Message("cases.many", first=items[0], last=items[-1], count=len(items))
