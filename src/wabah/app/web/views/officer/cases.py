"""The first step: how the files were read, or the question that stands in the way."""

from typing import Any

import numpy as np

from wabah.app.web.views.asking import Answer, Download
from wabah.app.web.views.officer.asks import CasesAsk
from wabah.app.web.views.officer.counts import (
    all_diseases,
    counted_diseases,
    everything,
    finished,
    officer_view,
    row_in,
)
from wabah.app.web.views.officer.questions import form, question
from wabah.app.web.views.officer.sheets import layout_download, sheet_view
from wabah.base.errors import WabahError
from wabah.base.messages import text
from wabah.decisions.policy.subject import MODELS, disease_name, subject_of
from wabah.reports.blocks import Block, Paragraph, plain, warned
from wabah.reports.klb.words import place_name
from wabah.reports.spreadsheet import csv_text
from wabah.reports.trends.record import series_blocks, totals_blocks
from wabah.reports.workbook import write_tidy_xlsx
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.reading.read import exported, tidy_table

MANY_PLACES = 40  # past this, the trend and the forecast of every place are made only if they are asked for
_MOST_PERIODS = 1500


@officer_view
def cases(ask: CasesAsk) -> Answer:
    source, lang = ask.source._replace(counted=None), ask.lang
    if ask.download == "toml":
        return Answer(download=layout_download(source, lang))
    if ask.download:
        table = exported(tidy_table(finished(source)))
        if ask.download == "xlsx":
            name = text("officer.cases_file", lang)
            return Answer(download=Download.saved(name, lambda path: write_tidy_xlsx(path, table, lang)))
        return Answer(download=Download("cases.csv", csv_text(table).encode()))
    sheet = sheet_view(source, ask.window, lang)
    if ask.only_sheet:
        return Answer(data={"sheet": sheet})
    try:
        found = everything(ask.source)
    except WabahError as error:
        asked = {"problem": plain(error.render(lang), lang), "question": question(error, source, lang)}
        return Answer(data={**asked, "form": form(source, lang), "sheet": sheet})
    parts = {
        **_account(found),
        "series": series_blocks(found, row_in(found, ask.source, ask.place)),
        "places": totals_blocks(found.data),
    }
    subject, data = subject_of(found, None), all_diseases(source)
    latest = int(np.flatnonzero(~np.isnan(data["cases"]).all(axis=0))[-1])  # of any disease
    shown = {
        "form": form(source, lang),
        "sheet": sheet,
        "places": _places(found, lang, whole_counted=bool(subject.population)),
        "counted": list(counted_diseases(data)) if data.apart else [],
        "many_places": len(found.others) > MANY_PLACES,
        "periods": found.own.labels[:latest][::-1][:_MOST_PERIODS],
        "latest": found.own.labels[latest],
        "disease": plain(subject.name, lang),
        "diseases": [{"value": each, "label": plain(disease_name(each), lang)} for each in MODELS],
    }
    return Answer(parts=parts, data=shown)


def _account(found: Assessment) -> dict[str, list[Block]]:
    """The totals come first, since they are what the officer can check. The other notes stand below the sheet."""
    keys = {note: getattr(note, "key", "") for note in found.notes}
    first = [Paragraph(note, "lead") for note, key in keys.items() if key == "cases.result"]
    first += [Paragraph(note) for note, key in keys.items() if key == "cases.missing"]
    rest = [
        Paragraph(note) for note, key in keys.items() if key not in ("cases.result", "cases.missing", "cases.account")
    ]
    return {"account": [*first, *warned(found.warnings)], "notes": [*rest]}


def _places(found: Assessment, lang: str, *, whole_counted: bool) -> list[dict[str, Any]]:
    """The whole area, and then the places by name. ``counted`` says whether a population is known."""
    counted = np.any([(counts["population"] > 0).any(axis=1) for counts in found.scales.values()], axis=0)
    others = sorted(found.others, key=lambda row: found.own.places[row].casefold())
    return [
        {"value": None, "label": plain(place_name(found, found.whole), lang), "counted": whole_counted},
        *(
            {"value": row, "label": plain(place_name(found, row), lang), "counted": bool(counted[row])}
            for row in others
        ),
    ]
