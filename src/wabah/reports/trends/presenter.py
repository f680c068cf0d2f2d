"""A trend as a page, a plot or a table."""

from typing import TYPE_CHECKING

from wabah.base.messages import Message
from wabah.reports.areas import place_name, reading_sections
from wabah.reports.blocks import Block, Page, Paragraph, Section, warned
from wabah.reports.presenter import Presenter
from wabah.reports.trends.words import extent, sections, summary
from wabah.surveillance.trends.results import Trend

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TrendPresenter(Presenter[Trend]):
    @property
    def _title(self) -> str:
        return place_name(self.result.series[0].place, self.result.data)

    def summary(self) -> list[Block]:
        return summary(self.result)

    def sections(self) -> list[Section]:
        from wabah.reports.trends.plots import gallery, panels

        first, *rest = sections(self.result, [[gallery([("", row[1])])] if row else [] for row in panels(self.result)])
        return [Section(first.title, [*warned(self.result._own_warnings), *first.blocks]), *rest]

    def page(self) -> Page:
        about, reading = [extent(self.result, self.result.series[0])], reading_sections(self.result.data)
        return Page(Message("trend.kind"), self._title, about, [*self.sections(), *reading])

    def panel(self) -> list[Block]:
        lead = extent(self.result, first := self.result.series[0])
        lead = Message("forecast.of_place", place=self._title, text=lead) if first.place else lead
        return [Paragraph(lead, "lead"), *self.sections()]

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.trends.plots import panels, stacked

        return stacked(self._title, [row for row in panels(self.result) if row], lang)
