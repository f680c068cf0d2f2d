"""An assessment as JSON and as files. The long tables are written piece by piece."""

import json
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wabah.base.files import replacing, write_text
from wabah.base.messages import Message, translate
from wabah.base.progress import watcher
from wabah.reports.export import PLOT_SUFFIXES, check_output
from wabah.reports.html import check_language, page_html
from wabah.reports.klb import words
from wabah.reports.klb.latest import gaps, verdict_text
from wabah.reports.spreadsheet import csv_text, json_rows
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.criteria import STATUSES
from wabah.surveillance.klb.tables import indicator_table, place_groups, result_table
from wabah.surveillance.klb.verdict import cautions, latest_verdict

SUFFIXES = (".html", ".csv", *PLOT_SUFFIXES)


def result_tables(found: Assessment, lang: str) -> Iterator[pd.DataFrame]:
    check_language(lang)
    return (result_table(found, rows, lang) for rows in _watched(found))


def indicator_tables(found: Assessment) -> Iterator[pd.DataFrame]:
    return (indicator_table(found, rows) for rows in _watched(found))


def _watched(found: Assessment) -> Iterator[slice]:
    with watcher().task(Message("klb.writing")) as advance:
        for rows in place_groups(found):
            yield rows
            advance(rows.stop / len(found.own.places))


def verdict_data(found: Assessment, lang: str) -> dict[str, Any]:
    """The ``verdict`` under the chosen set, and the ``verdicts`` under each."""
    verdicts = {each.rules.name: _verdict_data(each, lang) for each in found.each}
    return {"verdict": verdicts[found.rules.name], "verdicts": verdicts}


def _verdict_data(found: Assessment, lang: str) -> dict[str, Any]:
    verdict = latest_verdict(found)
    return {
        "period": found.own.calendar.label(found.latest),
        "status": STATUSES[verdict.overall],
        "text": translate(verdict_text(found), lang),
        "places": [{"place": name, **verdict.of(row)} for row, name in enumerate(found.own.places)],
    }


def json_pieces(found: Assessment, lang: str) -> Iterator[str]:
    """Strict JSON, with a line for each row of the tables."""
    check_language(lang)
    head = {
        "rules": found.rules.name,
        "notice": translate(words.notice(found), lang),
        "whole_area": found.own.places[found.whole],
        "text": translate(verdict_text(found), lang),
        **verdict_data(found, lang),
        "notes": [translate(note, lang) for note in found.notes],
        "warnings": [translate(warning, lang) for warning in (*cautions(found), *found.warnings, *gaps(found))],
    }
    yield json.dumps(head, indent=2).removesuffix("\n}")
    for key, tables in (("results", result_tables(found, lang)), ("indicators", indicator_tables(found))):
        opening = f',\n  "{key}": [\n    '
        for table in tables:
            yield opening
            yield json_rows(table, ",\n    ")
            opening = ",\n    "
        yield "\n  ]"
    yield "\n}\n"


def as_dict(found: Assessment, lang: str) -> dict[str, Any]:
    data: dict[str, Any] = json.loads("".join(json_pieces(found, lang)))
    return data


def save(found: Assessment, path: Path, lang: str) -> None:
    check_language(lang)
    check_output(path, SUFFIXES)
    if path.suffix.lower() == ".csv":
        save_tables(found, result_tables(found, lang), path)
    elif path.suffix.lower() == ".html":
        from wabah.reports.klb.page import klb_page

        write_text(path, page_html(klb_page(found), lang))
    else:
        from wabah.reports.figures import save_figure
        from wabah.reports.klb.plots import draw_overview

        save_figure(partial(draw_overview, found), path, lang)


def save_tables(found: Assessment, tables: Iterable[pd.DataFrame], path: Path) -> None:
    """One CSV file, with a column that names the rule set. Only ``letter``, which is newer, comes after it."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        for index, table in enumerate(tables):
            name = pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([found.rules.name]))
            table.insert(table.shape[1] - ("letter" in table), "rules", pd.Series(name, table.index))
            file.write(csv_text(table, header=not index))
