"""A fit in words, as a page, a plot or a model file."""

from pathlib import Path
from typing import TYPE_CHECKING

from wabah.base.files import write_text
from wabah.base.messages import Message
from wabah.inference.fitting.results import Fit
from wabah.reports.areas import reading_sections
from wabah.reports.blocks import Listing, Section
from wabah.reports.fitting.words import fit_sections
from wabah.reports.presenter import Presenter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FitPresenter(Presenter[Fit]):
    kind, hint = "fit.kind", "fit.how_to_write"

    def summary(self) -> list[Section]:
        return fit_sections(self.result)

    def sections(self) -> list[Section]:
        from wabah.reports.figures import wide_plot

        fit = self.result
        model = Section(Message("fit.model"), [Listing(Message("fit.model_file"), fit.model.text)])
        return [*fit_sections(fit, [wide_plot(self.plot)]), model, *reading_sections(fit.data)]

    def plot(self, lang: str) -> "Figure":
        from wabah.reports.fitting.plot import draw_fit

        return draw_fit(self.result, lang)

    def write_other(self, path: Path, lang: str) -> None:
        write_text(path, self.result.model.text)
