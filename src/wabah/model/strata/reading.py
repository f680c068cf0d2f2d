"""The labels of ``[strata]``, and the values that are given by stratum, in the model or in CSV files."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any

from wabah.base.errors import suggestion
from wabah.base.messages import Message
from wabah.model import fields as kinds
from wabah.model.definition import read_value
from wabah.model.expression import ONE, Expr, T, number
from wabah.model.fields import Fields
from wabah.model.limits import MAX_LABELS, MAX_NAME, MAX_POINTS, MAX_STRATA, MAX_VALUE_CELLS
from wabah.model.problems import Mistake, quoted
from wabah.model.selections import Cells, Strata, selection_text
from wabah.model.series import CsvSheet, make_table, too_many_points
from wabah.model.strata.shapes import unknown_label, unknown_stratum

Labels = tuple[str, ...]
ARRAY_KEYS = ("values", "default", "file", "keys", "column", "times", "time_column", "interpolation", "period")


def read_strata(section: Fields, path: Path | None) -> dict[str, Labels]:
    if len(section.data) > MAX_STRATA:
        section.complain(None, Message("model.too_many", section="strata", limit=MAX_STRATA))
        return {}
    found = {}
    for stratum, given in section.data.items():
        if not isinstance(given, dict):
            found[stratum] = section.get(stratum, _labels, ())
            continue
        (entry := section.table(stratum)).allow(("file", "column"))
        if "file" not in given:
            entry.complain(None, Message("strata.no_labels", name=stratum), Message("strata.labels_form"))
        column = entry.get("column", kinds.as_text, stratum)

        def listed(file: object, column: str = column) -> Labels:
            return _labels(list(dict.fromkeys(_sheet(path, file).texts(column))))

        found[stratum] = entry.get("file", listed, ())
    return found


def _labels(given: object) -> Labels:
    if not (isinstance(given, list) and given and all(type(each) in (str, int) for each in given)):
        raise Mistake(Message("strata.not_labels", value=quoted(given)), Message("strata.labels_form"))
    if len(labels := tuple(str(each).strip() for each in given)) > MAX_LABELS:
        raise Mistake(Message("strata.too_many_labels", limit=MAX_LABELS))
    for label, count in Counter(labels).items():
        if count > 1:
            raise Mistake(Message("model.listed_twice", name=label))
        if not (0 < len(label) <= MAX_NAME and label.isprintable()) or ("'" in label and '"' in label):
            raise Mistake(Message("strata.bad_label", text=quoted(label), limit=MAX_NAME))
    return labels


def _sheet(path: Path | None, file: object) -> CsvSheet:
    if path is None:
        raise Mistake(Message("model.file_from_text"), Message("strata.file_from_text_mend"))
    return CsvSheet.read(path.parent / kinds.as_text(file), titled=False)


def read_by(entry: Fields, strata: Strata) -> Labels | None:
    def checked(given: object) -> Labels:
        by = tuple(map(kinds.as_text, kinds.as_list(given)))
        for stratum in by:
            if stratum not in strata:
                raise unknown_stratum(strata, stratum)
        if len(by) - len(set(by)) > 1:
            raise Mistake(Message("strata.too_often"))
        return by

    return entry.get("by", checked, None)


def read_array(entry: Fields, by: Labels, strata: Strata, path: Path | None) -> tuple[Expr, dict[str, Expr]]:
    """The numbers; and by their selections, the entries that are formulas or follow a table in time."""
    known = len(entry.mistakes)
    default = entry.get("default", read_value, None)
    try:
        if all(strata[stratum] for stratum in by):
            reader = _ArrayReader(entry, by, strata, default is not None)
            given = reader.from_file(path) if "file" in entry.data else reader.inline()
            if len(entry.mistakes) == known:
                return reader.assembled(given, default)
    except Mistake as mistake:
        entry.complain(None, mistake.cause, mistake.mend)
    entry.unread.append(entry.place)
    return ONE, {}


class _ArrayReader:
    def __init__(self, entry: Fields, by: Labels, strata: Strata, has_default: bool) -> None:
        self.entry, self.by, self.strata, self.has_default = entry, by, strata, has_default
        self.name, self.source = str(entry.place[-1]), "values"
        self.ranks = [{label: rank for rank, label in enumerate(strata[stratum])} for stratum in by]
        self.strange: set[str] = set()  # the file's further labels
        self.linear = entry.get("interpolation", kinds.one_of(("linear", "step")), "linear") == "linear"
        self.period = entry.get("period", kinds.as_positive, None)

    def assembled(self, given: dict[Labels, float | Expr], default: Expr | None) -> tuple[Expr, dict[str, Expr]]:
        if default is None and len(given) < math.prod(map(len, self.ranks)):
            lacking = next(labels for labels in product(*self.ranks) if labels not in given)
            cause = Message("strata.lacks", source=self.source, name=self.name + self._selection(lacking))
            for label in (near for own in lacking for near in get_close_matches(own, self.strange, 1, 0.7)):
                raise Mistake(cause, Message("strata.lacks_near", label=label))
            raise Mistake(cause, Message("strata.lacks_mend"))
        if (size := math.prod(map(len, self.ranks))) >= 2**63:  # no position could be stored
            raise Mistake(Message("strata.value_too_large", count=size, limit=MAX_VALUE_CELLS))
        if default is not None and default.op != "number":
            return default, {self._selection(labels): _as_expr(value) for labels, value in given.items()}
        numbers = ((self._position(labels), value) for labels, value in given.items() if isinstance(value, float))
        formulas = {self._selection(labels): value for labels, value in given.items() if isinstance(value, Expr)}
        return Expr("array", (), Cells.of(self.by, numbers, default.value if default else 0.0)), formulas

    def _selection(self, labels: Sequence[str]) -> str:
        return selection_text(tuple(zip(self.by, labels, strict=False)))

    def _position(self, labels: Labels) -> int:
        position = 0
        for ranks, label in zip(self.ranks, labels, strict=True):
            position = position * len(ranks) + ranks[label]
        return position

    def _table(self, times: list[float], values: list[float]) -> Expr:
        return Expr("table", (T,), make_table(times, values, self.linear, self.period))

    def inline(self) -> dict[Labels, float | Expr]:
        times = self.entry.get("times", kinds.as_numbers, None)
        found: dict[Labels, float | Expr] = {}
        for labels, given in self._leaves(self.entry.data.get("values", {}), ()):
            if times is not None:
                found[labels] = self._table(times, kinds.as_numbers(given))
            elif isinstance(given, list | dict):
                raise Mistake(Message("strata.too_deep", name=self.name, by=list(self.by)))
            else:
                found[labels] = value.value if (value := read_value(given)).op == "number" else value
        return found

    def _leaves(self, given: Any, above: Labels) -> Iterator[tuple[Labels, Any]]:
        if len(above) == len(self.by):
            yield above, given
            return
        stratum = self.by[len(above)]
        labels = self.strata[stratum]
        if isinstance(given, list) and len(given) == len(labels):
            given = dict(zip(labels, given, strict=True))
        if not isinstance(given, dict):
            fields = {"name": self.name + self._selection(above), "stratum": stratum, "wanted": len(labels)}
            shape = " × ".join(str(len(ranks)) for ranks in self.ranks)
            cause = Message("strata.wrong_shape", given=len(kinds.as_list(given)), **fields)
            raise Mistake(cause, Message("strata.wrong_shape_mend", shape=shape, by=list(self.by)))
        for label, inner in given.items():
            if label not in self.ranks[len(above)]:
                raise unknown_label(self.strata, stratum, label)
            yield from self._leaves(inner, (*above, label))

    def from_file(self, path: Path | None) -> dict[Labels, float | Expr]:
        sheet, get = _sheet(path, self.entry.data["file"]), self.entry.get
        self.source = sheet.name
        keys, column, clock = get("keys", kinds.as_names, None), get("column", kinds.as_text, None), None
        if keys is None and len(self.by) == 2 and (len(set(self.by)) == 1 or not all(map(sheet.has, self.by))):
            if unused := sorted(self.entry.data.keys() & {"column", "time_column"}):
                raise Mistake(
                    Message("model.needs_key", name=unused[0], needs="keys"), Message("strata.not_square_mend")
                )
            return dict(self._known(self._square(sheet)))
        if len(keys := keys or self.by) != len(self.by):
            raise Mistake(Message("strata.keys_count", given=len(keys), wanted=len(self.by)))
        if clock := get("time_column", kinds.as_text, None):
            keys = (*keys, clock)
        others = sheet.others(keys)
        if column is None and len(others) != 1 and not sheet.has(self.name):
            raise Mistake(Message("strata.which_column", file=sheet.name, names=others), Message("strata.column_mend"))
        values = sheet.numbers(column or (others[0] if len(others) == 1 else self.name))
        rows = zip(*map(sheet.texts, keys[: len(self.by)]), strict=True)
        if not clock:
            return dict(self._known(list(zip(rows, values, strict=True))))
        if len(values) > MAX_POINTS:
            raise too_many_points()
        series: dict[Labels, list[tuple[float, float]]] = {}
        for labels, point in zip(rows, zip(sheet.numbers(clock), values, strict=True), strict=True):
            series.setdefault(labels, []).append(point)
        tables = [(labels, self._table(*map(list, zip(*sorted(own), strict=True)))) for labels, own in series.items()]
        return dict(self._known(tables))

    def _square(self, sheet: CsvSheet) -> list[tuple[Labels, float]]:
        """With the labels of the rows and the columns, or of the columns alone, or of neither."""
        rows, columns = (self.strata[stratum] for stratum in self.by)
        width, headed = len(sheet.header), any(sheet.header)
        bare = width == len(columns) and (not headed or set(sheet.header) == set(columns))
        if (bare and len(sheet.rows) != len(rows)) or not (bare or len(set(sheet.header[1:]) & set(columns)) > 0):
            fields = {"file": sheet.name, "rows": len(sheet.rows), "columns": width, "shape": [len(rows), len(columns)]}
            raise Mistake(Message("strata.not_square", **fields), Message("strata.not_square_mend"))
        if bare and headed and rows == columns != tuple(sheet.header):
            raise Mistake(Message("strata.rows_unlabelled", file=sheet.name), Message("strata.not_square_mend"))
        down = rows if bare else tuple(cells[0] for _, cells in sheet.rows)
        across = enumerate(sheet.header if headed else columns)
        return [
            ((row, label), value)
            for index, label in list(across)[not bare :]
            for row, value in zip(down, sheet.numbers(index), strict=True)
        ]

    def _known(self, rows: Sequence[tuple[Labels, Any]]) -> Iterator[tuple[Labels, Any]]:
        """A file may have further labels, unless a default would hide that one of them is misspelt."""
        seen = set()
        for labels, value in rows:
            strange = [(at, label) for at, label in enumerate(labels) if label not in self.ranks[at]]
            if strange and self.has_default:
                at, label = strange[0]
                cause = Message("strata.strange_label", file=self.source, label=label, stratum=self.by[at])
                raise Mistake(cause, suggestion(label, self.strata[self.by[at]]))
            if labels in seen:
                raise Mistake(Message("strata.twice", file=self.source, name=self.name + self._selection(labels)))
            seen.add(labels)
            self.strange.update(label for _, label in strange)
            if not strange:
                yield labels, value


def _as_expr(value: float | Expr) -> Expr:
    return value if isinstance(value, Expr) else number(value)
