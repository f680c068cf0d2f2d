"""A forecast as sentences and tables."""

from typing import Any

from wabah.base.messages import Message, sentences
from wabah.inference.forecasting.backtest import pooled
from wabah.inference.forecasting.cautions import names_of
from wabah.inference.forecasting.outlook import Chance, Chances
from wabah.inference.forecasting.record import horizon_of
from wabah.inference.forecasting.results import (
    APART,
    AUTOREGRESSION,
    BLEND,
    EXACT,
    MECHANISTIC,
    WITH_REST,
    Forecast,
    PlaceForecast,
)
from wabah.inference.forecasting.scores import INTERVALS, MEDIAN
from wabah.reports.areas import place_name
from wabah.reports.blocks import Block, Cell, Paragraph, Section, Table, warned
from wabah.reports.forecasting.chance_test import chance_test_blocks
from wabah.reports.klb.words import notice, period_name, qualified, scoped, short_name, under_each
from wabah.surveillance.case_data import Grid
from wabah.surveillance.periods import SCALE_ADJECTIVES
from wabah.surveillance.reading.choices import some

_METHODS = {AUTOREGRESSION: "forecast.autoregression", MECHANISTIC: "forecast.mechanistic", BLEND: "forecast.blend"}
_REASONS = {
    "beyond_horizon": "forecast.beyond_horizon",
    "no_deaths": "forecast.no_deaths",
    "no_patients": "forecast.no_patients",
    "no_baseline": "forecast.no_baseline",
}
_SUMS = {EXACT: "forecast.adds_up", WITH_REST: "forecast.adds_up_with_rest", APART: "forecast.not_additive"}
_AHEAD = {"week": "words.weeks", "month": "words.months"}
_IN_TERMINAL = 20  # places


def summary(result: Forecast) -> list[Block]:
    return list(sections(result, _IN_TERMINAL))


def sections(result: Forecast, most: int, pictures: dict[str, list[Block]] | None = None) -> list[Section]:
    """``pictures`` go into the sections whose keys they have. Tables of places stop after ``most``."""
    first, shown = result.places[0], pictures or {}
    parts: dict[str, tuple[list[Block], list[Block]]] = {
        "forecast.kind": ([Paragraph(lead(result), "lead"), *warned(result._own_warnings)], [periods_table(first)]),
        "forecast.section_klb": (_criteria_blocks(result), []),
        "forecast.section_places": (_places_blocks(result, most), []),
        "forecast.section_backtest": (backtest_blocks(result, most), []),
        "forecast.section_chance_test": (chance_test_blocks(result), []),
        "forecast.section_method": (method_blocks(result), []),
    }
    return [
        Section(Message(key), [*before, *shown.get(key, ()), *after])
        for key, (before, after) in parts.items()
        if before
    ]


def name_of(result: Forecast, place: str) -> str:
    return place_name(place, result.data)


def chance_text(share: float | None) -> str:
    """In whole percent. A share of simulated paths never shows that something is certain or impossible."""
    if share is None:
        return ""
    key = "forecast.below" if share < 0.01 else "forecast.above" if share > 0.99 else "forecast.chance_value"
    return Message(key, value=min(max(share, 0.01), 0.99))


def chance_texts(chances: Chances) -> list[str]:
    """Under each rule set."""
    return [chance_text(share) for share in chances.probabilities.values()]


def chances_text(chances: Chances) -> list[str]:
    """For a sentence, which names the sets."""
    return under_each(chances.sets, (text or Message("forecast.chance_unknown") for text in chance_texts(chances)))


def chance_columns(chances: Chances) -> list[str]:
    return [Message("forecast.chance_any", rules=rules.title) for rules in chances.sets]


def highest(chances: Chances) -> float | None:
    """The chance under the set that makes it largest; None if no set gives one."""
    return max((share for share in chances.probabilities.values() if share is not None), default=None)


def lead(result: Forecast) -> str:
    first = result.places[0]
    start, end = (period_name(first.series.calendar, first.start + step) for step in (0, len(first.periods) - 1))
    low, high = first.total[list(INTERVALS[90])]
    cases = Message("forecast.lead", first=start, last=end, median=first.total[MEDIAN], low=low, high=high)
    if first.place:
        cases = Message("forecast.of_place", place=name_of(result, first.place), text=cases)
    if highest(first.klb) is None:
        return sentences(cases, Message("forecast.lead_unassessed"))
    return sentences(cases, Message("forecast.lead_klb", chance=chances_text(first.klb)))


def periods_table(place: PlaceForecast) -> Table:
    rows = [*zip(place.periods, place.quantiles, strict=True), (Message("forecast.total"), place.total)]
    columns = [
        Message("klb.period"),
        Message("forecast.median"),
        *(Message("forecast.interval", n=n) for n in (50, 90)),
    ]
    return Table(columns, [[label, float(q[MEDIAN]), _range(q, 50), _range(q, 90)] for label, q in rows])


def _range(quantiles: Grid, percent: int) -> str:
    low, high = quantiles[list(INTERVALS[percent])]
    return Message("forecast.range", low=low, high=high)


def _criteria_blocks(result: Forecast) -> list[Block]:
    first, found = result.places[0], result.outlook.found
    rows: list[list[Cell]] = []
    for each in first.klb.joint:
        scale = qualified(Message(SCALE_ADJECTIVES[each.scale]), each.indicative)
        name = scoped(found, each.sheet, short_name(each.sheet))
        rows.append([name, scale, chance_text(each.probability), _remark(each)])
    columns = ["klb.criterion", "klb.applied_to", "forecast.chance", "forecast.remark"]
    caption = Message("forecast.klb_caption", place=name_of(result, first.place))
    notes = [Message("forecast.indicative_note")] * any(sheet.indicative for sheet in found.all_sheets)
    if any(each.quantiles[:, MEDIAN].min() < found.rules.small_numbers for each in result.places):
        notes.append(Message("forecast.small_note"))
    return [Table([*map(Message, columns)], rows, caption), Paragraph(sentences(*notes, notice(found)), "note")]


def _remark(chance: Chance) -> str:
    if chance.reason:
        return Message(_REASONS[chance.reason])
    shares = chance.met.mean(axis=0)
    if shares.max() < 0.01 or len(shares) == 1:
        return Message("forecast.in_period", period=chance.periods[0]) if len(shares) == 1 else ""
    return Message("forecast.likeliest", period=chance.periods[shares.argmax()], chance=chance_text(shares.max()))


def ranked(result: Forecast) -> list[PlaceForecast]:
    """Every series but the first, those with the highest chance of a KLB criterion first."""
    return sorted(result.places[1:], key=lambda each: (-round(highest(each.klb) or 0, 2), -each.total[MEDIAN]))


def _places_blocks(result: Forecast, most: int) -> list[Block]:
    rows: list[list[Cell]] = []
    for each in ranked(result)[:most]:
        deciding = [c for c in each.klb.joint if not c.indicative and (c.probability or 0) >= 0.01]
        likeliest = max(deciding, key=lambda chance: chance.probability or 0, default=None)
        cases: list[Cell] = [float(each.total[MEDIAN]), _range(each.total, 90)]
        own = "" if each.start == result.places[0].start else each.periods[0]
        klb = [*chance_texts(each.klb), short_name(likeliest.sheet) if likeliest else ""]
        rows.append([name_of(result, each.place), own, *cases, *klb])
    columns: list[str] = [Message("klb.place"), Message("forecast.starts"), Message("forecast.median")]
    columns += [Message("forecast.interval", n=90), *chance_columns(result.places[0].klb)]
    columns.append(Message("forecast.main_criterion"))
    table = Table(columns, rows, Message("forecast.places_caption"))
    return [table, *_more(len(result.places) - 1 - most)] if rows else []


def _more(count: int) -> list[Block]:
    return [Paragraph(Message("forecast.more", n=count), "note")] if count > 0 else []


def backtest_blocks(result: Forecast, most: int) -> list[Block]:
    """Nothing without a backtest."""
    if not (tests := result.backtests):
        return []
    overall, series = pooled(tests), tests[0].series
    spans = [test.span for test in tests]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    said = [Message("forecast.backtest_how", count=overall["forecasts"], first=first, last=last)]
    if overall["relative_wis"] is not None:
        said.append(Message("forecast.backtest_score", ratio=overall["relative_wis"]))
    said.append(Message("forecast.backtest_coverage", share=overall["coverage_90"]))
    if overall["coverage_90"] - overall["fair_coverage_90"] >= 0.015:
        said.append(Message("forecast.backtest_fair", share=overall["fair_coverage_90"]))
    steps = range(horizon_of(series)) if horizon_of(series) <= 3 else (0, 3, 7, 12)
    ahead = {Message(_AHEAD[series.calendar.scale], n=step + 1): pooled(tests, step) for step in steps}
    blocks: list[Block] = [Paragraph(sentences(*said)), _scores(Message("forecast.horizon"), ahead)]
    if len(tests) > 1:
        by_place = {name_of(result, test.series.place): pooled([test]) for test in tests[: most + 1]}
        blocks += [_scores(Message("klb.place"), by_place), *_more(len(tests) - 1 - most)]
    notes = [Message("forecast.backtest_note"), *[Message("forecast.backtest_short")] * any(t.short for t in tests)]
    if result.choice.method != AUTOREGRESSION:
        notes.append(Message("forecast.backtest_selected"))
    return [*blocks, Paragraph(sentences(*notes), "note")]


def _scores(heading: str, rows: dict[Any, dict[str, Any]]) -> Table:
    def cells(scores: dict[str, Any]) -> list[Cell]:
        formats = {"relative_wis": "forecast.ratio", "relative_wis_seasonal": "forecast.ratio"}
        formats |= {"coverage_50": "forecast.chance_value", "coverage_90": "forecast.chance_value"}
        return [None if scores[name] is None else Message(key, value=scores[name]) for name, key in formats.items()]

    columns = [heading, Message("forecast.against_persistence"), Message("forecast.against_seasonal")]
    columns += [Message("forecast.coverage", n=n) for n in (50, 90)]
    return Table(columns, [[label, *cells(scores)] for label, scores in rows.items()])


def method_blocks(result: Forecast) -> list[Block]:
    choice, first = result.choice, result.places[0]
    said = [Message("forecast.method_is", method=Message(_METHODS[choice.method])), choice.reason]
    if choice.model and len(result.places) > 1:
        said.append(Message("forecast.model_only", place=name_of(result, first.place)))
    if plain := [each.place for each in result.places if each.treatment and not each.treatment.season]:
        said.append(Message("forecast.no_season", names=names_of(plain)))
    blocks: list[Block] = [Paragraph(sentences(*said, *_covariates(result)))]
    if choice.candidates:
        scores = {Message(_METHODS[name]): pooled([test]) for name, test in choice.candidates.items()}
        blocks.append(_scores(Message("forecast.section_method"), scores))
    notes = [*result.outlook.notes, Message("forecast.limits")]
    if result.sums:
        notes.append(Message(_SUMS[result.sums]))
    notes.append(Message("forecast.seeded", paths=len(first.paths), seed=result.outlook.seed))
    return [*blocks, Paragraph(sentences(*notes), "note")]


def _covariates(result: Forecast) -> list[str]:
    if not (found := result.covariates):
        return []
    names, own = some(found["names"]), result.data
    whole = Message("forecast.the_whole") if own.summed else names_of([own.places[result.outlook.found.whole]])[0]
    gains = [(whole, found["gain"]), (Message("forecast.the_places"), found["gain_places"])]
    said = [Message("forecast.covariates_gain", place=name, ratio=1 - gain) for name, gain in gains if gain is not None]
    key = "forecast.covariates_unused" if said else "forecast.covariates_untested"
    key = "forecast.covariates_used" if found["used"] else key
    return [Message(key, names=names, count=len(found["used"]), total=len(result.places)), *said]
