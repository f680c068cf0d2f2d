"""The numbers behind a criterion, as sentences. Whole columns are worded at once, since there may be millions."""

import string
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from babel.dates import format_date
from numpy.typing import NDArray

from wabah.base.messages import LANGUAGES, bilingual, text
from wabah.base.numbers import format_fixed, format_number, format_percent
from wabah.surveillance.case_data import Grid
from wabah.surveillance.klb.assessment import CriterionSheet
from wabah.surveillance.klb.criteria import Why
from wabah.surveillance.klb.indicators import divided
from wabah.surveillance.periods import Calendar

Cells = tuple[NDArray[np.intp], NDArray[np.intp]]  # series and columns
Texts = NDArray[np.object_]
Coded = tuple[NDArray[np.intp], list[str]]  # positions in a list of texts

_REMEMBERED = 2**15  # numbers as text; the same ones recur in place after place
_GRIDS = ("count", "out_of", "earlier", "earlier_out_of")
_SOURCES = {name: (name,) for name in _GRIDS} | {
    "cases": ("count",),
    "value": _GRIDS,
    "baseline": _GRIDS,
    "ratio": _GRIDS,
}
_GENERAL = {
    Why.NO_CASES: "klb.why_no_cases",
    Why.UNKNOWN: "klb.why_unknown",
    Why.EARLIER_UNKNOWN: "klb.why_earlier_unknown",
    Why.EARLIER_ZERO: "klb.why_earlier_zero",
    Why.FROM_ZERO: "klb.why_from_zero",
    Why.SHORT_RECORD: "klb.why_short_record",
    Why.WRONG_SCALE: "klb.why_wrong_scale",
}


def compared(sheet: CriterionSheet, cells: Cells) -> tuple[Grid, Grid, Grid]:
    """The value that a criterion looked at, its baseline, and their ratio if the criterion has one."""
    count, out_of, earlier, earlier_out_of = (getattr(sheet.outcome, name)[cells] for name in _GRIDS)
    if not sheet.rule.is_ratio:
        return count, earlier, np.full(len(count), np.nan)
    ratio = divided(count * earlier_out_of, earlier * out_of)
    return divided(count, out_of), divided(earlier, earlier_out_of), np.where(earlier_out_of > 0, ratio, np.nan)


def reasons(sheet: CriterionSheet, cells: Cells, lang: str) -> Coded:
    """One sentence or two for each cell. Cells with the same numbers share theirs."""
    kinds = 2 * sheet.outcome.why[cells] + sheet.small[cells]
    codes, sentences = np.empty(len(kinds), dtype=np.intp), list[str]()
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        chosen = np.flatnonzero(kinds == kind)
        template, names = _template(_keys(sheet, Why(kind // 2), small=bool(kind % 2)), lang)
        rows, columns = cells[0][chosen], cells[1][chosen]
        alike, picks = _alike(sheet, (rows, columns), names)
        fields = _Fields(sheet, (rows[picks], columns[picks]), lang)
        codes[chosen] = len(sentences) + alike
        sentences += map(template.__mod__, zip(*map(fields.get, names), strict=True)) if names else [template % ()]
    return codes, sentences


def _alike(sheet: CriterionSheet, cells: Cells, names: list[str]) -> Cells:
    """Each cell's group, within which the fields ``names`` are the same, and one cell of each group."""
    (rows, columns), outcome = cells, sheet.outcome
    keys: list[NDArray[Any]] = [columns] if {"period", "before"} & set(names) else []
    if "run" in names:
        keys += [outcome.count[rows, columns - back] for back in range(sheet.rule.rises + 1)]
    keys += [getattr(outcome, grid)[cells] for grid in {grid for name in names for grid in _SOURCES.get(name, ())}]
    groups = np.zeros(len(rows), dtype=np.intp)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    picks = np.empty(groups.max() + 1, dtype=np.intp)
    picks[groups] = np.arange(len(rows))
    return groups, picks


def _keys(sheet: CriterionSheet, why: Why, *, small: bool) -> tuple[str, ...]:
    rule = sheet.rule
    keys = [rule.reasons.get(why) or _GENERAL.get(why) or rule.wording[2]]
    if why == Why.MET and rule.of_new_disease and not rule.case_free_months:
        keys = ["klb.why_new_disease"]
    if why == Why.BELOW_MINIMUM:
        keys.append("klb.why_below_minimum")
    return (*keys, "klb.why_small") if small else tuple(keys)


@cache
def _template(keys: tuple[str, ...], lang: str) -> tuple[str, list[str]]:
    """The sentences with ``%s`` for each field, and the fields' names."""
    marked = " ".join(text(key, lang, **{name: f"{{{name}}}" for name in _Fields.NAMES}) for key in keys)
    pieces = list(string.Formatter().parse(marked))
    return "".join(words.replace("%", "%%") + "%s" * bool(name) for words, name, _, _ in pieces), [
        p[1] for p in pieces if p[1]
    ]


class _Fields:
    """The fields of some cells as text, each worked out only if a sentence asks for it."""

    NAMES = (
        *("count", "out_of", "earlier", "earlier_out_of", "value", "baseline", "ratio", "factor", "minimum"),
        *("rises", "months", "run", "period", "before", "cases"),
    )

    def __init__(self, sheet: CriterionSheet, cells: Cells, lang: str) -> None:
        self.sheet, self.cells, self.lang = sheet, cells, lang

    def get(self, name: str) -> Any:
        sheet, rule, lang, (rows, columns) = self.sheet, self.sheet.rule, self.lang, self.cells
        number = partial(_number, lang)
        constants = {"factor": float(rule.factor), "minimum": rule.minimum_cases, "rises": rule.rises}
        match name:
            case "factor" | "minimum" | "rises" | "months":
                return [number(constants.get(name, rule.case_free_months))] * len(rows)
            case "period":
                return _each(columns + sheet.counts.first, partial(period_words, lang, sheet.counts.calendar))
            case "before":
                return _each(columns + sheet.counts.first, self._before)
            case "cases":
                return _each(sheet.outcome.count[self.cells], partial(_cases, lang))
            case "run":
                steps = range(rule.rises, -1, -1)
                run = [_each(sheet.outcome.count[rows, columns - back], number) for back in steps]
                return map(" → ".join, zip(*run, strict=True))
            case "ratio":  # rounded down, so that 1.999 never reads as the 2 that it fell short of
                return _each(np.floor(compared(sheet, self.cells)[2] * 100 + 1e-9) / 100, number)
            case "value" | "baseline":
                values = compared(sheet, self.cells)[name == "baseline"]
                if rule.of_shares:
                    return _each(np.where(values > 1e-3, values.round(4), values), partial(_percent, lang))
                return _each(values, partial(_mean, lang))
        return _each(getattr(sheet.outcome, name)[self.cells], number)

    def _before(self, period: int) -> str:
        (scale, earlier), calendar = self.sheet.rule.earlier(period), self.sheet.counts.calendar
        return period_words(self.lang, calendar.on(scale or calendar.scale), earlier)


def _each(values: NDArray[Any], word: Callable[[Any], str]) -> Texts:
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    return np.array([word(value) for value in distinct.tolist()], dtype=object)[codes]


def period_message(calendar: Calendar, period: int) -> str:
    """A period within a message, in both languages."""
    return bilingual(*(period_words(lang, calendar, period) for lang in LANGUAGES))


@lru_cache(_REMEMBERED)
def period_words(lang: str, calendar: Calendar, period: int) -> str:
    """A period within a sentence."""
    label = calendar.label(period)
    if calendar.scale == "week":
        return text("klb.in_week", lang, week=int(label[6:]), year=label[:4])
    if calendar.scale == "year":
        return label
    if calendar.scale == "quarter":
        return text("klb.in_quarter", lang, quarter=int(label[6:]), year=label[:4])
    start = format_date(calendar.first_day(period), "MMMM y" if calendar.scale == "month" else "d MMMM y", lang)
    return text("klb.in_fortnight", lang, day=start) if calendar.scale == "fortnight" else start


@lru_cache(_REMEMBERED)
def _mean(lang: str, value: float) -> str:
    return format_fixed(value, lang, 2).rstrip("0").rstrip(".,")


@lru_cache(_REMEMBERED)
def _number(lang: str, value: float) -> str:
    return format_number(value, lang)


@lru_cache(_REMEMBERED)
def _percent(lang: str, share: float) -> str:
    return format_percent(share, lang, 2)


@lru_cache(_REMEMBERED)
def _cases(lang: str, count: float) -> str:
    return text("klb.cases", lang, n=count)
