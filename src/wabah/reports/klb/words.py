"""The names of places, periods and criteria, and the sentences that go with every assessment."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from wabah.base.messages import LANGUAGES, Message, bilingual, sentences
from wabah.surveillance.klb.assessment import Assessment, Sheet
from wabah.surveillance.klb.criteria import Mask, Why, status_codes
from wabah.surveillance.klb.reasons import period_words, reasons
from wabah.surveillance.klb.rules import SAME_MONTH, Rule, RuleSet
from wabah.surveillance.periods import Calendar
from wabah.surveillance.reading.choices import some

_CRITERIA = {1: "klb.c1", 2: "klb.c2", 3: "klb.c3", 4: "klb.c4", 5: "klb.c5", 6: "klb.c6", 7: "klb.c7"}
_SHORT = {1: "klb.s1", 2: "klb.s2", 3: "klb.s3", 4: "klb.s4", 5: "klb.s5", 6: "klb.s6", 7: "klb.s7"}
STATUS_KEYS = ("klb.met", "klb.not_met", "klb.not_assessable")
SCALE_KEYS = {"day": "klb.daily", "week": "klb.weekly", "month": "klb.monthly", "year": "klb.yearly"}


def place_name(found: Assessment, row: int) -> str:
    if row == found.whole and (found.parts or not found.own.places[row]):
        return Message("klb.whole_area")
    return found.own.places[row] or Message("klb.unnamed")


def place_names(found: Assessment, rows: Iterable[int], most: int = 8) -> list[object]:
    """The first few, and how many more there are."""
    listed = list(rows)
    names: list[object] = [place_name(found, row) for row in listed[: most + 1]]
    return names if len(listed) <= most + 1 else [*names[:most], Message("klb.more", n=len(listed) - most)]


def period_name(calendar: Calendar, period: int) -> str:
    """Such as "December 2012"."""
    if calendar.scale == "year":
        return Message("klb.year_of", year=calendar.label(period))
    names = (period_words(lang, calendar, period) for lang in LANGUAGES)
    return bilingual(*(name[:1].upper() + name[1:] for name in names))


def definition(rule: Rule) -> str:
    key = "klb.c4_same" if rule.number == 4 and rule.baseline == SAME_MONTH else _CRITERIA[rule.number]
    words = Message(key, factor=float(rule.factor), rises=rule.rises)
    return Message("klb.with_minimum", text=words, n=rule.minimum_cases) if rule.minimum_cases else words


def short_name(rule: Rule) -> str:
    """Such as "3. Previous period"."""
    return Message("klb.numbered", number=rule.number, name=Message(_SHORT[rule.number]))


def sheet_name(found: Assessment, sheet: Sheet) -> str:
    """With the scale, if the criterion is applied on several."""
    name = short_name(sheet.rule)
    if sum(other.rule is sheet.rule for other in found.sheets) > 1:
        return Message("words.named", label=name, name=Message(SCALE_KEYS[sheet.counts.calendar.scale]))
    return name


def qualified(words: str, indicative: bool) -> str:
    """With the mark of a criterion that decides nothing on its scale."""
    return Message("klb.indicative", status=words) if indicative else words


def status_name(sheet: Sheet, row: int, column: int) -> str:
    code = int(status_codes(sheet.outcome.why[row, column : column + 1])[0])
    return qualified(Message(STATUS_KEYS[code]), sheet.indicative)


def reason(sheet: Sheet, row: int, column: int) -> str:
    if sheet.outcome.why[row, column] == Why.SHORT_RECORD:  # it names an option, so it keeps its key for rewording
        cases = Message("klb.cases", n=sheet.outcome.count[row, column])
        return Message("klb.why_short_record", cases=cases, months=sheet.rule.case_free_months)
    return bilingual(*(reasons(sheet, (np.array([row]), np.array([column])), lang)[1][0] for lang in LANGUAGES))


def unbroken(mask: Mask) -> NDArray[np.intp]:
    """A row for each unbroken run of marked periods: its first, and the one after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stretches(labels: list[str], mask: Mask, most: int) -> str:
    """The marked periods, the latest first, with each unbroken run as a range."""
    edges = unbroken(mask)[::-1][: most + 1]
    runs = [labels[a] if b == a + 1 else Message("klb.range", first=labels[a], last=labels[b - 1]) for a, b in edges]
    return Message("klb.list", items=some(runs, most)) if runs else ""


def rules_name(rules: RuleSet) -> str:
    if not rules.source:
        return Message("klb.rules_bare", name=rules.name)
    return Message("klb.rules_bundled" if rules.bundled else "klb.rules_own", name=rules.name, source=rules.source)


def notice(rules: RuleSet) -> str:
    return sentences(rules_name(rules), Message("klb.newer_law"), Message("klb.officials"))
