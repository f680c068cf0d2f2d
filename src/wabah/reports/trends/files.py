"""A trend as a page, a plot or a table."""

from pathlib import Path
from typing import TYPE_CHECKING

from wabah.base.messages import Message
from wabah.reports.areas import place_name, reading_sections
from wabah.reports.blocks import Block, Page, Paragraph, Section, warned
from wabah.reports.saving import save
from wabah.reports.trends.words import extent, sections
from wabah.surveillance.trends.results import Trend

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pictured_sections(result: Trend) -> list[Section]:
    from wabah.reports.trends.plots import gallery, panels

    first, *rest = sections(result, [[gallery([("", row[1])])] if row else [] for row in panels(result)])
    return [Section(first.title, [*warned(result.warnings), *first.blocks]), *rest]


def trend_blocks(result: Trend) -> list[Block]:
    """For a page that has a title of its own."""
    first = result.series[0]
    lead = extent(result, first)
    if first.place:
        lead = Message("forecast.of_place", place=place_name(first.place, result.data), text=lead)
    return [Paragraph(lead, "lead"), *pictured_sections(result)]


def save_trend(result: Trend, path: Path, lang: str) -> None:
    title = place_name(result.series[0].place, result.data)

    def page() -> Page:
        about = [extent(result, result.series[0])]
        return Page(Message("trend.kind"), title, about, [*pictured_sections(result), *reading_sections(result.data)])

    def draw(lang: str) -> "Figure":
        from wabah.reports.trends.plots import panels, stacked

        return stacked(title, [row for row in panels(result) if row], lang)

    save(path, lang, result.to_frame, page, draw)
