"""Rt as a summary, a page, a plot or a table."""

import json
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from wabah.base.messages import Message
from wabah.base.result import json_text
from wabah.inference.rt.results import Rt
from wabah.reports.areas import reading_sections
from wabah.reports.blocks import Block, Page, Paragraph, Section, filled_sections, warned
from wabah.reports.presenter import Presenter
from wabah.reports.rt.words import about, answer, name_of, places_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IN_TERMINAL, _ON_PAGE = 15, 1000


class RtPresenter(Presenter[Rt]):
    hint = "rt.hint"

    def summary(self) -> list[Block]:
        result = self.result
        settings = Paragraph(about(result), "note")
        return [*answer(result), *places_table(result, _IN_TERMINAL), settings, *warned(result._own_warnings)]

    def sections(self) -> list[Section]:
        from wabah.reports.figures import wide_plot
        from wabah.reports.rt import plots

        result = self.result
        if places := places_table(result, _ON_PAGE):
            cut = Message("rt.panels_cut", n=plots.PANELS) if len(result._counts.places) > plots.PANELS + 1 else ""
            places.insert(0, wide_plot(partial(plots.draw_places, result), cut))
        method = [Message("rt.method"), *[Message("rt.method_periods")] * (result._counts.days > 1)]
        return filled_sections({
            "rt.section_now": [*answer(result), wide_plot(partial(plots.draw_whole, result))],
            "rt.section_places": places,
            "rt.section_cautions": [*warned(result._own_warnings), *(Paragraph(each, "note") for each in method)],
        })  # fmt: skip

    def page(self) -> Page:
        result = self.result
        sections = [*self.sections(), *reading_sections(result.data)]
        return Page(Message("rt.kind"), name_of(result, 0), [about(result)], sections)

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.rt.plots import draw_all

        return draw_all(self.result, lang)

    def json(self, lang: str) -> Iterator[str]:
        """A line for each row, which is many times faster to write than indented rows."""
        fields, encode = self.result.to_dict(lang), json.JSONEncoder(allow_nan=False).encode
        rows = ",\n    ".join(map(encode, fields.pop("results")))
        yield json_text(fields).removesuffix("\n}\n")
        yield f',\n  "results": [\n    {rows}\n  ]\n}}\n'
