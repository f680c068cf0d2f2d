"""A sensitivity analysis as words, a page, a plot or a table. Only the page and the plot load Matplotlib."""

from typing import TYPE_CHECKING

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.decisions.sensitivity.results import Sensitivity
from wabah.reports.blocks import Section
from wabah.reports.presenter import Presenter
from wabah.reports.sensitivity.words import elasticity_blocks, sensitivity_sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["SensitivityPresenter", "elasticity_blocks"]


class SensitivityPresenter(Presenter[Sensitivity]):
    kind = "sensitivity.kind"

    def summary(self) -> list[Section]:
        return sensitivity_sections(self.result.model, self.result)

    def sections(self) -> list[Section]:
        from wabah.reports.sensitivity.tornado import galleries

        return sensitivity_sections(self.result.model, self.result, galleries(self.result))

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.sensitivity.tornado import draw_all, panels

        if not panels(result := self.result):
            notes = [note for outcome in result.outcomes.values() for note in outcome.warnings]
            raise WabahError(Message("sensitivity.no_plot"), *result.warnings, *notes)
        return draw_all(result.model, result, lang)
