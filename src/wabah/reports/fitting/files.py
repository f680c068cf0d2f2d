"""A fit as a file."""

from pathlib import Path
from typing import TYPE_CHECKING

from wabah.base.files import write_text
from wabah.base.messages import Message
from wabah.inference.fitting.results import Fit
from wabah.reports.areas import reading_sections
from wabah.reports.blocks import Listing, Page, Section
from wabah.reports.fitting.words import fit_sections
from wabah.reports.saving import save
from wabah.reports.wording import scenario_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save_fit(fit: Fit, path: Path, lang: str) -> None:
    """Write the model file, the page, the table or the plot, as the file's suffix says."""

    def draw(lang: str) -> "Figure":
        from wabah.reports.fitting.plot import draw_fit

        return draw_fit(fit, lang)

    def page() -> Page:
        from wabah.reports.figures import wide_plot

        model = Section(Message("fit.model"), [Listing(Message("fit.model_file"), fit.model.text)])
        sections = [*fit_sections(fit, [wide_plot(draw)]), model, *reading_sections(fit.series.data)]
        return Page(Message("fit.kind"), fit.model.title, list(filter(None, [scenario_line(fit.model)])), sections)

    if path.suffix.lower() == ".toml":
        write_text(path, fit.model.text)
    else:
        save(path, lang, fit.to_frame, page, draw)
