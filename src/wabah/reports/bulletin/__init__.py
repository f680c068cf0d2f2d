"""``wabah.bulletin``: the week's alerts and what goes with them, on a few sheets, as a page or a Word document."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from babel.dates import format_interval

from wabah.base.files import File
from wabah.base.messages import LANGUAGES, Message, bilingual, sentences, translate
from wabah.library.rules import DEFAULT_RULES
from wabah.reports.alerts import AlertReport, alerts, parts
from wabah.reports.alerts.presenter import AlertsPresenter
from wabah.reports.blocks import Beside, Block, Page, Paragraph, Section, filled_sections, warned
from wabah.reports.bulletin import criteria, outlook, sections
from wabah.reports.klb.words import period_name
from wabah.reports.word import save_docx
from wabah.surveillance.alerts.screening import FALSE_ALARMS
from wabah.surveillance.geography import Location
from wabah.surveillance.klb.rules import RuleSet, load_rules
from wabah.surveillance.one_case import Listed
from wabah.surveillance.reading.read import Source

_WITH_CURVES, _IN_TABLE, _WARNINGS = 8, 12, 4
_MAP = (480, 360)  # pixels


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bulletin(AlertReport):
    """It is put into words when it is saved, in Indonesian unless English is asked for."""

    _feature = "bulletin"

    _rules: RuleSet
    _area: str | None

    @cached_property
    def _criteria(self) -> criteria.CriteriaMet:
        return criteria.criteria_met(self._found, self._rules)

    @cached_property
    def _outlooks(self) -> list[outlook.DiseaseOutlook]:
        return outlook.outlooks(self, self._rules)

    def _fields(self, lang: str) -> dict[str, Any]:
        met, ahead = self._criteria.findings, self._outlooks
        return super()._fields(lang) | {
            "klb": [each.to_dict() for each in met],
            "outlook": [each.to_dict(lang) for each in ahead],
        }

    def to_dict(self, lang: str = "id") -> dict[str, Any]:
        """What ``wabah bulletin --json`` prints."""
        return super().to_dict(lang)

    def save(self, path: str | os.PathLike[str], lang: str = "id") -> None:
        """Write a page (.html) or an editable document (.docx)."""
        super().save(path, lang)


def bulletin(
    *data: Source,
    from_: str | None = None,
    as_of: str | None = None,
    method: str = "auto",
    false_alarms: float = FALSE_ALARMS,
    one_case: Listed | None = None,
    area: str | None = None,
    rules: str | os.PathLike[str] = DEFAULT_RULES,
    boundaries: File | Location | None = None,
    match: Mapping[str, str] | None = None,
    **reading: Any,
) -> Bulletin:
    """The bulletin of the latest period. ``area`` names the whole area in its title, and ``rules`` is that of ``klb``.

    The other arguments are those of ``alerts``.
    """
    chosen = load_rules(rules)
    tests: dict[str, Any] = {"method": method, "false_alarms": false_alarms, "one_case": one_case}
    found = alerts(*data, from_=from_, as_of=as_of, boundaries=boundaries, match=match, **tests, **reading)
    return Bulletin(found._found, found._given_location, _rules=chosen, _area=None if area is None else str(area))


def _for_readers(block: Block) -> Block:
    """A warning without its sentences on which options to give, which are for the bulletin's writer."""
    if not (isinstance(block, Paragraph) and block.tone == "warning"):
        return block
    each = (re.split(r"(?<=[.;]) (?=[A-Z]|if |jika )", translate(block.text, lang)) for lang in LANGUAGES)
    kept = (
        " ".join([first, *(part for part in rest if not re.search(r'--[a-z]|"\S+=', part))]) for first, *rest in each
    )
    return replace(block, text=bilingual(*(re.sub(";$", ".", text) for text in kept)))


class BulletinPresenter(AlertsPresenter):
    kind, hint, lang = "bulletin.kind", "", "id"
    result: Bulletin

    def sections(self) -> list[Section]:
        report = self.result
        found, listed = report._found, report._ranked
        reading = report.data.warnings
        unread = [Message("bulletin.more_warnings", n=len(reading) - _WARNINGS)] if len(reading) > _WARNINGS else []
        location = replace(report._location, declined=True, notes=(), warnings=())
        rest = parts.alerts_table(listed.alerts, _IN_TABLE, _WITH_CURVES)
        blocks: dict[str, list[Block]] = {
            "bulletin.section_summary": parts.opening(report, with_reporting=False),
            "bulletin.section_reports": sections.reports(found),
            "bulletin.section_alerts": [Beside(self.ranking(_WITH_CURVES), self.map(_MAP, location)), *rest],
            "alerts.section_diseases": parts.diseases_table(report),
            "bulletin.section_klb": criteria.criteria_blocks(report._criteria, listed),
            "where.section": outlook.outlook_blocks(report._outlooks, location, len(found.names)),
            "bulletin.section_groups": sections.by_age_and_sex(found, listed),
            "bulletin.section_actions": sections.actions(listed),
            "bulletin.section_notes": [
                *warned([*reading[:_WARNINGS], *unread, *report._location.warnings[:_WARNINGS]]),
                *self.notes(),
            ],
        }
        if not listed.alerts and len(found.parts) < 2:
            del blocks["bulletin.section_alerts"]
        return filled_sections({key: list(map(_for_readers, own)) for key, own in blocks.items()})

    def page(self) -> Page:
        found, area = self.result._found, self.result._area
        calendar, single = found.counts.calendar, found.counts.places[0] * (len(found.counts.places) == 1)
        period, where = period_name(calendar, found.latest), area or single
        title = Message("klb.place_and_period", place=where, period=period) if where else period
        first, last = calendar.first_day(found.latest), calendar.first_day(found.latest + 1) - timedelta(1)
        days = bilingual(*(format_interval(first, last, "yMMMd", locale=lang) for lang in LANGUAGES))
        about = sentences(Message("bulletin.days", days=days), Message("bulletin.unverified"))
        kind = Message("bulletin.kind_weekly" if calendar.scale == "week" else self.kind)
        return Page(kind, title, [about], self.sections(), compact=True)

    def write_other(self, path: Path, lang: str) -> None:
        save_docx(self.page(), path, lang)
