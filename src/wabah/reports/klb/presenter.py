"""An assessment as JSON and as files. The long tables are written piece by piece."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from wabah.base.errors import check_language
from wabah.base.messages import Message, translate
from wabah.base.progress import watcher
from wabah.base.result import warning_fields
from wabah.reports.blocks import Block, Page
from wabah.reports.klb import words
from wabah.reports.klb.background import summary
from wabah.reports.klb.latest import gaps, verdict_text
from wabah.reports.presenter import Presenter
from wabah.reports.spreadsheet import json_rows, write_csv
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.klb.criteria import STATUSES
from wabah.surveillance.klb.tables import indicator_table, place_groups, result_table
from wabah.surveillance.klb.verdict import cautions, latest_verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wabah.reports.klb import KlbReport  # noqa: F401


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
    verdict, unusual = latest_verdict(found), found.unusual.mask.tolist()
    expected = [None if np.isnan(each) else round(each, 3) for each in found.unusual.predicted.expected.tolist()]
    return {
        "period": found.own.calendar.label(found.latest),
        "status": STATUSES[verdict.overall],
        "text": translate(verdict_text(found), lang),
        "places": [
            {"place": name, **verdict.of(row), "unusual": unusual[row], "expected": expected[row]}
            for row, name in enumerate(found.own.places)
        ],
    }


def all_warnings(found: Assessment) -> tuple[str, ...]:
    return (*cautions(found), *found.warnings, *gaps(found))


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
        **warning_fields(all_warnings(found), lang),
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


def with_rules(found: Assessment, tables: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """For a file, with a column that names the rule set. Only ``letter``, which is newer, comes after it."""
    for table in tables:
        name = pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([found.rules.name]))
        table.insert(table.shape[1] - ("letter" in table), "rules", pd.Series(name, table.index))
        yield table


def save_indicators(found: Assessment, path: Path, lang: str) -> None:
    tables = with_rules(found, indicator_tables(found))
    if path.suffix.lower() == ".xlsx":
        from wabah.reports.workbook import write_xlsx

        write_xlsx(path, tables, lang)
    else:
        write_csv(path, tables)


class KlbPresenter(Presenter["KlbReport"]):
    hint = "klb.more_in_page"

    def summary(self) -> list[Block]:
        return summary(self.result._found)

    def page(self) -> Page:
        from wabah.reports.klb.page import klb_page

        return klb_page(self.result._found, self.result._location)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.klb.plots import draw_overview

        return draw_overview(self.result._found, lang)

    def json(self, lang: str) -> Iterator[str]:
        return json_pieces(self.result._found, lang)

    def tables(self, lang: str) -> Iterator[pd.DataFrame]:
        return with_rules(self.result._found, result_tables(self.result._found, lang))
