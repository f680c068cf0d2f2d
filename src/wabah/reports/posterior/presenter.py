"""A posterior in words, as a page, a plot, its draws, or a file for ArviZ."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wabah.base.messages import Message
from wabah.engines.output.labelled import write_groups
from wabah.inference.sampling.results import Posterior
from wabah.reports.areas import reading_sections
from wabah.reports.blocks import Block, Fold, Section
from wabah.reports.posterior import words
from wabah.reports.presenter import Presenter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PosteriorPresenter(Presenter[Posterior]):
    kind, hint = "posterior.kind", "posterior.how_to_write"

    def summary(self) -> list[Block]:
        found = self.result
        return [
            *words.answer(found),
            *words.estimates(found),
            *words.check(found),
            *words.transmission(found),
            *words.sampling(found),
        ]

    def sections(self) -> list[Section]:
        from wabah.reports.figures import wide_plot
        from wabah.reports.posterior import plots

        found = self.result

        def picture(*panels: plots.Panel, caption: str = "") -> Block:
            return wide_plot(partial(plots.draw, found, panels), caption)

        changing = [*words.transmission(found), picture(plots.TRANSMISSION)] * bool(plots.changing(found))
        sections = [
            Section(
                Message("posterior.answer"), [*words.answer(found), picture(plots.MARGINALS), *words.estimates(found)]
            ),
            Section(Message("posterior.check"), [*words.check(found), picture(plots.PREDICTIVE)]),
            Section(Message("posterior.transmission"), changing),
            Section(Message("posterior.hidden"), [picture(plots.STATES, caption=Message("posterior.hidden_are"))]),
            Fold(Message("posterior.sampling"), [*words.sampling(found), picture(plots.TRACES)]),
        ]
        return [*(each for each in sections if each.blocks), *reading_sections(found.data)]

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.posterior import plots

        changing = [plots.TRANSMISSION] * bool(self.result._moving)
        return plots.draw(self.result, [plots.MARGINALS, plots.PREDICTIVE, *changing], lang)

    def verbatim(self) -> set[str]:
        return set(self.result.parameters)

    def write_other(self, path: Path, lang: str) -> None:
        write_groups(self.result.to_datasets(), path)
