"""An evaluation as JSON, as one long table, and as files."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from wabah.base.errors import check_language
from wabah.base.messages import Message, sentences, translate
from wabah.decisions.evaluation.results import ANY, Alarm, AlarmEstimate, Evaluation, PlaceEvaluation
from wabah.reports.blocks import Block, Page, Paragraph, filled_sections
from wabah.reports.klb.evaluation import tables, words
from wabah.reports.klb.presenter import with_rules
from wabah.reports.klb.words import notice, place_name, rules_name
from wabah.reports.presenter import Presenter
from wabah.surveillance.klb.rules import RuleSet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wabah.reports.klb.evaluation import KlbEvaluation  # noqa: F401

_FIGURES = ("false_alarm_chance", "false_alarms_a_year", "chance_without", "chance", "delay")
_COLUMNS = (
    *("place", "alarm", "scale", "indicative", "reason", "recorded_a_year", "shape", "size", "length"),
    *(name + end for name in _FIGURES for end in ("", "_low", "_high")),
)


def as_dict(result: Evaluation, lang: str) -> dict[str, Any]:
    found = result.found
    return {
        "rules": found.rules.name,
        "notice": translate(notice(found), lang),
        "seed": result.seed,
        "text": translate(sentences(words.lead(found, result.places[0]), words.detection_lead(result)), lang),
        "whole_area": found.own.places[found.whole],
        "places": [_place(result, place, lang) for place in result.places],
        "not_evaluated": [found.own.places[row] for row in (*result.too_short, *result.skipped)],
        "notes": [translate(note, lang) for note in found.notes],
    }


def _place(result: Evaluation, place: PlaceEvaluation, lang: str) -> dict[str, Any]:
    baseline = place.baseline
    fitted = {
        "first": baseline.calendar.label(baseline.periods[0]),
        "last": baseline.calendar.label(baseline.periods[-1]),
        "mean": baseline.level,
        "dispersion": baseline.dispersion,
        "seasonal": baseline.seasonal,
        "fatality_rate": place.fatality,
        "text": translate(words.fitted(place), lang),
    }
    name = result.found.own.places[place.row]
    alarms = {rules.name: list(_alarms(place, rules, lang)) for rules in result.found.sets}
    overall = {rules: next(each for each in listed if each["alarm"] == ANY) for rules, listed in alarms.items()}
    chosen = alarms[result.found.rules.name]
    return {"place": name, "runs": place.runs, "baseline": fitted, "alarms": chosen, "overall": overall}


def _alarms(place: PlaceEvaluation, rules: RuleSet, lang: str) -> Iterator[dict[str, Any]]:
    """Those of one rule set, and EARS."""

    def belongs(alarm: Alarm) -> bool:
        return rules.name in alarm.sheet.under if alarm.sheet else alarm.rules is None or alarm.rules is rules

    def head(alarm: Alarm, reason: str | None) -> dict[str, Any]:
        indicative = bool(alarm.sheet) and not alarm.decides(rules)
        return {"alarm": alarm.name, "scale": alarm.scale, "indicative": indicative, "reason": reason}

    for each in (each for each in place.performances if belongs(each.alarm)):
        yield head(each.alarm, None) | {
            "false_alarm_chance": _figure(each.chance),
            "false_alarms_a_year": _figure(each.a_year),
            "recorded_a_year": each.recorded,
            "chance_without": _figure(each.without),
            "outbreaks": [
                {**vars(found.outbreak), "chance": _figure(found.chance), "delay": _figure(found.delay)}
                for found in each.detections
            ],
        }
    for alarm, reason in (each for each in place.left_out if belongs(each[0])):
        unknown = dict.fromkeys((*_FIGURES[:3], "recorded_a_year"))
        yield head(alarm, translate(reason, lang)) | unknown | {"outbreaks": []}


def _figure(estimate: AlarmEstimate | None) -> dict[str, Any] | None:
    return {"value": estimate.value, "interval": list(estimate.interval)} if estimate else None


def table(result: Evaluation, lang: str) -> pd.DataFrame:
    check_language(lang)
    rows = []
    for place in result.places:
        for alarm in _alarms(place, result.found.rules, lang):
            for outbreak in alarm["outbreaks"] or [{}]:
                row = {"place": result.found.own.places[place.row], **alarm, **outbreak}
                for name in _FIGURES:
                    if figure := row.pop(name, None):
                        row[name], (row[f"{name}_low"], row[f"{name}_high"]) = figure["value"], figure["interval"]
                rows.append(row)
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"length": "Int64", "recorded_a_year": float})


class EvaluationPresenter(Presenter["KlbEvaluation"]):
    hint = "evaluation.more_in_page"

    def summary(self) -> list[Block]:
        return tables.summary(self.result._result)

    def page(self) -> Page:
        return _page(self.result._result)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.klb.evaluation.plots import draw_overview

        return draw_overview(self.result._result, lang)

    def tables(self, lang: str) -> Iterator[pd.DataFrame]:
        return with_rules(self.result._result.found, [self.result.results(lang).assign(seed=self.result.seed)])


def _page(result: Evaluation) -> Page:
    from wabah.reports.figures import wide_plot
    from wabah.reports.klb.evaluation.plots import draw_alarms, draw_baseline
    from wabah.reports.klb.page import MOST_LISTED, reading_blocks

    alarms, baseline = (wide_plot(partial(draw, result)) for draw in (draw_alarms, draw_baseline))
    found, first = result.found, result.places[0]
    sections: dict[str, list[Block]] = {
        "evaluation.section_finding": [*tables.finding(result), *([alarms] if first.performances else [])],
        "klb.section_chance": tables.false_alarms(result),
        "evaluation.section_detection": tables.detection(result),
        "evaluation.section_baseline": [Paragraph(words.fitted(first)), baseline, Paragraph(tables.precision(result))],
        "klb.section_places": tables.places(result, MOST_LISTED),
        "klb.section_rules": [Paragraph(notice(found))],
        "klb.section_reading": reading_blocks(found),
    }
    parts = filled_sections(sections)
    return Page(Message("evaluation.kind"), place_name(found, first.row), [rules_name(found)], parts)
