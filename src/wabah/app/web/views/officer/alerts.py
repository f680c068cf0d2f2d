"""The first screen: the ranked alerts beside their map, the bulletin, and the boundaries for that map."""

from functools import partial
from typing import Any

from wabah.app.web.views.asking import Answer, Download
from wabah.app.web.views.officer.asks import AlertsAsk, Source
from wabah.app.web.views.officer.counts import MAX_PLACES, all_diseases, officer_view
from wabah.app.web.views.officer.memory import MEMORY
from wabah.app.web.views.officer.readings import is_boundaries
from wabah.base.errors import WabahError
from wabah.base.messages import Message, code_of, text
from wabah.library.diseases import one_case_alerts
from wabah.library.rules import DEFAULT_RULES
from wabah.reports.alerts import AlertReport, parts, words
from wabah.reports.alerts.presenter import AlertsPresenter
from wabah.reports.blocks import Block, Paragraph, plain, warned
from wabah.reports.bulletin import Bulletin
from wabah.surveillance.alerts.screening import Screening, screen
from wabah.surveillance.geography import Location, load_boundaries, locate, remember
from wabah.surveillance.klb.rules import load_rules
from wabah.surveillance.one_case import is_listed

_WITH_CURVES, _MOST_UNMATCHED, _CHOICES = 30, 40, 150
_MAP = (560, 400)  # pixels


@officer_view
def alerts(ask: AlertsAsk) -> Answer:
    found, lang = _screened(ask.source._replace(counted=None), ask.as_of, tuple(ask.one_case.items())), ask.lang
    report = AlertReport(found)
    if ask.download in ("csv", "xlsx"):
        name = text("officer.alerts_file", lang, period=report.period[:10]) + f".{ask.download}"
        return Answer(download=Download.saved(name, partial(report.save, lang=lang)))
    if ask.download in ("docx", "html"):
        bulletin = Bulletin(found, _rules=load_rules(DEFAULT_RULES), _area=ask.area.strip() or None)
        name = text("bulletin.file", lang, period=report.period[:10]) + f".{ask.download}"
        return Answer(download=Download.saved(name, partial(bulletin.save, lang=lang)))
    presenter, location = AlertsPresenter(report), report._location
    mapped = presenter.map(_MAP)
    shown: dict[str, list[Block]] = {
        "answer": parts.opening(report),
        "ranking": presenter.ranking(_WITH_CURVES) or parts.diseases_table(report),
        "map": mapped[:1],
        "matching": mapped[1:],
        "details": presenter.details(),
        "read": [Paragraph(note, "note") for note in found.data.notes if code_of(note) == "cases.result"],
        "doubts": warned(found.data.warnings),
    }
    data = {
        "diseases": [
            {"value": name, "label": plain(words.disease_name(name), lang), "listed": bool(listed)}
            for name, listed in zip(found.names, found.one_case, strict=True)
            if name
        ],
        "mapped": location.boundaries is not None,
        "unmatched": _corrections(location),
        "blanks": any(code_of(warning) == "cases.blanks" for warning in found.data.warnings),
    }
    return Answer(parts=shown, data=data)


def _corrections(location: Location) -> list[dict[str, Any]]:
    """For each place that lacks a shape or was given one: that ``shape``, and the ones to choose from."""
    places = list(dict.fromkeys([*location.unmatched, *location.match])) if location.boundaries else []
    return [
        {"place": place, "shape": location.match.get(place), "choices": list(location.choices(place, _CHOICES).items())}
        for place in places[:_MOST_UNMATCHED]
    ]


@MEMORY.kept
def _screened(source: Source, as_of: str | None, changes: tuple[tuple[str, bool], ...]) -> Screening:
    data = all_diseases(source)
    if (places := len(data.places)) > MAX_PLACES:
        raise WabahError(Message("officer.too_many_places", n=places, limit=MAX_PLACES))
    bundled = {name: is_listed(name, one_case_alerts()) for name in data.diseases()}
    listed = bundled | {name: ticked for name, ticked in changes if name in bundled}
    return screen(data, as_of=as_of, one_case=None if listed == bundled else listed)


def boundaries(ask: AlertsAsk) -> Answer:
    """Remember the last file of boundaries among the uploads, or the corrections. If nothing matches, say why."""
    given = [file for file in ask.uploads if is_boundaries(file)]
    MEMORY.turn_to(tables := tuple(file for file in ask.uploads if not is_boundaries(file)))
    data = all_diseases(Source(tables, ask.reading))
    location = remember(locate(data, load_boundaries(given[-1]) if given else None, ask.match))
    failed = [each for each in location.warnings if not location.matched or code_of(each) == "map.not_remembered"]
    return Answer(parts={"news": warned(failed)}, data={"unmatched": _corrections(location) * bool(failed)})
