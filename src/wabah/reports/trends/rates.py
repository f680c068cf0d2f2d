"""Annual rates in words, as a page, a plot or a table."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.reports.areas import place_name, reading_sections
from wabah.reports.blocks import Block, Cell, Code, Listing, Page, Paragraph, Section, Table, warned
from wabah.reports.presenter import Presenter
from wabah.reports.trends.words import limited
from wabah.reports.wording import named, rounded
from wabah.surveillance.annual_rates import RECIPE, PlaceRates, Rates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wabah.reports.trends.plots import Panel

_MEANINGS = {
    "gamma": ("rates.gamma", "rates.gamma_ratio"),
    "beta": ("rates.beta", "rates.beta_ratio"),
    "delta": ("rates.delta", "rates.delta_ratio"),
    "mu_I": ("rates.mu_i", "rates.mu_i_ratio"),
    "lambda": ("rates.lambda", "rates.lambda_ratio"),
    "mu": ("rates.mu", "rates.mu_ratio"),
}


def _answer(place: PlaceRates) -> list[Block]:
    rows: list[Sequence[Cell]] = []
    for name, (meaning, ratio) in _MEANINGS.items():
        value = Message("rates.value", value=place.parameters[name]) if name in place.parameters else None
        years = len(place.yearly.get(name, ())) or None
        rows.append((Code(name), Message(meaning), Message(ratio), years, value or Message("rates.unknown")))
    keys = "rates.parameter", "rates.meaning", "rates.yearly_ratio", "trend.year_count", "rates.per_day"
    blocks: list[Block] = [Paragraph(Message("rates.recipe")), Table([Message(key) for key in keys], rows)]
    if place.missing:
        blocks.append(Table((), [(Code(name), why) for name, why in place.missing.items()], Message("rates.missing")))
    blocks += warned(place.warnings)
    if place.model is None:
        return [*blocks, Paragraph(Message("rates.no_line"))]
    start = Message("rates.start", people=place.population) if place.population else Message("rates.start_kept")
    line = Listing("", f"wabah report {place.model} {place.settings}")
    return [*blocks, Paragraph(Message("rates.line")), line, Paragraph(start, "note")]


def _others(result: Rates) -> Table:
    def row(place: PlaceRates) -> Sequence[Cell]:
        values = (place.parameters[name] if name in place.yearly else None for name in RECIPE)
        return place_name(place.place, result.data), *(value and rounded(value) for value in values)

    return Table((Message("trend.place"), *RECIPE), [row(place) for place in result.places[1:]])


def _years(place: PlaceRates) -> list[str]:
    years = [int(year) for ratios in place.yearly.values() for year in ratios]
    return [str(year) for year in range(min(years), max(years) + 1)]


def _panels(place: PlaceRates) -> list[tuple[str, "Panel"]]:
    from wabah.reports.trends.plots import yearly_ratios

    return [
        (
            named(Message(_MEANINGS[name][1]), Message(_MEANINGS[name][0])),
            partial(yearly_ratios, dict(ratios), _years(place)),
        )
        for name, ratios in place.yearly.items()
    ]


class RatesPresenter(Presenter[Rates]):
    @property
    def _title(self) -> str:
        return place_name(self.result.places[0].place, self.result.data)

    def summary(self) -> list[Block]:
        others = [*limited(_others(self.result)), Paragraph(Message("trend.one_place"), "note")]
        places = [Section(Message("trend.places"), others)] if len(self.result.places) > 1 else []
        return [Paragraph(self._title, "lead"), *_answer(self.result.places[0]), *places]

    def page(self) -> Page:
        from wabah.reports.trends.plots import gallery

        result, lead = self.result, self.result.places[0]
        sections = [Section(Message("rates.title"), _answer(lead))]
        if lead.yearly:
            rows = [
                (year, *(rounded(ratios[year]) if year in ratios else None for ratios in lead.yearly.values()))
                for year in _years(lead)
            ]
            table = Table((Message("trend.year"), *lead.yearly), rows)
            sections.append(Section(Message("rates.yearly_ratio"), [table, gallery(_panels(lead), 1.8)]))
        if len(result.places) > 1:
            sections.append(Section(Message("trend.places"), [_others(result)]))
        return Page(Message("rates.kind"), self._title, [], [*sections, *reading_sections(result.data)])

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.trends.plots import stacked

        if not (lead := self.result.places[0]).yearly:
            raise WabahError(Message("rates.no_plot"), *lead.missing.values())
        return stacked(self._title, _panels(lead), lang, 1.9)
